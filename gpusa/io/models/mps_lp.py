"""MPS and LP files: native code parses them, and the rules here make a Problem of the result."""

import re

import numpy as np

from gpusa import _native
from gpusa._native import LinearModel
from gpusa.core.arrays import Columns, Mask
from gpusa.core.names import Distinct
from gpusa.errors import InputError, listing, quoted
from gpusa.problem import Problem

LP_SOLVE_OPENING = re.compile(rb"\A(\s|/\*(?s:.*?)\*/|//.*)*+(min|max)\w*\s*:[^;]*;", re.I)


def read_mps(data: bytes) -> Problem:
    """Fields are split at spaces; if that fails, by the fixed columns, which allow spaced names."""
    model = _native.read_mps(data, False)
    if model.error:
        fixed = _native.read_mps(data, True)
        got_further = fixed.line > model.line and "fixed columns" not in fixed.error
        model = fixed if not fixed.error or got_further else model
    return _as_problem(model)


def read_lp(data: bytes) -> Problem:
    model = _native.read_lp(data)
    if model.error and LP_SOLVE_OPENING.match(data):
        raise InputError(
            f"line {model.line}: this is lp_solve's dialect, and gpusa reads the CPLEX LP format; "
            "convert it with lp_solve -parse FILE -wfmps OUT.mps"
        )
    return _as_problem(model)


def _as_problem(model: LinearModel) -> Problem:
    if model.error:
        raise InputError(f"line {model.line}: {model.error}")
    names, notices = Distinct(model.column_names.split("\n")[:-1]), model.notices
    lower, upper, integer = model.lower, model.upper, model.integer.view(bool)
    continuous = ~integer & ~((lower >= upper) & (lower == np.round(lower)))
    if continuous.any() and not integer.any() and np.isin([lower, upper], (0, 1)).all():
        notices.append("All variables are continuous in 0..1; they are solved as binary.")
    else:
        _refuse(model, names, continuous, "continuous; declare it binary or integer")
    crossed = np.ceil(lower - 1e-9) > np.floor(upper + 1e-9)
    unbounded = (np.isinf(lower) | np.isinf(upper)) & ~crossed
    _refuse(model, names, unbounded, "unbounded; give it small bounds")
    rows = Distinct(model.row_names.split("\n")[:-1])
    problem = Problem(
        model.costs,
        Columns(len(rows), model.start, model.rows, model.values),
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        column_lower=np.where(crossed, 0, lower),
        column_upper=np.where(crossed, 0, upper),
        maximize=model.maximize,
        constant=model.constant,
        row_names=rows,
        column_names=names,
    )
    for j in np.flatnonzero(crossed)[:1]:
        # A Problem's columns always have a value to take, so a row carries the contradiction.
        notices.append(
            f"No whole number lies between the bounds {lower[j]:g} and {upper[j]:g} "
            f"of {quoted(names[j])}."
        )
        problem = problem.with_row(0, lower=1, name=f"the bounds of {names[j]}")
    problem._notices = tuple(notices)
    return problem


def _refuse(model: LinearModel, names: Distinct, refused: Mask, reason: str) -> None:
    if not refused.any():
        return
    first, *others = np.flatnonzero(refused)
    likewise = f" (likewise {listing((names[k] for k in others), 4)})" if others else ""
    raise InputError(
        f"line {model.first_lines[first]}: variable {quoted(names[first])} is {reason}{likewise}"
    )
