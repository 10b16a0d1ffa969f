"""The search for a problem's best solution, as the engine runs it."""

from dataclasses import dataclass, replace
from typing import Any, Self

from gpusa._native import Stop
from gpusa.engine.context import Context
from gpusa.engine.search import Search
from gpusa.engine.watcher import Progress, Watcher
from gpusa.io.solutions.reader import stated_of
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.duals import relaxed
from gpusa.solver.host_loop import solve_in
from gpusa.solver.results import combined

_SECONDS_PER_MISSED_ROW = 1.5e-6
# The LP of the problem as it was stated may take this share of the time.
_DUALS_SHARE = 0.5


@dataclass(frozen=True)
class ProblemSearch(Search[Result]):
    problem: Problem
    start: Any = None
    wants_duals: bool = False

    @property
    def maximizes(self) -> bool:
        return self.problem.maximize

    def seconds(self, options: Options) -> float:
        """The time limit, less what it takes to name each row that a solution may pay to miss."""
        problem = self.problem
        may_miss = options.uncovered_cost is not None or problem._settled or problem._is_soft.any()
        return options.seconds - _SECONDS_PER_MISSED_ROW * problem.shape[0] * bool(may_miss)

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Result:
        if not self.wants_duals:
            return solve_in(context, self.problem, self.start, seeds, watcher)
        stop = Stop(_DUALS_SHARE * context.stop.seconds_left, context.stop)
        lp = context.phases.run("lp", relaxed, self.problem, context.options.uncovered_cost, stop)
        return replace(solve_in(context, self.problem, self.start, seeds, watcher), lp=lp)

    def best_of(self, results: list[Result], options: Options) -> Result:
        best = combined(results, self.maximizes, options.alternatives)
        return replace(best, seed=options.seed, lp=results[0].lp)

    def portable(self) -> Self:
        return self if self.start is None else replace(self, start=stated_of(self.start))

    def from_dict(self, stored: dict[str, Any]) -> Result:
        return Result.from_dict(stored)

    def progress_of(self, found: Result) -> Progress:
        source = found.history[-1].source
        return Progress(found.seconds, found.objective, found.bound, found.live_columns, source)
