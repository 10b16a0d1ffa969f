"""How many columns the focused chains work on."""

import random

# The columns per row that the first epochs try.
_FIRST_WIDTHS = (8.0, 32.0, 128.0)
# Later epochs stay within a factor of two of the best among so many recent widths.
_REMEMBERED_WIDTHS = 12
# The share of the epochs that try any width at all.
_EXPLORING_SHARE = 0.25
# The fewest columns per row.
_NARROWEST = 4
# The most columns per row.
_WIDEST = 400


class Widths:
    """A working set's columns per row: near what did best of late, or now and then any."""

    def __init__(self) -> None:
        self._recent: list[tuple[float, float, float]] = []

    @property
    def is_settled(self) -> bool:
        return len(self._recent) >= len(_FIRST_WIDTHS)

    def draw(self, live_per_row: float, rng: random.Random) -> float:
        if not self.is_settled:
            return _FIRST_WIDTHS[len(self._recent)]
        widest = max(min(live_per_row, _WIDEST), 2 * _NARROWEST)
        if rng.random() < _EXPLORING_SHARE:
            return float(_NARROWEST * (widest / _NARROWEST) ** rng.random())
        return max(min(min(self._recent)[2] * 2 ** rng.uniform(-1, 1), widest), _NARROWEST)

    def learn(self, broken_rows: float, cost: float, width: float) -> None:
        self._recent = [*self._recent, (broken_rows, cost, width)][-_REMEMBERED_WIDTHS:]
