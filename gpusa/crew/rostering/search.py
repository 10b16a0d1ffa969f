"""The search for rosters, as the engine runs it."""

from dataclasses import dataclass
from typing import Any, Self

from gpusa.core.collection import no_collection
from gpusa.crew.rostering.pool import pools_of
from gpusa.crew.rostering.rostering import Rostering
from gpusa.crew.rosters.result import Roster, outside_gap, with_bound
from gpusa.crew.rosters.task import RosterInput
from gpusa.engine.context import Context
from gpusa.engine.search import IndependentRuns
from gpusa.engine.watcher import Progress, Watcher
from gpusa.options import Options

# About how long the last check of the rosters takes for each pairing.
_CHECK_SECONDS = 1e-4


@dataclass(frozen=True)
class RosterSearch(IndependentRuns[Roster]):
    task: RosterInput

    def seconds(self, options: Options) -> float:
        reserve = _CHECK_SECONDS * len(self.task.checker.pairings)
        return max(options.seconds - reserve, options.seconds / 2)

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Roster:
        with context.phases.of("prepare"), no_collection():
            pools = pools_of(self.task.checker, self.task.begun)
        return self.best_run(
            lambda *own: Rostering(self.task, pools, *own).run(), context, seeds, watcher
        )

    def with_bound(self, found: Roster, bound: float | None) -> Roster:
        return with_bound(found, bound)

    def portable(self) -> Self:
        return self

    def from_dict(self, stored: dict[str, Any]) -> Roster:
        return Roster.from_dict(stored)

    def progress_of(self, found: Roster) -> Progress:
        source, fixed = found.history[-1].source, outside_gap(found.objective, found.granted)
        return Progress(found.seconds, found.objective, found.bound, 0, source, fixed)
