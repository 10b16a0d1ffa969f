"""MPS and LP files: native code parses them, and the rules here make a Problem of the result."""

import re

import numpy as np

from gpusa import _native
from gpusa._native import LinearModel
from gpusa.core.arrays import Columns
from gpusa.core.names import Distinct
from gpusa.errors import InputError
from gpusa.io.models.stated import stated_problem
from gpusa.model.mixed.program import Unsettled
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
    try:
        return _built(model)
    except Unsettled as error:
        raise InputError(f"line {model.first_lines[error.columns[0]]}: {error}") from None


def _built(model: LinearModel) -> Problem:
    names, notices = Distinct(model.column_names.split("\n")[:-1]), model.notices
    lower, upper, integer = model.lower, model.upper, model.integer.view(bool)
    continuous = ~integer & ~((lower == upper) & (lower == np.round(lower)))
    if continuous.any() and not integer.any() and np.isin([lower, upper], (0, 1)).all():
        notices.append("All variables are continuous in 0..1; they are solved as binary.")
        continuous[:] = False
    rows = Distinct(model.row_names.split("\n")[:-1])
    problem = stated_problem(
        model.costs,
        Columns(len(rows), model.start, model.rows, model.values),
        (model.row_lower, model.row_upper),
        (lower, upper),
        continuous,
        names,
        maximize=model.maximize,
        constant=model.constant,
        row_names=rows,
    )
    problem._notices = (*notices, *problem._notices)
    return problem
