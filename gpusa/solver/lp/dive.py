"""What a fractional dive is told. kernels/sift/dive.cuh makes it.

A dive is a guess. What it leaves is a smaller problem with fresh duals, and never a proof.
"""

import math
from typing import NamedTuple

# With side rows, a step after which the unmet rows stay worth this many typical costs for each
# thousand rows has made the LP jump. The dive then steps back.
JUMP = 0.2
# A dive steps back so often. After that the chains get the rest, or a dive without them presses on.
_MOST_RETREATS = 3


class DiveSettings(NamedTuple):
    share: float  # Of the columns still needed, how many a step takes beyond the sure ones.
    iterations: int  # The LP's iterations after each step.
    noise: float  # Added to the primal values, so that dives differ.
    rows_left: float = 0  # The dive ends once at most so many rows are open.
    # Whole columns need more of a scarce capacity than fractions do, so this share is held back.
    reserve: float = 0.0
    # The dive also ends once the LP's primal values have shrunk to this share of their sum.
    mass_left: float = 0.0
    # If finite, the dive gives up once its LP costs more, or jumps where it cannot step back.
    cutoff: float = math.inf
    # How often the LP is solved again after a step, while its rows are unmet.
    most_repeats: int = 3
    # Rows count as unmet if they are worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.1
    may_step_back: bool = True

    def orders(self, rows: int, has_sides: bool) -> dict[str, float]:
        """These settings as fields of the kernel's job."""
        dives = self.rows_left < rows
        return {
            "share": self.share,
            "dive_iterations": self.iterations,
            "noise": self.noise,
            "rows_left": int(min(self.rows_left, rows)),
            "reserve": self.reserve,
            "mass_left": self.mass_left,
            "most_repeats": self.most_repeats,
            "shortfall_per_column": self.shortfall_per_column,
            "most_retreats": _MOST_RETREATS * (dives and has_sides and self.may_step_back),
            "jump": JUMP,
        }


NO_DIVE = DiveSettings(0, 0, 0, math.inf)
