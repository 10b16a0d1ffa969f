"""Reads a solution: gpusa's own files, those of other solvers, or Python values."""

import json
import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpusa.core.arrays import Assignment
from gpusa.core.names import find_names
from gpusa.errors import InputError, OutOfMemory, listing, quoted
from gpusa.io import source
from gpusa.io.files import from_text
from gpusa.io.solutions.solver_styles import (
    NUMBER,
    Entries,
    Stated,
    from_solver_json,
    from_solver_text,
    value_of,
)
from gpusa.io.tables.cells import are_marks
from gpusa.io.tables.decoding import grid_of_bytes
from gpusa.io.tables.headers import plain, shown_rows
from gpusa.problem import Problem
from gpusa.result import FORMAT_VERSION, GeneratedColumn

# MIPLIB, SCIP and Gurobi each state the objective their own way.
_OBJECTIVE = re.compile(rf"(?:=obj=|.*\bobjective value\s*[:=]?|objective)\s*({NUMBER})$", re.I)
_ASIDE = re.compile(r"#|=infeas=|solution status:|no solution", re.I)
_ENTRY = re.compile(rf"(.*?\S)\s+({NUMBER})(?:\s+\(obj:.*\))?$")
_NAME_HEADERS = ("column", "name", "variable", "var", "varname", "pairing", "route")
_VALUE_HEADERS = ("value", "solution", "x", "val", "varvalue", "activity", "level", "primal")
_NAME = f"({'|'.join(_NAME_HEADERS)})"
_TABLE_HEADER = re.compile(
    rf'(^|[,;\t])[ "]*{_NAME}[ "]*[,;\t]|[,;][ "]*{_NAME}[ "]*$', re.I | re.M
)


@dataclass(frozen=True)
class Choice:
    assignment: Assignment
    unknown: list[str]
    objective: float | None


def choice_of(solution: Any, problem: Problem) -> Choice:
    """Matches a solution to the problem's columns. A column that is listed twice counts twice."""
    stated, count = _as_meant(stated_of(solution), problem), problem.shape[1]
    names = [key for key, _ in stated.entries if isinstance(key, str)]
    places = dict(zip(names, find_names(problem.column_names, names), strict=True))
    is_foreign = bool(names) and not any(place is not None for place in places.values())
    if is_foreign and len(places) == count and all(re.fullmatch(r"X\d{7}", n) for n in names):
        # PuLP numbers the variables for its solver, in the order of their names.
        order = sorted(range(count), key=problem.column_names.__getitem__)
        places = dict(zip(sorted(places), order, strict=True))
    elif is_foreign and stated.guessed:
        raise InputError(
            f"{_label(solution)}: this is not understood as a solution of the problem, which has "
            f"no column named {listing(map(quoted, places), 3)}"
        )
    if stated.column_count not in (None, count):
        raise InputError(
            f"{_label(solution)}: this gives {stated.column_count} columns by position, "
            f"and the problem has {count}"
        )
    rows = set(problem.row_names) if stated.loose and None in places.values() else set()
    assignment: Counter[int] = Counter()
    unknown = []
    for key, value in stated.entries:
        place = places[key] if isinstance(key, str) else key if 0 <= key < count else None
        # Other solvers leave whole values a little off.
        if abs(value - round(value)) <= 1e-5 and (place is None or not problem.continuous[place]):
            value = round(value)
        if value and place is None and key not in rows:
            unknown.append(str(key))
        elif value and place is not None:
            assignment[place] += value  # type: ignore[assignment]
    columns = sorted(assignment)
    values = np.array([assignment[column] for column in columns], float)
    objective = stated.objective
    if stated.loose and objective is not None:
        cost = problem.costs[columns] @ values + problem.constant
        meant = (sign * objective + k * problem.constant for sign in (1, -1) for k in (0, 1, 2))
        objective = min(meant, key=lambda each: abs(each - cost))
    return Choice(Assignment(np.array(columns, np.int64), values), unknown, objective)


def _as_meant(stated: Stated, problem: Problem) -> Stated:
    """A list of whole numbers holds positions, unless only a value for each column makes sense."""
    if not stated.may_be_values:
        return stated
    listed, count = [int(key) for key, _ in stated.entries], problem.shape[1]
    times = Counter(listed)
    are_positions = all(
        0 <= j < count and n <= max(problem.column_upper[j], 1) for j, n in times.items()
    )
    are_values = len(listed) == count and bool(
        np.all((problem.column_lower <= listed) & (problem.column_upper >= listed))
    )
    if are_positions and are_values and len(times) < count:
        raise InputError("the list may hold positions or each column's value; give it as a dict")
    is_zero_one = times.keys() <= {0, 1} and len(listed) > 2
    if not are_positions and (are_values or is_zero_one):
        return Stated(list(enumerate(map(float, listed))), column_count=len(listed))
    return stated


def _label(solution: Any) -> str:
    return str(solution) if isinstance(solution, str | os.PathLike) else "the solution"


