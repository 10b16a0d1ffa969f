"""Processor seconds by phase of a solve, over all its threads."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

PHASES = ("prepare", "lp", "anneal", "finish", "kernels", "other")
_P = ParamSpec("_P")
_T = TypeVar("_T")


class Phases:
    """Phases nest, and the innermost gets the time. `kernels` is the code that a GPU would run."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self._lock, self._thread = threading.Lock(), threading.local()

    def add(self, phase: str, seconds: float) -> None:
        with self._lock:
            self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds

    @contextmanager
    def of(self, phase: str) -> Iterator[None]:
        outer = self._switch(phase)
        try:
            yield
        finally:
            self._switch(outer)

    def run(self, phase: str, work: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        with self.of(phase):
            return work(*args, **kwargs)

    def _switch(self, phase: str | None) -> str | None:
        now, own = time.thread_time(), self._thread
        before: str | None = getattr(own, "phase", None)
        if before:
            self.add(before, now - own.since)
        own.phase, own.since = phase, now
        return before
