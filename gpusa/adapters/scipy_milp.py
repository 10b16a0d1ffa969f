"""`gpusa.milp`: the arguments and the result of `scipy.optimize.milp`."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult
from scipy.sparse import csc_array, vstack

from gpusa.api import solve
from gpusa.errors import InputError
from gpusa.problem import Problem
from gpusa.report.phrases import verdict

_OPTIMAL, _LIMIT_REACHED, _INFEASIBLE = range(3)
# SciPy takes bounds beyond this for infinite, and by default stops at this gap.
_INFINITE, _DEFAULT_GAP = 1e20, 1e-4


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Any = None,
) -> Any:
    """Minimise c @ x. `options` takes `time_limit`, `mip_rel_gap` and `disp`.

    Status 0 means proved optimal, or within `mip_rel_gap` of the bound. A truly mixed model raises
    `InputError`, which is a `ValueError`.
    """
    options = dict(options or {})
    if unknown := options.keys() - {"time_limit", "mip_rel_gap", "disp", "presolve"}:
        warnings.warn(f"gpusa ignores the options {sorted(unknown)}", RuntimeWarning, stacklevel=2)
    costs, kinds = np.atleast_1d(c), np.asarray(0 if integrality is None else integrality)
    if not np.isin(kinds, (0, 1)).all():
        raise InputError("integrality must be 0 or 1; semi-continuous variables are not supported")
    if not isinstance(bounds, Bounds):
        bounds = Bounds(0, np.inf) if bounds is None else Bounds(*bounds)
    rows = _listed(constraints, len(costs))
    problem = Problem(
        costs,
        vstack([csc_array(each.A) for each in rows]),
        row_lower=_spread(np.concatenate([each.lb for each in rows])),
        row_upper=_spread(np.concatenate([each.ub for each in rows])),
        column_lower=_spread(bounds.lb),
        column_upper=_spread(bounds.ub),
        continuous=_spread(kinds == 0),
        column_names=(f"x[{j}]" for j in range(len(costs))),
    )
    gap = options.get("mip_rel_gap")
    result = solve(
        problem, time_limit=options.get("time_limit"), gap=_DEFAULT_GAP if gap is None else gap
    )
    x = np.zeros(len(costs))
    x[result.indices] = result.values
    is_done = result.status == "optimal" or result.stopped_by == "gap"
    if options.get("disp"):
        print(f"gpusa: {verdict(result)}, objective {result.objective}")
    other_status = _INFEASIBLE if result.status == "infeasible" else _LIMIT_REACHED
    return OptimizeResult(
        status=_OPTIMAL if is_done else other_status,
        success=is_done,
        message=verdict(result),
        x=None if result.objective is None else x,
        fun=result.objective,
        mip_node_count=0,
        mip_dual_bound=result.bound,
        mip_gap=result.gap,
    )


def _listed(constraints: Any, columns: int) -> list[Any]:
    """SciPy takes one constraint or several, each as an object or as (A, lb, ub)."""
    if isinstance(constraints, LinearConstraint):
        return [constraints]
    if constraints is None or not len(constraints):
        return [LinearConstraint(np.empty((0, columns)))]
    try:
        return [LinearConstraint(*constraints)]
    except (TypeError, ValueError):
        return [
            each if isinstance(each, LinearConstraint) else LinearConstraint(*each)
            for each in constraints
        ]


def _spread(given: Any) -> Any:
    """One number stands for all."""
    values = np.asarray(given, float)
    values = np.where(np.abs(values) >= _INFINITE, np.copysign(np.inf, values), values)
    return values.item() if values.size == 1 else values
