"""How many columns the focused chains work on."""

import random
from typing import NamedTuple

from gpusa.core.parameters import tunable


class WidthParameters(NamedTuple):
    # The columns per row that the first epochs try.
    first_widths: tuple[float, ...] = (8.0, 32.0, 128.0)
    # Later epochs stay within a factor of two of the best among so many.
    remembered_widths: int = 12
    # The epochs that try any width instead.
    exploring_share: float = 0.25
    # The fewest columns per row.
    narrowest: int = 4
    # The most columns per row.
    widest: int = 400


tuning = tunable(WidthParameters)


class Widths:
    """A working set's columns per row: near what did best of late, or now and then any."""

    def __init__(self) -> None:
        self._recent: list[tuple[float, float, float]] = []

    @property
    def is_settled(self) -> bool:
        return len(self._recent) >= len(tuning().first_widths)

    def draw(self, live_per_row: float, rng: random.Random) -> float:
        tuned = tuning()
        if not self.is_settled:
            return tuned.first_widths[len(self._recent)]
        widest = max(min(live_per_row, tuned.widest), 2 * tuned.narrowest)
        if rng.random() < tuned.exploring_share:
            return float(tuned.narrowest * (widest / tuned.narrowest) ** rng.random())
        return max(min(min(self._recent)[2] * 2 ** rng.uniform(-1, 1), widest), tuned.narrowest)

    def learn(self, broken_rows: float, cost: float, width: float) -> None:
        self._recent = [*self._recent, (broken_rows, cost, width)][-tuning().remembered_widths :]
