"""Processor seconds by phase of a solve, over all its threads."""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import ParamSpec, TypeVar

from gpusa._native import thread_seconds

PHASES = ("prepare", "lp", "anneal", "finish", "kernels", "other")
_P = ParamSpec("_P")
_T = TypeVar("_T")


class _Account:
    """One thread's seconds, which only that thread changes."""

    def __init__(self) -> None:
        self.seconds, self.since = defaultdict[str | None, float](float), 0.0
        self.phases: list[str | None] = [None]

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        self.settle()
        self.phases.pop()

    def settle(self) -> None:
        now = thread_seconds()
        self.seconds[self.phases[-1]] += now - self.since
        self.since = now


class _OnThread(threading.local):
    def __init__(self, accounts: list[_Account]) -> None:
        self.account = _Account()
        accounts.append(self.account)


class Phases:
    """Phases nest, and the innermost gets the time. `kernels` is the code that a GPU would run."""

    def __init__(self) -> None:
        self._accounts: list[_Account] = []
        self._thread = _OnThread(self._accounts)

    @property
    def seconds(self) -> dict[str, float]:
        total = dict.fromkeys(PHASES, 0.0)
        for account in list(self._accounts):
            for phase, seconds in account.seconds.copy().items():
                if phase:
                    total[phase] = total.get(phase, 0.0) + seconds
        return total

    def add(self, phase: str, seconds: float) -> None:
        self._thread.account.seconds[phase] += seconds

    def book(self, phase: str, seconds: float) -> None:
        """Moves so much of this thread's latest time to that phase, without reading a clock."""
        account = self._thread.account
        account.seconds[phase] += seconds
        account.since += seconds

    def of(self, phase: str) -> AbstractContextManager[None]:
        """For a `with` block."""
        account = self._thread.account
        account.settle()
        account.phases.append(phase)
        return account

    def run(self, phase: str, work: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        with self.of(phase):
            return work(*args, **kwargs)
