"""Checks the value of one rule. Each error names the rule's key."""

import math
import numbers
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from gpusa.errors import InputError, listing, quoted

_LARGEST = 1e9


def suggestion(word: str, known: list[str]) -> str:
    near = [name for name in known if name.lower() == word.lower()] or get_close_matches(
        word, known, 1, 0.5
    )
    return f"did you mean {near[0]!r}?" if near else f"there are {listing(known, 40)}"


def choice_of(key: str, value: Any, choices: list[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key} must be {' or '.join(choices)}, not {quoted(value)}")
    return value


def flag_of(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return value


def number_of(
    key: str, value: Any, is_count: bool = False, least: int = 0, may_be_endless: bool = False
) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if may_be_endless and (is_number or isinstance(value, str)) and value in (math.inf, "inf"):
        return math.inf
    if not is_number or not least <= value <= _LARGEST or (is_count and value != int(value)):
        wanted = "a whole number" if is_count else "a number (times are minutes)"
        raise InputError(f"{key} must be {wanted} from {least} to 1e9, not {quoted(value)}")
    return int(value) if value == int(value) else float(value)


def table_of(key: str, table: Any, example: str) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table with lines such as {example}")
    return {str(name): value for name, value in table.items()}
