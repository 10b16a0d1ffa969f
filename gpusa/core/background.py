"""Keeps a number of threads at work, and takes up their results on the calling one."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

_T = TypeVar("_T")


class Background:
    def __init__(self, pool: Executor, threads: int) -> None:
        self._pool, self._threads = pool, threads
        self._running: dict[Future[Any], tuple[Callable[[Any], object], int]] = {}

    def make_room(self, threads: int = 1) -> None:
        """Takes up results as they come, until so many threads are free."""
        while sum(own for _, own in self._running.values()) > max(self._threads - threads, 0):
            for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                self._take_up(future)

    def start(
        self, work: Callable[[], _T], take_up: Callable[[_T], object], threads: int = 1
    ) -> None:
        self._running[self._pool.submit(work)] = take_up, threads

    def finish(self) -> None:
        """Takes up all results in the order of their start, which repeats."""
        wait(self._running)  # No work may see what another's result has changed.
        for future in list(self._running):
            self._take_up(future)

    def _take_up(self, future: Future[Any]) -> None:
        self._running.pop(future)[0](future.result())
