"""`gpusa.milp`: the arguments and the result of `scipy.optimize.milp`."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult
from scipy.sparse import csc_array, issparse, vstack

from gpusa.api import solve
from gpusa.core.names import Distinct
from gpusa.errors import InputError
from gpusa.io.models.stated import stated_problem
from gpusa.model.mixed.program import Unsettled
from gpusa.report.phrases import verdict

_OPTIMAL, _LIMIT_REACHED, _INFEASIBLE = range(3)
_DEFAULT_GAP = 1e-4  # SciPy's.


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
    costs = _costs(c)
    rows = _constraints(constraints, len(costs))
    try:
        problem = stated_problem(
            costs,
            vstack([csc_array(each.A) for each in rows]),
            (np.hstack([each.lb for each in rows]), np.hstack([each.ub for each in rows])),
            _bounds(bounds, len(costs)),
            _integrality(integrality, len(costs)) == 0,
            Distinct(f"x[{j}]" for j in range(len(costs))),
        )
    except Unsettled as error:
        raise InputError(str(error)) from None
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


def _costs(given: Any) -> Any:
    costs = None if issparse(given) else np.atleast_1d(given).astype(float)
    if costs is None or costs.ndim != 1 or not len(costs) or not np.isfinite(costs).all():
        raise InputError("c must be a dense vector of one or more finite numbers")
    return costs


def _integrality(given: Any, count: int) -> Any:
    kinds = _for_each_column(0 if given is None else given, count, "integrality").astype(np.uint8)
    if kinds.max() > 1:
        raise InputError("integrality must be 0 or 1; semi-continuous variables are not supported")
    return kinds


def _bounds(given: Any, count: int) -> tuple[Any, Any]:
    try:
        if not isinstance(given, Bounds):
            given = Bounds(0, np.inf) if given is None else Bounds(*given)
        lower, upper = (np.asarray(side).astype(float) for side in (given.lb, given.ub))
    except (TypeError, ValueError) as error:
        raise InputError(f"bounds must be a Bounds or (lb, ub) of numbers: {error}") from None
    return _for_each_column(lower, count, "bounds"), _for_each_column(upper, count, "bounds")


def _for_each_column(given: Any, count: int, what: str) -> Any:
    with suppress(ValueError):
        if not issparse(given):
            return np.broadcast_to(given, count)
    raise InputError(f"{what} must be dense, with one number or one for each of the {count} costs")


def _constraints(given: Any, columns: int) -> list[Any]:
    """One or several, each as an object or as its arguments. Only (A, lb, ub) may stand alone."""
    try:
        listed = [given] if isinstance(given, LinearConstraint) else list(given) if given else []
        if len(listed) == 3:
            with suppress(TypeError, ValueError):
                listed = [LinearConstraint(*listed)]
        rows = [c if isinstance(c, LinearConstraint) else LinearConstraint(*c) for c in listed]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"each constraint must be a LinearConstraint or (A, lb, ub): {error}"
        ) from None
    for each in rows:
        if each.A.shape[1] != columns:
            raise InputError(f"a constraint has {each.A.shape[1]} columns for {columns} costs")
    return rows or [LinearConstraint(np.empty((0, columns)))]