def stated_of(solution: Any) -> Stated:
    if isinstance(solution, Stated):
        return solution
    if isinstance(solution, str | os.PathLike):
        try:
            return _read(source.load(Path(solution)))
        except InputError as error:
            raise InputError(f"{solution}: {error}") from None
        except MemoryError:
            raise OutOfMemory(f"{solution}: out of memory while reading it") from None
    if hasattr(solution, "columns") and hasattr(solution, "indices"):
        entries: Entries = list(zip(solution.columns, solution.values, strict=True))
        return Stated(
            entries, solution.objective, generated=tuple(getattr(solution, "generated", ()))
        )
    if not isinstance(solution, Iterable):
        raise InputError(f"a solution cannot be a {type(solution).__name__}")
    index = getattr(solution, "index", None)  # A pandas Series may have the names there.
    is_named = isinstance(index, Iterable) and all(isinstance(name, str) for name in index)
    listed = list(solution)
    if isinstance(solution, Mapping) or (is_named and not any(isinstance(v, str) for v in listed)):
        pairs = solution.items()  # type: ignore[attr-defined]
        return Stated([(_key(k), _value(value, k)) for k, value in pairs])
    if listed and all(isinstance(each, numbers.Real | np.bool_) for each in listed):
        if all(
            isinstance(each, numbers.Integral) and not isinstance(each, bool) for each in listed
        ):
            return Stated([(int(each), 1.0) for each in listed], may_be_values=True)
        return Stated([(j, _value(x, j)) for j, x in enumerate(listed)], column_count=len(listed))
    return Stated([(_key(key), 1.0) for key in listed])


def _value(value: Any, key: Any) -> float:
    return value_of(
        int(value) if isinstance(value, bool | np.bool_) else value, f"column {quoted(key)}"
    )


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


def _read(data: bytes) -> Stated:
    if data.startswith(source.WORKBOOK_MAGIC):
        return _from_table(data)
    data = source.normalised(data)
    text = source.decoded(data)[0]
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r'\s*(\{|\[\s*["\d\]])', text):
        return _from_json(text)
    if text.startswith("=obj="):
        return _from_lines(text)
    if stated := from_solver_text(text):
        return stated
    return _from_table(data) if _TABLE_HEADER.search(text[:2000]) else _from_lines(text)


def _from_json(text: str) -> Stated:
    stored = source.parsed_json(text)
    if isinstance(stored, dict) and (stated := from_solver_json(stored)):
        return stated
    if isinstance(stored, list) or not {"columns", "indices", "format_version"} & stored.keys():
        return replace(stated_of(stored), guessed=True)
    if stored.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"format_version {quoted(stored['format_version'])} needs a newer gpusa")
    keys = stored.get("columns") or stored.get("indices", [])
    values = stored.get("values") or [1] * len(keys) if isinstance(keys, list) else None
    if not isinstance(values, list) or len(values) != len(keys):
        raise InputError('"columns" and "values" must be lists of one length')
    objective = stored.get("objective")
    try:
        generated = tuple(GeneratedColumn(**each) for each in stored.get("generated", ()))
    except TypeError:
        raise InputError('"generated" must list columns with a name, a cost and rows') from None
    return Stated(
        [(_key(k), value_of(v, f"column {quoted(k)}")) for k, v in zip(keys, values, strict=True)],
        None if objective is None else value_of(objective, "objective"),
        generated=generated,
    )


def _from_table(data: bytes) -> Stated:
    grid = grid_of_bytes(data)
    rows = grid.rows()
    for start, (line, cells) in enumerate(rows):
        header = list(map(plain, cells))
        if not (names := [header.index(name) for name in _NAME_HEADERS if name in header]):
            continue
        values = [header.index(name) for name in _VALUE_HEADERS if name in header]
        for place in range(len(header)) if not values else ():
            marks = set(grid.columns[place][start + 1 :])
            if (
                header[place] != "cost"
                and place != names[0]
                and are_marks(marks)
                and len(marks) > 1
            ):
                raise InputError(
                    f"{grid.unit} {line}: if {quoted(cells[place])} holds the values, "
                    "head it 'value'; else remove it"
                )
        entries: Entries = []
        for at, (number, row) in enumerate(shown_rows(grid)[start + 1 :], start + 1):
            value = grid.columns[values[0]][at] if values else 1
            name = from_text((row + [""] * len(header))[names[0]])
            entries.append((name, value_of(value, f"{grid.unit} {number}")))
        return Stated(entries, guessed=True)
    raise InputError('no header "column" or "name" was found')


def _from_lines(text: str) -> Stated:
    lines = list(enumerate(map(str.strip, text.split("\n")), 1))
    objective = next((float(m[1]) for _, line in lines if (m := _OBJECTIVE.match(line))), None)
    entries: Entries = []
    for number, line in lines:
        if not line or _ASIDE.match(line) or _OBJECTIVE.match(line):
            continue
        entry = _ENTRY.match(line)
        if not entry and len(line.split()) > 1:
            raise InputError(
                f"line {number}: expected a column and its value, found {quoted(line)}"
            )
        name, value = entry.groups() if entry else (line, 1)
        if re.fullmatch(r'"([^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-f]{4})*"', name):
            name = json.loads(name)
        entries.append((name, value_of(value, f"line {number}")))
    if not entries and objective is None:
        raise InputError("the file holds no solution")
    return Stated(entries, objective, guessed=objective is None)
