"""Dives that generate columns as they go: on the whole problem, or on a part of a solution."""

import math
import time
from typing import NamedTuple

from gpusa._native import Stop
from gpusa.backends.base import Device, Task
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.core.parameters import tunable
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.sifting import Phase, SiftProgress


class PricedDiveParameters(NamedTuple):
    # How often a step is priced and solved again, while its LP leaves rows unmet.
    most_repeats: int = 4
    # Rows count as unmet if they are worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.02
    # Added to the primal values that a dive ranks by, so that dives differ.
    noise: float = 0.03
    # A dive is late once it is behind by this share of its time.
    grace: float = 0.05
    # A late dive lengthens each step by this factor.
    haste: float = 1.25
    # The longest step of a late dive, as a share of the columns still needed.
    most_step_share: float = 0.5
    # Rounds of pricing before the dive in a part.
    part_rounds: int = 7
    # Iterations of the LP in each round of a part.
    part_iterations: int = 100


tuning = tunable(PricedDiveParameters)


class Dive:
    """Takes the columns that the LP favours, until no row wants one. It is the solver's dive, with
    new columns for each round, and with longer steps while it is too slow to end in `seconds`."""

    def __init__(
        self,
        master: RestrictedMaster,
        generate: Generator,
        share: float,
        iterations: int,
        seed: int,
        seconds: float = math.inf,
    ) -> None:
        tuned = tuning()
        self._master, self._generate, self._share, self._seed = master, generate, share, seed
        self._started, self._seconds, self._rows = time.monotonic(), seconds, master.open_rows
        self._progress, self._haste = SiftProgress(), 1.0
        self._settings = DiveSettings(
            share,
            iterations,
            tuned.noise,
            most_repeats=tuned.most_repeats,
            shortfall_per_column=tuned.shortfall_per_column,
            may_step_back=False,
        )

    def advance(self, device: Device) -> Task[bool]:
        """Makes one round, and returns whether another follows. Each may be on another device."""
        master, settings = self._master, self._settings
        self._progress = yield from master.round(
            device, settings.iterations, settings, self._progress, self._seed
        )
        if self._progress.phase != Phase.BEGIN_ROUND or not master.open_rows:
            return False
        if not self._progress.repeats:
            self._keep_pace()
        yield from master.add_priced(device, self._generate)
        return True

    def _keep_pace(self) -> None:
        tuned = tuning()
        # The last rows take many small steps, so the schedule is the root of the rows left.
        done = 1 - math.sqrt(self._master.open_rows / max(self._rows, 1))
        is_late = time.monotonic() - self._started > self._seconds * (done + tuned.grace)
        haste = self._haste * tuned.haste ** (1 if is_late else -1)
        self._haste = min(max(haste, 1), tuned.most_step_share / self._share)
        self._settings = self._settings._replace(
            share=self._haste * self._share, most_repeats=0 if is_late else tuned.most_repeats
        )


def solve_part(
    device: Device,
    master: RestrictedMaster,
    generate: Generator,
    cutoff: float,
    share: float,
    seed: int,
    stop: Stop,
) -> Task[RestrictedMaster]:
    """Prices the rows that the master's taken columns leave open, and dives if the LP is then
    below the cutoff."""
    tuned = tuning()
    for _ in range(tuned.part_rounds):
        yield from master.solve(device, tuned.part_iterations)
        if not stop.reached:
            yield from master.add_priced(device, generate)
    yield from master.solve(device, tuned.part_iterations)
    if master.objective < cutoff:
        dive = Dive(master, generate, share, tuned.part_iterations, seed)
        while not stop.reached and (yield from dive.advance(device)):
            pass
    return master
