"""What a table's cells mean: costs as people write them, and lists of legs."""

import ast
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from gpusa.core.arrays import Reals
from gpusa.errors import InputError, quoted

_SIGNS = re.compile(r"[$€£¥\s'\u2019]|^(usd|eur|gbp|chf)|(usd|eur|gbp|chf)$")
_PATTERNS = {
    "point": re.compile(
        r"[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?)(e[-+]?\d+)?"
    ),
    "comma": re.compile(r"[-+]?(\d+,?\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)(e[-+]?\d+)?"),
}
_PLAIN_LIST = re.compile(r"""\[('[^'\\]*'(, |(?=\])))*\]""")
_MARKS = dict.fromkeys(("x", "true", "yes", "y"), True)
_MARKS |= dict.fromkeys(("", "false", "no", "n", "-"), False)


@lru_cache(1024)
def mark_of(cell: str) -> bool | None:
    """What a cell says as a 1 or a 0, however that is spelled. None if it is neither."""
    text = unicodedata.normalize("NFKC", cell).lower()
    with suppress(ValueError):
        return {1.0: True, 0.0: False}.get(float(text.replace(",", ".")))
    return _MARKS.get(text)


def are_marks(cells: Iterable[str]) -> bool:
    return all(mark_of(cell) is not None for cell in cells)


def read_costs(
    cells: list[str], place: Callable[[int], str], decimal: str | None, delimiter: str
) -> Reals:
    """The decimal mark is the one that reads every cell. If both do and differ, the user picks."""
    has_point = decimal == "point" or (decimal is None and delimiter != ";")
    if re.fullmatch(r"[-0-9.]*" if has_point else r"[-0-9]*", "".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    distinct = list(dict.fromkeys(cells))
    costs = _spelled_costs(
        distinct, lambda at: place(cells.index(distinct[at])), decimal, delimiter
    )
    return np.fromiter(map(dict(zip(distinct, costs, strict=True)).get, cells), float, len(cells))


def _spelled_costs(
    cells: list[str], place: Callable[[int], str], decimal: str | None, delimiter: str
) -> list[float]:
    texts = [_bare(cell) for cell in cells]
    marks = [decimal] if decimal else ["point", "comma"]
    fits = {mark: [bool(_PATTERNS[mark].fullmatch(text)) for text in texts] for mark in marks}
    likeliest = max(marks, key=lambda mark: sum(fits[mark]))
    if not all(fits[likeliest]):
        at = fits[likeliest].index(False)
        fault = "is empty" if not cells[at] else f"is {quoted(cells[at])}, not a finite number"
        if any(pattern.fullmatch(texts[at]) for pattern in _PATTERNS.values()):
            fault = f"is {quoted(cells[at])}, but the decimal mark is a {likeliest}"
        raise InputError(f"{place(at)}: the cost {fault}")
    readings = [[_number(text, mark) for text in texts] for mark in marks if all(fits[mark])]
    for at, (first, other) in enumerate(zip(readings[0], readings[-1], strict=True)):
        # Where commas part the cells, a point in a number is a decimal point.
        if first != other and (delimiter == ";" or "," in texts[at]):
            raise InputError(
                f"{place(at)}: the cost {quoted(cells[at])} may mean {first:g} or {other:g}; "
                "give --decimal point or --decimal comma"
            )
        if not math.isfinite(first):
            raise InputError(f"{place(at)}: the cost is {quoted(cells[at])}, not a finite number")
    return readings[0]


def _bare(cell: str) -> str:
    text = _SIGNS.sub("", unicodedata.normalize("NFKC", cell).lower()).replace("\u2212", "-")
    return f"-{text[1:-1]}" if text[:1] == "(" and text[-1:] == ")" else text


def _number(text: str, mark: str) -> float:
    return float(
        text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
    )


def find_separator(cells: list[str]) -> str | None:
    """One separator for the whole column, so that a leg's name may hold a lesser one."""
    plain = "\0".join(cells)
    if has_brackets(plain):
        plain = "\0".join(cell for cell in cells if not _is_bracketed(cell))
    return next((mark for mark in (";", ",", "|", "->", "\u2192", "\n") if mark in plain), None)


def has_brackets(text: str) -> bool:
    return any(bracket in text for bracket in "[({")


def spaces_part_legs(cells: list[str]) -> bool:
    """Whether the words of these cells are plainly legs, as in "F1 F2" and unlike "Shop North"."""
    lists = [cell.split() for cell in cells[:: len(cells) // 5000 + 1] if not _is_bracketed(cell)]
    words = {word for legs in lists if len(legs) > 1 for word in legs}
    numbered = [any(map(str.isdigit, word)) for word in words]
    coded = all(len(word) == 1 or (word.isupper() and not word.isalpha()) for word in words)
    if all(numbered) or (coded and not any(numbered)):
        return True
    # Legs turn up alone, or both at the start of a list and later in another.
    firsts = {legs[0] for legs in lists if len(legs) > 1}
    free = {legs[0] for legs in lists if len(legs) == 1}
    free |= {word for legs in lists for word in legs[1:] if word in firsts}
    return len(free & words) >= len(words) / 3


def split_legs(cell: str, separator: str | None) -> list[str]:
    """Without a separator, spaces separate."""
    if _PLAIN_LIST.fullmatch(cell):
        return [leg.strip() for leg in cell[2:-2].split("', '")] if len(cell) > 2 else []
    if _is_bracketed(cell):
        try:
            legs = ast.literal_eval(f"[{cell[1:-1]}]")
            if all(isinstance(leg, str | int) for leg in legs):
                return [str(leg).strip() for leg in legs]
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            pass  # As in [F1, F2] or NumPy's [1 2 3].
        cell = cell[1:-1]
        separator = separator or find_separator([cell])
    elif cell[:1] == "[" and "]" not in cell:
        raise InputError(f"the list {quoted(cell)} is not closed")
    return [leg for piece in cell.split(separator) if (leg := piece.strip().strip("'\""))]


def _is_bracketed(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("[]", "()", "{}")
