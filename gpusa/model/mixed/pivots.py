"""Which continuous variables to remove by substitution, and by which equations."""

import numpy as np

from gpusa.model.mixed.program import Program


def choose_pivots(program: Program) -> dict[int, int]:
    """The equation of each variable, for one round in which no definition uses another.

    An equation defines the variable that has the most to make up for in it.
    """
    rows, owners, values = program.entries
    is_loose, lengths = program.loose[owners], np.diff(program.matrix.start)
    counts, sides = program.row_sums(is_loose), program.row_lower[rows]
    candidates = np.flatnonzero(is_loose & (sides == program.row_upper[rows]))
    spans = [
        program.row_sums(np.where(is_loose, 0, side(values, 0)))
        for side in (np.minimum, np.maximum)
    ]
    needs = np.where(values > 0, sides - spans[0][rows], spans[1][rows] - sides)[candidates]
    is_blocked, used, chosen = np.zeros(len(counts), bool), set[int](), {}
    in_row: dict[int, list[int]] = {}
    for entry in candidates.tolist():
        in_row.setdefault(int(rows[entry]), []).append(int(owners[entry]))
    for entry in candidates[np.lexsort((-needs, lengths[owners[candidates]]))].tolist():
        row, variable = int(rows[entry]), int(owners[entry])
        if not is_blocked[row] and variable not in used:
            chosen[variable] = row
            used.update(in_row[row])
            is_blocked[program.rows_of(variable)] = True
    return chosen
