"""The optional list of all legs, which shows those that no pairing covers."""

import os
from pathlib import Path
from typing import Any

from gpusa.errors import InputError
from gpusa.io import source
from gpusa.io.tables.decoding import grid_of_bytes
from gpusa.io.tables.headers import is_leg_header, shown_rows


def listed_legs(legs: Any) -> list[str] | None:
    """From a list, or from a file with a leg in the first cell of each line."""
    if not isinstance(legs, str | os.PathLike):
        return None if legs is None else list(dict.fromkeys(map(str, legs)))
    try:
        data = source.load(Path(legs))
        data = data if data.startswith(source.WORKBOOK_MAGIC) else source.normalised(data)
        rows = [cells for _, cells in shown_rows(grid_of_bytes(data))]
    except InputError as error:
        raise InputError(f"the list of legs, {legs}: {error}") from None
    for start, cells in enumerate(rows[:5]):
        if headed := [place for place, cell in enumerate(cells) if is_leg_header(cell)]:
            rows = [row[headed[0] : headed[0] + 1] or [""] for row in rows[start + 1 :]]
            break
    if not rows:
        raise InputError(f"the list of legs, {legs}: the file names no leg")
    listed = rows[0] if len(rows) == 1 else [row[0] for row in rows]
    return list(dict.fromkeys(filter(None, listed)))
