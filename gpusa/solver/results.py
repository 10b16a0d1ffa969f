"""From the state of the runs to a Result, in the problem's own columns and units."""

import math
from dataclasses import replace

from gpusa.core.arrays import Assignment, Ints
from gpusa.core.names import names_at
from gpusa.core.phases import PHASES
from gpusa.result import Improvement, Nearest, Result, RunOutcome, Solution, Spread, relative_gap
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared

# Naming a million rows would outlast a short time limit, and help nobody.
MOST_NAMED_ROWS = 100_000
MISMATCH = (
    "No proof and no bound is claimed, because gpusa's own form of this model differs from it: {}. "
    "That is a bug in gpusa. Any solution was checked against the model as it was given."
)


def solution_of(shared: Shared, ids: Ints) -> Solution | None:
    """Checks the columns against the original problem, and takes their cost from it."""
    assignment, audit = shared.checked(ids)
    return Solution(audit.objective, *_listed(shared, assignment)) if audit.feasible else None


def nearest_of(shared: Shared, ids: Ints) -> Nearest | None:
    assignment, audit = shared.checked(ids)
    if audit.feasible or len(audit.broken_rows) > MOST_NAMED_ROWS:
        return None
    rows = names_at(shared.problem.row_names, audit.broken_rows.tolist())
    return Nearest(audit.objective, *_listed(shared, assignment), rows)


def _listed(shared: Shared, assignment: Assignment) -> tuple[list[int], list[str], list[float]]:
    columns, values = assignment.columns.tolist(), assignment.values.tolist()
    values = [int(value) if value.is_integer() else value for value in values]
    return columns, names_at(shared.problem.column_names, columns), values


def result_of(run: Run, backend: str, final: bool) -> Result:
    shared, incumbent = run.shared, run.incumbent
    status = ("optimal", "feasible") if incumbent.solution else ("infeasible", "unknown")
    best = solution_of(shared, incumbent.solution.ids) if incumbent.solution else None
    objective = best.objective if best else None
    bound = objective if incumbent.proved else incumbent.user_bound
    stopped_by = "proof" if incumbent.proved and final else run.stopped_by
    history = list(incumbent.history)
    if shared.mismatch:
        stopped_by = "mismatch" if stopped_by in ("proof", "precision", "gap") else stopped_by
        history = [replace(step, bound=None) for step in history]
    result = Result(
        status=status[not incumbent.proved],
        objective=objective,
        bound=bound,
        gap=relative_gap(objective, bound),
        indices=best.indices if best else [],
        columns=best.columns if best else [],
        values=best.values if best else [],
        seconds=shared.seconds,
        backend=backend,
        seed=run.seed,
        live_columns=run.live_count(),
        history=history,
        stopped_by=stopped_by,
        notices=[MISMATCH.format(shared.mismatch)] if shared.mismatch else [],
        runs=[
            RunOutcome(run.seed, status[not incumbent.proved], objective, run.seconds, run.steps)
        ],
    )
    if incumbent.solution and shared.form.has_prices:
        assignment, audit = shared.checked(incumbent.solution.ids)
        result = replace(
            result,
            uncovered_rows=names_at(shared.problem.row_names, audit.uncovered_rows.tolist()),
            missed_rows=shared.checker.missed_rows(assignment, audit),
        )
    if not final:
        return result
    elite = [
        solution_of(shared, found.ids)
        for found in incumbent.pool.members[: shared.options.alternatives]
        if found is not incumbent.solution
    ]
    nearest = nearest_of(shared, incumbent.nearest[1]) if incumbent.nearest and not best else None
    return replace(
        result,
        alternatives=[each for each in (best, *elite) if each],
        nearest=nearest,
    )


def combined(results: list[Result], maximize: bool, alternatives: int) -> Result:
    """The best of several runs' results, with the best bound of any. Ties go to the earliest."""
    sign = -1 if maximize else 1
    solved = [result for result in results if result.objective is not None]
    best = min(solved, key=lambda r: sign * (r.objective or 0)) if solved else _nearest(results)
    bounds = [result.bound for result in results if result.bound is not None]
    proved = any(result.status in ("optimal", "infeasible") for result in results)
    bound = best.objective if proved else max(bounds, key=lambda b: sign * b, default=None)
    runs = [run for result in results for run in result.runs]
    offered = best.alternatives
    if len(results) > 1:
        every = (each for result in (best, *results) for each in result.alternatives)
        offered = list({(*each.indices, *each.values): each for each in every}.values())
    reasons = [result.stopped_by for result in results]
    return replace(
        best,
        status=("optimal" if solved else "infeasible") if proved else best.status,
        bound=bound,
        gap=relative_gap(best.objective, bound),
        seconds=max(result.seconds for result in results),
        seed=results[0].seed,
        history=_improvements([step for result in results for step in result.history], sign),
        stopped_by="interrupt"
        if "interrupt" in reasons
        else "proof"
        if proved
        else best.stopped_by,
        alternatives=sorted(offered, key=lambda s: sign * s.objective)[:alternatives],
        runs=runs,
        phase_seconds={
            phase: math.fsum(result.phase_seconds.get(phase, 0) for result in results)
            for phase in PHASES
        },
        spread=_spread([run.objective for run in runs if run.objective is not None], sign),
        notices=list(dict.fromkeys(notice for result in results for notice in result.notices)),
    )


def _nearest(results: list[Result]) -> Result:
    return min(results, key=lambda r: len(r.nearest.broken_rows) if r.nearest else math.inf)


def _improvements(steps: list[Improvement], sign: int) -> list[Improvement]:
    kept: list[Improvement] = []
    for step in sorted(steps, key=lambda each: each.seconds):
        if not kept or sign * step.objective < sign * kept[-1].objective:
            kept.append(step)
    return kept


def _spread(objectives: list[float], sign: int) -> Spread | None:
    if not objectives:
        return None
    best, *_ = ranked = sorted(objectives, key=lambda objective: sign * objective)
    hits = sum(math.isclose(objective, best, rel_tol=1e-12) for objective in ranked)
    return Spread(best, math.fsum(ranked) / len(ranked), ranked[-1], hits)
