"""Removes continuous variables that an equation defines. The equation then holds their bounds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpusa.core.arrays import Columns, Ints, Reals
from gpusa.mixed.program import Program

# An entry that a substitution leaves at this share of its terms has cancelled.
_CANCELLED = 1e-13


class Definitions(NamedTuple):
    """variables = offsets - weights @ the others."""

    variables: Ints
    rows: Ints
    offsets: Reals
    weights: Any  # A sparse matrix.


def substituted(program: Program) -> tuple[Program, Definitions] | None:
    """One round, in which no definition uses another. None if no equation defines anything."""
    entries = _pivots(program)
    if not len(entries):
        return None
    from scipy.sparse import csc_array, diags_array

    all_rows, owners, values = program.entries
    rows, variables, pivots = all_rows[entries], owners[entries], values[entries]
    old, sides = program.matrix, program.row_lower[rows]
    shape = old.row_count, old.column_count
    whole = csc_array((old.all_values(), old.rows, old.start), shape)
    is_kept, is_other_row = np.ones(shape[1]), np.ones(shape[0])
    is_kept[variables], is_other_row[rows] = 0, 0
    rest = whole @ diags_array(is_kept)
    definitions = Definitions(
        variables, rows, sides / pivots, diags_array(1 / pivots) @ rest.tocsr()[rows]
    )
    uses = diags_array(is_other_row) @ whole[:, variables]
    change = uses @ definitions.weights
    new = rest - change
    new = new.multiply(abs(new) > _CANCELLED * abs(change)).tocoo()

    shift = uses @ definitions.offsets
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    ends = sides - pivots * program.lower[variables], sides - pivots * program.upper[variables]
    row_lower[rows], row_upper[rows] = np.minimum(*ends), np.maximum(*ends)
    paid = program.costs[variables]
    return replace(
        program,
        costs=program.costs * is_kept - definitions.weights.T @ paid,
        constant=program.constant + float(paid @ definitions.offsets),
        matrix=Columns.from_entries(shape, new.row, new.col, new.data),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.where(is_kept, program.lower, 0.0),
        upper=np.where(is_kept, program.upper, 0.0),
    ), definitions


def _pivots(program: Program) -> Ints:
    """In each equation, the entry of the variable that has the most to make up for."""
    rows, owners, values = program.entries
    is_loose, lengths = program.loose[owners], np.diff(program.matrix.start)
    counts, sides = program.row_sums(is_loose), program.row_lower[rows]
    # The price of an uncovered row stays a column, which keeps the row one to partition.
    is_of_ones = program.row_sums(values != 1) == 0
    is_price = is_of_ones[rows] & (sides == 1) & (counts[rows] == 1) & (lengths[owners] == 1)
    is_price &= (program.costs[owners] != 0) & (program.lower[owners] == 0)
    candidates = np.flatnonzero(is_loose & (sides == program.row_upper[rows]) & ~is_price)
    spans = [
        program.row_sums(np.where(is_loose, 0, side(values, 0)))
        for side in (np.minimum, np.maximum)
    ]
    needs = np.where(values > 0, sides - spans[0][rows], spans[1][rows] - sides)[candidates]
    is_blocked, used, chosen = np.zeros(len(counts), bool), set[int](), []
    in_row: dict[int, list[int]] = {}
    for entry in candidates.tolist():
        in_row.setdefault(int(rows[entry]), []).append(int(owners[entry]))
    for entry in candidates[np.lexsort((-needs, lengths[owners[candidates]]))].tolist():
        row, variable = int(rows[entry]), int(owners[entry])
        if not is_blocked[row] and variable not in used:
            chosen.append(entry)
            used.update(in_row[row])
            is_blocked[rows[slice(*program.matrix.start[variable : variable + 2])]] = True
    return np.array(chosen, np.int64)
