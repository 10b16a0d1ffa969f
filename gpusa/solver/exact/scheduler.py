"""Shares the host's threads among the exact methods, beside the chains."""

import time
from concurrent.futures import Executor, Future
from typing import Any

from gpusa._native import suits_focused
from gpusa.solver.exact.exact_method import ExactMethod, Work
from gpusa.solver.exact.mip import Mip
from gpusa.solver.exact.polish import Merge, Refill
from gpusa.solver.exact.tree_search import TreeSearch
from gpusa.solver.state.run_state import RunState

# Each method has two shares of the threads: while a proof looks within reach, and while it does
# not. Two zeros leave the method out. On a CPU the chains get what the methods leave.
TREE_SHARES = (0.85, 0.05)
# Shares of the threads that merging gets.
MERGE_SHARES = (0.03, 0.1)
# Shares of the threads that refilling gets.
REFILL_SHARES = (0.03, 0.35)
# Shares of the threads that HiGHS may get. It never takes more than one.
MIP_SHARES = (1.0, 1.0)
# Multiplies the shares of merging and refilling where side rows carry the problem.
_POLISH_BOOST = 2.5
# The least seconds of one task. A shorter one would be mostly overhead.
_SHORTEST_TASK = 0.003
# The most seconds of one task, as results are shared only between tasks.
_LONGEST_TASK = 0.4
# The seconds of tree search before any chain, on a small problem.
_FIRST_SEARCH = 0.01
# Merging and refilling begin after so many seconds. Most problems are proved before they would pay.
_POLISH_AFTER = 0.2


class Finish:
    """Each part earns credit as time passes, and spends it on tasks.

    In a repeatable run, time is counted work and every task ends within its step.
    """

    def __init__(self, state: RunState) -> None:
        self._options, self._phases = state.shared.options, state.shared.phases
        self._shares: dict[type[ExactMethod], tuple[float, float]] = {
            TreeSearch: TREE_SHARES,
            Merge: MERGE_SHARES,
            Refill: REFILL_SHARES,
            Mip: MIP_SHARES,
        }
        if suits_focused(state.shared.model):
            del self._shares[Refill]  # The chains search such parts faster.
        else:
            for kind in (Merge, Refill):
                near, far = self._shares[kind]
                self._shares[kind] = near, _POLISH_BOOST * far
        self._methods = {
            kind: kind(state._replace(seed=state.seed + k))
            for k, (kind, shares) in enumerate(self._shares.items())
            if any(shares)
        }
        self._credit = dict.fromkeys(self._methods, 0.0)
        self._running: list[tuple[type[ExactMethod], Future[tuple[Any, float]], float]] = []
        self._earned = 0.0

    @property
    def is_proof_near(self) -> bool:
        search = self._methods.get(TreeSearch)
        return isinstance(search, TreeSearch) and search.promising

    def submit(self, pool: Executor, earned: float) -> None:
        """`earned` is this run's thread time since the last call."""
        promising = self.is_proof_near
        threads = 1 if self._options.repeatable else self._options.thread_count
        self._earned += earned
        for kind, method in self._methods.items():
            if kind is not TreeSearch and self._earned < _POLISH_AFTER:
                continue
            credit = self._credit[kind] + earned * self._shares[kind][not promising] * method.merit
            self._credit[kind] = min(credit, threads * _LONGEST_TASK)
            places = min(threads, method.most_tasks) - sum(kind is k for k, _, _ in self._running)
            seconds = max(self._credit[kind] / max(places, 1), _SHORTEST_TASK)
            for _ in range(places):
                if self._credit[kind] <= 0 or (task := method.plan(seconds)) is None:
                    break
                self._credit[kind] -= seconds
                self._running.append(
                    (kind, pool.submit(self._phases.run, "finish", _timed, task), seconds)
                )

    def search_now(self) -> None:
        """A moment of tree search on this thread, by count, so that it repeats."""
        search, left = self._methods.get(TreeSearch), _FIRST_SEARCH
        while isinstance(search, TreeSearch) and left > 0 and not search.incumbent.is_closed:
            if (task := search.plan(left, is_counted=True)) is None:
                return
            left -= search.collect(task()) + _FIRST_SEARCH / 10

    def collect(self, wait: bool) -> None:
        for entry in list(self._running):
            kind, future, advance = entry
            if wait or future.done():
                self._running.remove(entry)
                outcome, seconds = future.result()
                counted = self._methods[kind].collect(outcome)
                self._credit[kind] += advance - (counted if self._options.repeatable else seconds)

    def close(self) -> None:
        for method in self._methods.values():
            method.close()


def _timed(task: Work) -> tuple[Any, float]:
    started = time.monotonic()
    return task(), time.monotonic() - started
