"""MPS files, free and fixed."""

import math
from collections.abc import Callable

from gpusa.errors import InputError, quoted
from gpusa.io.linear import LinearModel, parse_number
from gpusa.problem import Problem

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, None))
_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
_UNSUPPORTED = {"SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"}
_UNSUPPORTED |= {"INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS", "USERCUTS"}
_OBJECTIVE, _IGNORED = -1, -2


def read_mps(text: str) -> Problem:
    """Fields are split at spaces; if that fails, by the fixed columns, which allow spaced names."""
    lines = text.split("\n")
    failures = []
    for split in (str.split, _fixed_fields):
        parser = _Parser()
        try:
            parser.parse(lines, split)
        except InputError as error:
            failures.append((parser.line, str(error)))
        else:
            return parser.finish()
    line, message = max(failures, key=lambda failure: failure[0])
    raise InputError(f"line {line}: {message}")


def _fixed_fields(line: str) -> list[str]:
    if not line[0].isspace():
        return line.split()
    if line[3:4].strip() or line[12:14].strip() or line[22:24].strip() or line[36:39].strip():
        raise InputError("the fields are not in the fixed columns")
    return [field for first, last in _FIXED_FIELDS if (field := line[first:last].strip())]


class _Parser:
    def __init__(self) -> None:
        self.model = LinearModel()
        self.line = 0
        self._rows: dict[str, int] = {}
        self._senses: list[str] = []
        self._objective_name: str | None = None
        self._right_sides: dict[int, float] = {}
        self._ranges: dict[int, float] = {}
        self._set_names: dict[str, str] = {}
        self._in_integers = False
        self._column_name, self._column = "", -1
        self._column_rows: set[str] = set()

    def parse(self, lines: list[str], split: Callable[[str], list[str]]) -> None:
        sections = {
            "NAME": self._outside,
            "OBJSENSE": self._sense,
            "OBJSENCE": self._sense,
            "OBJNAME": self._objective,
            "ROWS": self._row,
            "COLUMNS": self._entries,
            "RHS": lambda fields: self._row_values(fields, "RHS", self._right_sides),
            "RANGES": lambda fields: self._row_values(fields, "RANGES", self._ranges),
            "BOUNDS": self._bound,
        }
        handle: Callable[[list[str]], None] = self._outside
        for self.line, line in enumerate(lines, 1):
            if not line or line[0] == "*":
                self._comment(line)
            elif not (fields := split(line)):
                continue
            elif line[0] in " \t" and len(fields) > 1:
                handle(fields)
            elif (word := fields[0].upper()) == "ENDATA":
                return
            elif word in _UNSUPPORTED and len(fields) <= 2 and len(self._rows):
                raise InputError(f"the section {word} is not supported")
            elif word in sections and (len(fields) == 1 or not self._rows):
                handle = sections[word]
                if word.startswith("OBJ") and len(fields) > 1:
                    handle(fields[1:])
            else:
                handle(fields)
        self.line -= not lines[-1]
        raise InputError("the file is cut off: it ends without ENDATA")

    def finish(self) -> Problem:
        model = self.model
        model.constant = -self._right_sides.get(_OBJECTIVE, 0.0)
        for row, sense in enumerate(self._senses):
            side, width = self._right_sides.get(row, 0.0), self._ranges.get(row)
            if sense == "E":
                sense = "G" if (width := width or 0.0) >= 0 else "L"
            room = math.inf if width is None else abs(width)
            model.row_lower[row] = (
                side if sense == "G" else side - room if room < math.inf else -room
            )
            model.row_upper[row] = (
                side if sense == "L" else side + room if room < math.inf else room
            )
        for column in model.integers - model.upper.keys() - model.lower.keys():
            model.upper[column] = 1.0  # Between markers, a column without bounds is binary.
        return model.to_problem()

    def _comment(self, line: str) -> None:
        if line.strip().upper() == "*SENSE:MAXIMIZE":  # PuLP states the sense only here.
            self.model.maximize = True

    def _outside(self, fields: list[str]) -> None:
        raise InputError(f"expected a section such as ROWS, found {quoted(fields[0])}")

    def _sense(self, fields: list[str]) -> None:
        if fields[0].upper() not in _SENSES:
            raise InputError(f"expected MAX or MIN, found {quoted(fields[0])}")
        self.model.maximize = _SENSES[fields[0].upper()]

    def _objective(self, fields: list[str]) -> None:
        self._objective_name = fields[0]

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "E", "L", "G"):
            raise InputError(f"expected N, E, L or G and a name, found {quoted(' '.join(fields))}")
        sense, name = fields[0].upper(), fields[1]
        if name in self._rows:
            raise InputError(f"row {quoted(name)} is declared twice")
        if sense == "N":
            self._objective_name = self._objective_name or name
            self._rows[name] = _OBJECTIVE if name == self._objective_name else _IGNORED
        else:
            self._rows[name] = self.model.add_row(name, 0.0, 0.0)
            self._senses.append(sense)

    def _entries(self, fields: list[str]) -> None:
        model = self.model
        if len(fields) not in (3, 5):
            found = quoted(" ".join(fields))
            raise InputError(f"expected a column, then rows with their values; found {found}")
        if fields[0] != self._column_name and self._begin_column(fields):
            return
        for at in (1,) if len(fields) == 3 else (1, 3):
            name, word = fields[at], fields[at + 1]
            row = self._rows.get(name)
            if row is None or name in self._column_rows:
                self._find_row(name)
                raise InputError(f"column {quoted(fields[0])} has row {quoted(name)} twice")
            self._column_rows.add(name)
            value = 1.0 if word == "1" else parse_number(word)
            if row >= 0:
                model.entry_rows.append(row)
                model.entry_columns.append(self._column)
                model.entry_values.append(value)
            elif row == _OBJECTIVE:
                model.costs[self._column] = value

    def _begin_column(self, fields: list[str]) -> bool:
        """True if the line is a marker instead."""
        if fields[1].strip("'").upper() == "MARKER" and fields[1] not in self._rows:
            marker = fields[2].strip("'").upper()
            if marker not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {quoted(marker)} is not supported")
            self._in_integers = marker == "INTORG"
            return True
        if fields[0] in self.model.columns:
            first = self.model.first_lines[self.model.columns[fields[0]]]
            raise InputError(f"column {quoted(fields[0])} was already given at line {first}")
        self._column_name, self._column = fields[0], self.model.column(fields[0], self.line)
        self._column_rows = set()
        if self._in_integers:
            self.model.integers.add(self._column)
        return False

    def _find_row(self, name: str) -> int:
        if name not in self._rows:
            raise InputError(f"row {quoted(name)} is not declared under ROWS")
        return self._rows[name]

    def _one_set(self, section: str, name: str) -> None:
        if self._set_names.setdefault(section, name) != name:
            raise InputError(f"a second {section} set, {quoted(name)}, is not supported")

    def _row_values(self, fields: list[str], section: str, values: dict[int, float]) -> None:
        if not 2 <= len(fields) <= 5:
            raise InputError(f"expected rows with their values, found {quoted(' '.join(fields))}")
        if len(fields) % 2:
            self._one_set(section, fields.pop(0))
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            row = self._find_row(name)
            if row in values and row != _IGNORED:
                raise InputError(f"row {quoted(name)} stands twice under {section}")
            values[row] = parse_number(word, infinite=row != _OBJECTIVE)

    def _bound(self, fields: list[str]) -> None:
        model, kind = self.model, fields[0].upper()
        needs_value = kind in ("UP", "LO", "FX", "UI", "LI")
        if not needs_value and kind not in ("BV", "MI", "PL", "FR"):
            raise InputError(f"the bound type {quoted(fields[0])} is not supported")
        if not 2 + needs_value <= len(fields) <= 4:
            raise InputError(f"expected a column and its bound, found {quoted(' '.join(fields))}")
        # The set's name is optional, and so is a value after BV.
        value_last = needs_value or len(fields) == 4
        value_last |= (
            len(fields) == 3 and fields[2] not in model.columns and fields[1] in model.columns
        )
        name = fields[-1 - value_last]
        if name not in model.columns:
            raise InputError(f"column {quoted(name)} is not declared under COLUMNS")
        column = model.columns[name]
        value = parse_number(fields[-1], infinite=True) if needs_value else math.inf
        if kind in ("BV", "UI", "LI"):
            model.integers.add(column)
        if kind in ("UP", "UI", "FX", "PL", "FR", "BV"):
            model.upper[column] = 1.0 if kind == "BV" else value
        if kind in ("LO", "LI", "FX", "BV"):
            model.lower[column] = 0.0 if kind == "BV" else value
        if kind in ("MI", "FR") or (kind == "UP" and value < 0 and column not in model.lower):
            model.lower[column] = -math.inf
