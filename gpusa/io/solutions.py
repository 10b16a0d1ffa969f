"""Reads a solution: gpusa's own files, those of other solvers, or Python values."""

import json
import math
import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpusa.arrays import Levels
from gpusa.errors import InputError, quoted
from gpusa.io import source
from gpusa.io.files import from_text
from gpusa.io.grid import grid_of_bytes
from gpusa.names import find_names
from gpusa.problem import Problem
from gpusa.result import FORMAT_VERSION

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# MIPLIB, SCIP, Gurobi, HiGHS and CBC each state the objective their own way.
_OBJECTIVE = re.compile(rf"(?:=obj=|.*\bobjective value\s*[:=]?|objective)\s*({_NUMBER})$", re.I)
_ASIDE = re.compile(r"#|=infeas=|solution status:|no solution", re.I)
_ENTRY = re.compile(rf"(.*?\S)\s+({_NUMBER})(?:\s+\(obj:.*\))?$")
_CBC_ENTRY = re.compile(rf"\**\s*\d+\s+(\S+)\s+({_NUMBER})\s+{_NUMBER}$")
_XML_ENTRY = re.compile(r'<variable\s[^>]*?name="([^"]*)"[^>]*?value="([^"]*)"')
_TABLE_HEADER = re.compile(
    r'(^|[,;\t])[ "]*(column|name)[ "]*[,;\t]|[,;][ "]*(column|name)[ "]*$', re.I | re.M
)
Entries = list[tuple[str | int, float]]


@dataclass(frozen=True)
class Stated:
    """A solution as its source gives it: columns by name or position, with their values."""

    entries: Entries
    objective: float | None = None


@dataclass(frozen=True)
class Choice:
    levels: Levels
    unknown: list[str]
    objective: float | None


def choice_of(solution: Any, problem: Problem) -> Choice:
    """Matches a solution to the problem's columns. A column that is listed twice counts twice."""
    stated = stated_of(solution)
    names = [key for key, _ in stated.entries if isinstance(key, str)]
    places = dict(zip(names, find_names(problem.column_names, names), strict=True))
    levels: Counter[int] = Counter()
    unknown = []
    for key, value in stated.entries:
        place = (
            places[key] if isinstance(key, str) else key if 0 <= key < problem.shape[1] else None
        )
        # Other solvers leave whole values a little off.
        value = round(value) if abs(value - round(value)) <= 1e-5 else value
        if value and place is None:
            unknown.append(str(key))
        elif value and place is not None:
            levels[place] += value  # type: ignore[assignment]
    columns = sorted(levels)
    values = np.array([levels[column] for column in columns], float)
    return Choice(Levels(np.array(columns, np.int64), values), unknown, stated.objective)


def stated_of(solution: Any) -> Stated:
    if isinstance(solution, Stated):
        return solution
    if isinstance(solution, str | os.PathLike):
        try:
            return _read(source.load(Path(solution)))
        except InputError as error:
            raise InputError(f"{solution}: {error}") from None
    if hasattr(solution, "columns") and hasattr(solution, "indices"):
        return Stated(list(zip(solution.columns, solution.values, strict=True)), solution.objective)
    if not isinstance(solution, Iterable):
        raise InputError(f"a solution cannot be a {type(solution).__name__}")
    pairs = solution.items() if isinstance(solution, Mapping) else ((key, 1) for key in solution)
    return Stated([(_key(key), _value(value, f"column {quoted(key)}")) for key, value in pairs])


def sol_name(name: str) -> str:
    """A name that a .sol file's reader would take for something else becomes a JSON string."""
    line = f"{name} 1"
    mistaken = _ASIDE.match(line) or _OBJECTIVE.match(line)
    plain = name.isprintable() and name == name.strip() and name[:1] not in '"='
    return name if plain and not mistaken else json.dumps(name)


def _key(key: Any) -> str | int:
    if isinstance(key, bool) or not isinstance(key, str | numbers.Integral):
        raise InputError(f"a column is given by its name or position, not by {quoted(key)}")
    return key if isinstance(key, str) else int(key)


def _value(given: Any, place: str) -> float:
    try:
        if math.isfinite(value := float(str(given).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: the value {quoted(given)} is not a finite number")


def _read(data: bytes) -> Stated:
    if data.startswith(source.ZIP_MAGIC):
        return _from_table(data)
    data = source.normalised(data)
    text = source.decoded(data)[0]
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r'\s*(\{|\[\s*["\d\]])', text):
        return _from_json(text)
    if text.lstrip().startswith("<?xml"):
        from html import unescape

        return stated_of({unescape(name): value for name, value in _XML_ENTRY.findall(text)})
    if _TABLE_HEADER.search(text[:2000]) and not text.startswith("=obj="):
        return _from_table(data)
    return _from_lines(text)


def _from_json(text: str) -> Stated:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    if isinstance(stored, list) or not {"columns", "indices", "status"} & stored.keys():
        return stated_of(stored)
    if stored.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"format_version {quoted(stored['format_version'])} needs a newer gpusa")
    keys = stored.get("columns") or stored.get("indices", [])
    values = stored.get("values") or [1] * len(keys) if isinstance(keys, list) else None
    if not isinstance(values, list) or len(values) != len(keys):
        raise InputError('"columns" and "values" must be lists of one length')
    objective = stored.get("objective")
    return Stated(
        [(_key(k), _value(v, f"column {quoted(k)}")) for k, v in zip(keys, values, strict=True)],
        None if objective is None else _value(objective, "objective"),
    )


def _from_table(data: bytes) -> Stated:
    grid = grid_of_bytes(data, None)
    for start, (_, cells) in enumerate(grid.rows()):
        header = [cell.lower() for cell in cells]
        if names := [k for k, cell in enumerate(header) if cell in ("column", "name")]:
            entries: Entries = []
            for line, row in grid.rows()[start + 1 :]:
                row = row + [""] * len(header)
                value = row[header.index("value")] if "value" in header else 1
                entries.append((from_text(row[names[0]]), _value(value, f"{grid.unit} {line}")))
            return Stated(entries)
    raise InputError('no header "column" or "name" was found')


def _from_lines(text: str) -> Stated:
    lines = list(enumerate(map(str.strip, text.split("\n")), 1))
    objective = next((float(m[1]) for _, line in lines if (m := _OBJECTIVE.match(line))), None)
    is_cbc = " - objective value" in lines[0][1]
    # HiGHS lists the rows and the duals after the columns.
    for number, line in lines:
        if counted := re.match(r"# Columns (-?\d+)$", line):
            lines = lines[number : number + abs(int(counted[1]))]
            break
    entries: Entries = []
    for number, line in lines:
        if not line or _ASIDE.match(line) or _OBJECTIVE.match(line):
            continue
        entry = (_CBC_ENTRY if is_cbc else _ENTRY).match(line)
        if not entry and len(line.split()) > 1:
            raise InputError(
                f"line {number}: expected a column and its value, found {quoted(line)}"
            )
        name, value = entry.groups() if entry else (line, 1)
        if re.fullmatch(r'"([^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-f]{4})*"', name):
            name = json.loads(name)
        entries.append((name, _value(value, f"line {number}")))
    return Stated(entries, objective)
