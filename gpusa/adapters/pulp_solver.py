"""`gpusa.PulpSolver`, for `model.solve(...)` in PuLP 2.9, 3 and 4."""

import copy
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

try:
    import pulp
except ImportError:
    raise ImportError("gpusa.PulpSolver needs PuLP: pip install pulp") from None

from gpusa.api import run_search, search_of
from gpusa.core.arrays import Columns
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.io.models.stated import stated_problem
from gpusa.options import Options, checked_number
from gpusa.problem import Problem
from gpusa.report.phrases import facts
from gpusa.result import Result

# From version 4, a solve returns statistics whose status says why it stopped.
_HAS_STATISTICS = hasattr(pulp.LpSolver, "buildStats")
_STOPS = {
    "time_limit": "TimeLimit",
    "gap": "GapLimit",
    "steps": "IterationLimit",
    "interrupt": "Interrupted",
    "precision": "NumericalError",
    "mismatch": "NumericalError",
}
# Before that, any solution has the status "Optimal", and `sol_status` says more.
_STATUSES = {
    "optimal": ("LpStatusOptimal", "LpSolutionOptimal"),
    "feasible": ("LpStatusOptimal", "LpSolutionIntegerFeasible"),
    "infeasible": ("LpStatusInfeasible", "LpSolutionInfeasible"),
    "unknown": ("LpStatusNotSolved", "LpSolutionNoSolutionFound"),
}


class _Refusal(InputError, pulp.PulpSolverError):  # type: ignore[misc]
    """Callers of PuLP catch the one, and those of gpusa the other."""


class PulpSolver(pulp.LpSolver):  # type: ignore[misc]
    """It takes PuLP's usual arguments, and the keywords of `gpusa.solve`.

    Afterwards, `result` holds the whole `Result`.
    """

    name = "GPUSA"
    optionsDict: dict[str, Any]
    options: Any

    def __init__(
        self,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        warmStart: bool = False,
        *,
        mip: bool = True,
        options: Any = None,
        keepFiles: bool = False,
        **search: Any,
    ) -> None:
        super().__init__(mip, msg, options, timeLimit, gapRel=gapRel, warmStart=warmStart, **search)
        self.keepFiles = keepFiles
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.options, twin.optionsDict = copy.copy(self.options), dict(self.optionsDict)
        twin.result = None
        return twin

    def actualSolve(self, lp: Any, **search: Any) -> Any:
        started = pulp.apis.core.clocks() if _HAS_STATISTICS else None
        settings, self.result = self.optionsDict | search, None
        with ExitStack() as files:
            try:
                path = settings.pop("logPath", None)
                log = files.enter_context(Path(path).open("w", encoding="utf-8")) if path else None
            except OSError as error:
                raise _Refusal(f"logPath cannot be written: {error}") from None
            try:
                self.result = result = self._solve(lp, settings)
            except InputError as error:
                raise _Refusal(str(error)) from None
            lines = [*result.notices, *(f"{key}: {text}" for key, text in facts(result).items())]
            if log or self.msg:
                print(*lines, sep="\n", file=log)
        _assign_values(lp, result)
        if not _HAS_STATISTICS:
            lp.assignStatus(*(getattr(pulp, name) for name in _STATUSES[result.status]))
            return int(lp.status)
        is_proved = result.stopped_by == "proof"
        reason = result.status.title() if is_proved else _STOPS.get(result.stopped_by or "")
        status, is_solved = pulp.LpSolveStatus[reason or "Stopped"], result.objective is not None
        return self.buildStats(lp, status, is_solved, start=started, best_bound=result.bound)

    def _solve(self, lp: Any, settings: dict[str, Any]) -> Result:
        if self.options:
            raise InputError(f"gpusa takes keywords, such as seed=1, not options={self.options!r}")
        if self.keepFiles:
            raise InputError("keepFiles: gpusa writes no files; use the model's writeMPS instead")
        given = {each.name: each.varValue for each in lp.variables() if each.varValue}
        start = settings.pop("start", (settings.pop("warmStart", False) and given) or None)
        scheduler, price = settings.pop("scheduler", None), settings.pop("price", None)
        is_exact = settings.pop("exact_price", False)
        watcher = Watcher(on_improvement=settings.pop("callback", None))
        if (absolute_gap := settings.pop("gapAbs", None)) is not None:
            if scheduler or price:
                raise InputError("gapAbs does not go with a scheduler or with price")
            watcher.absolute_gap = checked_number("gapAbs", absolute_gap, float, least=0)
        limits = {"time_limit": self.timeLimit, "gap": settings.pop("gapRel", None) or 0.0}
        try:
            options = Options.from_keywords(limits | settings)
        except TypeError as error:
            raise InputError(f"gpusa cannot honour the {error}") from None
        return run_search(
            search_of(_problem(lp, self.mip), start, price, is_exact), options, watcher, scheduler
        )


# So that `pulp.getSolver` knows the name, and settings that were stored as JSON load again.
getattr(pulp, "addSolver", pulp.apis._all_solvers.append)(PulpSolver)


def _assign_values(lp: Any, result: Result) -> None:
    values = dict(zip(result.indices, result.values, strict=True))
    is_solved = result.objective is not None
    for place, variable in enumerate(lp.variables()):
        variable.varValue = float(values.get(place, 0)) if is_solved else None
    for _, constraint in _constraints(lp) if is_solved else ():
        constraint.slack = -constraint.value()


def _constraints(lp: Any) -> list[tuple[str, Any]]:
    if _HAS_STATISTICS:
        return [(each.name, each) for each in lp.constraints()]
    # PuLP 3.3 warns against the public dict, for which it has no replacement with names.
    return list((getattr(lp, "_constraints", None) or vars(lp).get("constraints", {})).items())


def _problem(lp: Any, keeps_integers: bool) -> Problem:
    if lp.has_sos() if _HAS_STATISTICS else lp.sos1 or lp.sos2:
        raise InputError("special ordered sets are not supported")
    variables, constraints = lp.variables(), _constraints(lp)
    places = {variable.name: place for place, variable in enumerate(variables)}
    rows, columns, values = [], [], []
    for row, (_, constraint) in enumerate(constraints):
        for variable, value in constraint.items():
            rows.append(row)
            columns.append(places[variable.name])
            values.append(value)
    costs = np.zeros(len(variables))
    for variable, cost in lp.objective.items() if lp.objective is not None else ():
        costs[places[variable.name]] += cost
    sides = [(each.sense, -each.constant) for _, each in constraints]
    return stated_problem(
        costs,
        Columns.from_entries((len(sides), len(variables)), rows, columns, values),
        (
            [-math.inf if sense == pulp.LpConstraintLE else side for sense, side in sides],
            [math.inf if sense == pulp.LpConstraintGE else side for sense, side in sides],
        ),
        (
            [-math.inf if each.lowBound is None else each.lowBound for each in variables],
            [math.inf if each.upBound is None else each.upBound for each in variables],
        ),
        # As for PuLP, any category but this one is continuous.
        np.array([not keeps_integers or each.cat != pulp.LpInteger for each in variables], bool),
        [variable.name for variable in variables],
        maximize=lp.sense == pulp.LpMaximize,
        constant=0 if lp.objective is None else lp.objective.constant,
        row_names=[name for name, _ in constraints],
    )
