"""How long the steps of column generation take, so that each gets its share of the time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    def __init__(self, is_repeatable: bool) -> None:
        """A repeatable run may not depend on the clock, so all its ratios are zero."""
        self._is_repeatable, self._seconds = is_repeatable, dict[str, float]()

    @contextmanager
    def timing(self, step: str, count: int = 1) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[step] = (time.perf_counter() - started) / count

    def ratio(self, step: str, other: str) -> float:
        """Of their latest times, or zero until both have run."""
        if self._is_repeatable or not self._seconds.get(other):
            return 0
        return self._seconds.get(step, 0) / self._seconds[other]
