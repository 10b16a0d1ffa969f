"""Processor seconds by phase of a solve, over all its threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from gpusa._native import thread_seconds

PHASES = ("prepare", "lp", "anneal", "finish", "kernels", "other")
_P = ParamSpec("_P")
_T = TypeVar("_T")


class _OnThread(threading.local):
    phase: str | None = None
    since = 0.0


class Phases:
    """Phases nest, and the innermost gets the time. `kernels` is the code that a GPU would run."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self._lock, self._thread = threading.Lock(), _OnThread()

    def add(self, phase: str, seconds: float) -> None:
        with self._lock:
            self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds

    def book(self, phase: str, seconds: float) -> None:
        """Moves so much of this thread's latest time to that phase, without reading a clock."""
        self.add(phase, seconds)
        self._thread.since += seconds

    @contextmanager
    def of(self, phase: str) -> Iterator[None]:
        outer = self._switch(phase)
        try:
            yield
        finally:
            self._switch(outer)

    def run(self, phase: str, work: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        outer = self._switch(phase)
        try:
            return work(*args, **kwargs)
        finally:
            self._switch(outer)

    def _switch(self, phase: str | None) -> str | None:
        now, own = thread_seconds(), self._thread
        if before := own.phase:
            self.add(before, now - own.since)
        own.phase, own.since = phase, now
        return before
