"""Rows that tie slacks together. Leaving one out keeps every bound valid, and the check of each
solution still holds it to that row."""

import math
from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Columns, Mask
from gpusa.core.exact import as_exact
from gpusa.model.mixed.program import Program


def without_cost_rows(program: Program) -> Program:
    """A row that only caps the objective becomes the program's ceiling."""
    rows, owners, values = program.entries
    count, is_cost_row = np.count_nonzero(program.costs), np.zeros(len(program.row_lower), bool)
    ceiling = program.ceiling
    for row in np.flatnonzero(
        _ties(program) & (np.bincount(rows, minlength=len(is_cost_row)) == count)
    ).tolist():
        own = rows == row
        with np.errstate(over="ignore"):
            ratios = program.costs[owners[own]] / values[own]
        ratio = float(ratios[0])
        sides = float(program.row_lower[row]), float(program.row_upper[row])
        floor, cap = sides if ratio > 0 else sides[::-1]
        if 0 < abs(ratio) < 1e18 and math.isinf(floor) and np.allclose(ratios, ratio, 1e-6, 0):
            is_cost_row[row] = True
            if np.all(ratios == ratio) and math.isfinite(cap):
                room = abs(ratio) * (1e-6 + 1e-9 * abs(cap))
                ceiling = min(ceiling, float(as_exact(ratio * cap + room) + program.constant))
    return replace(_without(program, is_cost_row), ceiling=ceiling)


def without_ties(program: Program) -> Program:
    """Without each inequality of several continuous variables that all have one other row."""
    rows, owners, _ = program.entries
    has_two = (program.loose & (np.diff(program.matrix.start) == 2))[owners]
    counts = program.row_sums(program.loose[owners])
    is_tie = _ties(program) & (counts > 1) & (program.row_sums(has_two) == counts)
    # A variable that would lose both of its rows is no slack of either.
    is_lost = program.loose & (np.bincount(owners, is_tie[rows], len(program.costs)) > 1)
    return _without(program, is_tie & (program.row_sums(is_lost[owners]) == 0))


def _ties(program: Program) -> Mask:
    """The hard inequalities that have a continuous variable of another row."""
    is_shared = (program.loose & (np.diff(program.matrix.start) > 1))[program.entries[1]]
    ties: Mask = (program.row_sums(is_shared) > 0) & (program.row_lower < program.row_upper)
    return ties & ~program.is_soft


def _without(program: Program, is_left_out: Mask) -> Program:
    if not is_left_out.any():
        return program
    kept = (each[~is_left_out[program.entries[0]]] for each in program.entries)
    return replace(
        program,
        matrix=Columns.from_entries((len(is_left_out), len(program.costs)), *kept),
        row_lower=np.where(is_left_out, -np.inf, program.row_lower),
        row_upper=np.where(is_left_out, np.inf, program.row_upper),
    )
