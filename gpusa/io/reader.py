"""`gpusa.read`: recognise a problem file by its content, and read it."""

import os
import re
from pathlib import Path
from typing import Any

from gpusa.errors import InputError, OutOfMemory
from gpusa.io import source
from gpusa.io.models import mps_lp, orlib
from gpusa.options import FORMATS, TableOptions
from gpusa.problem import Problem

_NUMBER_READERS = {
    "numbers": orlib.read_numbers,
    "spp": orlib.read_spp,
    "rail": orlib.read_rail,
    "scp": orlib.read_scp,
    "bus": orlib.read_bus,
}
_HEAD = 1 << 16
_SIGNATURES = {
    "numbers": re.compile(rb"\A\s*\d+\s+(-?\d+(\s|\Z)|\Z)"),
    "mps": re.compile(rb"^(ROWS\s*^[\s*]*[NELG*]\s|NAME\b.*\s+^(ROWS|OBJSEN[SC]E)\b)", re.I | re.M),
    "lp": re.compile(rb"\A\s*(\\|(min|max)(imi[sz]e|imum)?[\s:\\])", re.I),
}


def read(
    file: Any, *, format: str | None = None, encoding: str | None = None, **table: Any
) -> Problem:
    """Read a problem from a path (`-` is standard input), an open file or a pandas DataFrame.

    The format and any compression are recognised from the content. The keywords for tables
    (`cost_column`, `legs` and others) are described in docs/formats.md.
    """
    options = TableOptions.from_keywords(table)
    if format is not None and format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if hasattr(file, "itertuples"):
        from gpusa.io.tables.grid import grid_of_frame
        from gpusa.io.tables.pairings import read_table

        return read_table(grid_of_frame(file), options)
    if isinstance(file, str | os.PathLike):
        file = Path(file)
    elif not hasattr(file, "read"):
        raise InputError(f"cannot read a problem from a {type(file).__name__}")
    label = file if isinstance(file, Path) else getattr(file, "name", "the stream")
    label = "standard input" if str(file) == "-" else label
    try:
        return _read_bytes(source.load(file), format, encoding, options)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    except MemoryError:
        raise OutOfMemory(f"{label}: out of memory while reading it") from None


def _read_bytes(
    data: bytes, format: str | None, encoding: str | None, options: TableOptions
) -> Problem:
    if format is None and data.startswith(source.WORKBOOK_MAGIC):
        format = "xlsx"
    if format != "xlsx":
        data = source.normalised(data, encoding)
        if not data or data.isspace():
            raise InputError("the file is empty")
    format = format or _recognised(data)
    if format in _NUMBER_READERS:
        options.refuse_any()
        return _NUMBER_READERS[format](data)
    if format in ("mps", "lp"):
        options.refuse_any()
        data, notices = source.as_utf8(data)
        problem = mps_lp.read_mps(data) if format == "mps" else mps_lp.read_lp(data)
        problem._notices += notices
        return problem
    from gpusa.core.collection import no_collection
    from gpusa.io.tables.decoding import USE_SHEET_FLAG, grid_of_bytes
    from gpusa.io.tables.pairings import read_table

    with no_collection():
        return read_table(grid_of_bytes(data, options.sheet, USE_SHEET_FLAG), options)


def _recognised(data: bytes) -> str:
    head = data[:_HEAD]
    if mps_lp.LP_SOLVE_OPENING.match(head):
        return "lp"
    return next((name for name, mark in _SIGNATURES.items() if mark.search(head)), "csv")
