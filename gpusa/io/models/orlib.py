"""The OR-Library layouts (spp, rail, scp) and CSPLib's bus layout."""

import re
from contextlib import suppress

import numpy as np

from gpusa import _native
from gpusa.core import limits
from gpusa.core.arrays import Columns, owners_of
from gpusa.core.names import Numbered
from gpusa.errors import InputError, quoted
from gpusa.io.source import line_at
from gpusa.problem import Problem

_WORD = re.compile(rb"\s*(\S+)")
_RAIL_HINT = (
    "If rows may be covered more than once, as in the OR-Library's rail files, which look the "
    "same, give --format rail."
)


def read_numbers(data: bytes) -> Problem:
    """Tries the layout that the first line suggests, and then the others."""
    first_words = len(data.lstrip()[:200].split(b"\n", 1)[0].split())
    readers = {"spp": read_spp, "bus": read_bus, "scp": read_scp}
    try:
        return readers.pop("bus" if first_words == 3 else "spp")(data)
    except InputError as error:
        # A file that is merely cut off must not pass as another layout by chance.
        if "cut off" in str(error) and len(data) < 200:
            raise
        fitting = {}
        for name, reader in readers.items():
            with suppress(InputError):
                fitting[name] = reader(data)
        if not fitting:
            raise
    if len(fitting) > 1:
        choices = " or ".join(f"--format {name}" for name in fitting)
        raise InputError(f"these numbers fit more than one layout; give {choices}")
    ((name, problem),) = fitting.items()
    if name != "spp":
        what = "set covering" if name == "scp" else "a header of three numbers and rows from 0"
        problem._notices = (f"The file was read as {what} (--format {name}).",)
    return problem


def read_spp(data: bytes) -> Problem:
    problem = _read_from_one_or_zero(data, row_upper=1)
    problem._infeasible_hint = _RAIL_HINT
    return problem


def read_rail(data: bytes) -> Problem:
    return _read_from_one_or_zero(data, row_upper=np.inf)


def _read_from_one_or_zero(data: bytes, row_upper: float) -> Problem:
    try:
        return _read_by_column(data, header_words=2, base=1, row_upper=row_upper)
    except InputError as error:
        try:
            problem = _read_by_column(data, header_words=2, base=0, row_upper=row_upper)
        except InputError:
            raise error from None
        if not np.bincount(problem._columns.rows, minlength=problem.shape[0]).all():
            raise  # With a row that nothing covers, the 0 is more likely a slip.
    problem._notices = ("The file has a row 0, so its rows were counted from 0.",)
    return problem


def read_bus(data: bytes) -> Problem:
    """The header's third number is a hint at the optimum, and is not used."""
    return _read_by_column(data, header_words=3, base=0, row_upper=1)


def read_scp(data: bytes) -> Problem:
    rows, columns, position = _read_header(data, 2)
    costs = _native.scan_records(data, position, columns, True, False, 1, 0)
    _check(costs, data, "column", columns)
    lists = _native.scan_records(data, costs.position, rows, False, True, 1, columns)
    _check(lists, data, "row", rows, range(1, columns + 1))
    _check_end(data, lists.position, f"{rows} rows")
    return Problem(
        costs.costs,
        Columns.from_entries((rows, columns), owners_of(lists.start), lists.indices),
        row_upper=np.inf,
        row_names=Numbered("r", rows, 1),
        column_names=Numbered("x", columns, 1),
    )


def _read_by_column(data: bytes, header_words: int, base: int, row_upper: float) -> Problem:
    rows, columns, position = _read_header(data, header_words)
    scan = _native.scan_records(data, position, columns, True, True, base, rows)
    _check(scan, data, "column", columns, range(base, base + rows))
    _check_end(data, scan.position, f"{columns} columns")
    return Problem(
        scan.costs,
        Columns(rows, scan.start, scan.indices),
        row_upper=row_upper,
        row_names=Numbered("r", rows, base),
        column_names=Numbered("x", columns, 1),
    )


def _read_header(data: bytes, words: int) -> tuple[int, int, int]:
    numbers, position = [], 0
    for what in ("number of rows", "number of columns", "hint")[:words]:
        word = _WORD.match(data, position)
        if not word:
            raise InputError(f"line {line_at(data, position)}: cut off before the {what}")
        position = word.end()
        if not word[1].isdigit() or len(word[1]) > 30:
            found = _shown(data, word.start(1))
            raise InputError(f"line {line_at(data, position)}: expected the {what}, found {found}")
        numbers.append(int(word[1]))
    try:
        limits.check_size(*numbers[:2])
    except InputError as error:
        raise InputError(f"line {line_at(data, position)}: {error}") from None
    return numbers[0], numbers[1], position


def _check(
    scan: _native.Scan, data: bytes, record: str, count: int, indices: range = range(0)
) -> None:
    if not scan.fault:
        return
    word, which = _shown(data, scan.position), f"{record} {scan.record + 1}"
    other = "row" if record == "column" else "column"
    span = f"{indices.start} to {indices.stop - 1}"
    # In the order of ScanFault in gpusa/native/io/scanner.h.
    faults = (
        f"the file is cut off in {which} of the {count} that its header promises",
        f"the cost of {which} is {word}, not a finite number",
        f"{which} should next give its number of {other}s (at most {len(indices)}), not {word}",
        f"{which} names {other} {word}, but {other}s run from {span}",
        f"{which} names {other} {word} twice",
    )
    raise InputError(
        f"line {line_at(data, min(scan.position, len(data) - 1))}: {faults[scan.fault - 1]}"
    )


def _check_end(data: bytes, position: int, promised: str) -> None:
    if word := _WORD.match(data, position):
        line, found = line_at(data, word.end()), _shown(data, position)
        raise InputError(f"line {line}: {found} follows the {promised} that the header promises")


def _shown(data: bytes, position: int) -> str:
    word = _WORD.match(data, position, position + 4096)
    return quoted(word[1].decode(errors="replace")) if word else "nothing"
