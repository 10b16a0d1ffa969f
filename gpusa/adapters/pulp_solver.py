"""`gpusa.PulpSolver`, for PuLP's `model.solve(...)`."""

import math
from typing import Any

try:
    import pulp
except ImportError:
    raise ImportError("gpusa.PulpSolver needs PuLP: pip install pulp") from None

from gpusa.api import solve
from gpusa.core.arrays import Columns
from gpusa.errors import InputError
from gpusa.problem import Problem
from gpusa.report.phrases import facts
from gpusa.result import Result

# As with PuLP's own solvers, any solution has the status "Optimal", and `sol_status` says more.
_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "feasible": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unknown": (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
}


class PulpSolver(pulp.LpSolver):  # type: ignore[misc]
    """It takes PuLP's usual arguments, and the keywords of `gpusa.solve`.

    Afterwards, `result` holds the whole `Result`.
    """

    name = "GPUSA"

    def __init__(
        self,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        warmStart: bool = False,
        **search: Any,
    ) -> None:
        super().__init__(msg=msg, timeLimit=timeLimit)
        self._search, self._warm_start = (
            {"time_limit": timeLimit, "gap": gapRel or 0.0} | search,
            warmStart,
        )
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def actualSolve(self, lp: Any) -> int:
        variables = lp.variables()
        given = {each.name: each.varValue for each in variables if each.varValue}
        search: dict[str, Any] = {"start": given if self._warm_start and given else None}
        self.result = result = solve(_problem(lp), **search | self._search)
        values, is_solved = (
            dict(zip(result.indices, result.values, strict=True)),
            result.objective is not None,
        )
        for place, variable in enumerate(variables):
            variable.varValue = float(values.get(place, 0)) if is_solved else None
        if is_solved:
            for constraint in _constraints(lp).values():
                constraint.slack = -constraint.value()
        lp.assignStatus(*_STATUSES[result.status])
        if self.msg:
            print(*(f"{label}: {text}" for label, text in facts(result).items()), sep="\n")
        return int(lp.status)


def _constraints(lp: Any) -> dict[str, Any]:
    """PuLP 3.3 warns against the public dict, for which it has no replacement with names."""
    return dict(getattr(lp, "_constraints", None) or vars(lp).get("constraints", {}))


def _problem(lp: Any) -> Problem:
    if lp.sos1 or lp.sos2:
        raise InputError("special ordered sets are not supported")
    variables, constraints = lp.variables(), _constraints(lp)
    places = {variable.name: place for place, variable in enumerate(variables)}
    rows, columns, values = [], [], []
    for row, constraint in enumerate(constraints.values()):
        for variable, value in constraint.items():
            rows.append(row)
            columns.append(places[variable.name])
            values.append(value)
    sides = [(each.sense, -each.constant) for each in constraints.values()]
    return Problem(
        [lp.objective.get(variable, 0) for variable in variables],
        Columns.from_entries((len(sides), len(variables)), rows, columns, values),
        row_lower=[-math.inf if sense == pulp.LpConstraintLE else side for sense, side in sides],
        row_upper=[math.inf if sense == pulp.LpConstraintGE else side for sense, side in sides],
        column_lower=[-math.inf if v.lowBound is None else v.lowBound for v in variables],
        column_upper=[math.inf if v.upBound is None else v.upBound for v in variables],
        continuous=[variable.cat == pulp.LpContinuous for variable in variables],
        maximize=lp.sense == pulp.LpMaximize,
        constant=lp.objective.constant,
        row_names=constraints,
        column_names=[variable.name for variable in variables],
    )
