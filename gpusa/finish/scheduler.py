"""Shares the host's threads among the parts of the exact finish, beside the chains."""

import time
from concurrent.futures import Executor, Future
from typing import Any

from gpusa.finish.exact_method import ExactMethod, Task
from gpusa.finish.mip import Mip
from gpusa.finish.polish import Merge, Refill
from gpusa.finish.tree_search import TreeSearch
from gpusa.lns.parts import CurrentParts
from gpusa.lp.pruning import LiveColumns
from gpusa.state.incumbent import Incumbent
from gpusa.state.shared import Shared

# Each part's share of the threads while a proof looks within reach, and while it does not.
# On a CPU the chains get the rest.
SHARES: dict[type[ExactMethod], tuple[float, float]] = {
    TreeSearch: (0.85, 0.05),
    Merge: (0.03, 0.1),
    Refill: (0.03, 0.35),
    Mip: (1.0, 1.0),
}
# Seconds: of a task, and of the search that comes before the chains on a small problem.
_SHORTEST, _LONGEST, _FIRST_SEARCH = 0.003, 0.4, 0.01
# Most problems are proved before polishing could pay for its set-up.
_POLISH_AFTER = 0.2


class Finish:
    """Each part earns credit as time passes, and spends it on tasks.

    In a repeatable run, time is counted work and every task ends within its step.
    """

    def __init__(
        self,
        shared: Shared,
        incumbent: Incumbent,
        live: LiveColumns,
        parts: CurrentParts,
        seed: int,
    ) -> None:
        self._options, self._phases = shared.options, shared.phases
        self._methods = {
            kind: kind(shared, incumbent, live, parts, seed + k) for k, kind in enumerate(SHARES)
        }
        self._credit = dict.fromkeys(SHARES, 0.0)
        self._running: list[tuple[type[ExactMethod], Future[tuple[Any, float]], float]] = []
        self._earned = 0.0

    def submit(self, pool: Executor, earned: float) -> None:
        """`earned` is this run's thread time since the last call."""
        proof = self._methods.get(TreeSearch)
        promising = isinstance(proof, TreeSearch) and proof.promising
        threads = 1 if self._options.repeatable else self._options.thread_count
        self._earned += earned
        for kind, method in self._methods.items():
            if kind is not TreeSearch and self._earned < _POLISH_AFTER:
                continue
            credit = self._credit[kind] + earned * SHARES[kind][not promising] * method.merit
            self._credit[kind] = min(credit, threads * _LONGEST)
            places = min(threads, method.most_tasks) - sum(kind is k for k, _, _ in self._running)
            seconds = max(self._credit[kind] / max(places, 1), _SHORTEST)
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


def _timed(task: Task) -> tuple[Any, float]:
    started = time.monotonic()
    return task(), time.monotonic() - started
