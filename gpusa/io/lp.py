"""CPLEX LP files, as PuLP, Pyomo, Gurobi and HiGHS write them."""

import math
import re
from collections.abc import Iterator

from gpusa.errors import InputError, quoted
from gpusa.io.linear import LinearModel, parse_number
from gpusa.problem import Problem

_COMMENT = re.compile(r"\\\*.*?\*\\|\\[^\n]*", re.DOTALL)
_SECTION = re.compile(
    r"""\s*(?:(?P<minimize>min(?:imi[sz]e|imum)?)|(?P<maximize>max(?:imi[sz]e|imum)?)
    |(?P<rows>subject\s+to|such\s+that|s\.t\.|st\.?)|(?P<bounds>bounds?)
    |(?P<binary>bin(?:ary|aries)?)|(?P<general>gen(?:erals?)?|integers?)|(?P<end>end)
    |(?P<unsupported>semi-continuous|semis?|sos|lazy\s+constraints|user\s+cuts|pwlobj))
    (?:\s*:?\s*$|\s+(?![\s:<>=]))""",
    re.IGNORECASE | re.VERBOSE,
)
_TOKEN = re.compile(
    r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[<>=]+|[-+:*^]|[^\s<>=+\-:*^]+", re.ASCII
)
_RELATIONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "=", "==": "="}
_MIRRORED = {"<": ">", ">": "<", "=": "="}
_INFINITY = ("inf", "infinity")


def read_lp(text: str) -> Problem:
    parser = _Parser(text)
    try:
        parser.parse()
    except InputError as error:
        raise InputError(f"line {parser.line}: {error}") from None
    return parser.model.to_problem()


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    """Words and their lines. A section's keyword comes as its name after a space."""
    plain = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    number, previous, in_objective = 0, "", True
    for number, line in enumerate(plain.rstrip().split("\n"), 1):
        section = _SECTION.match(line)
        sense = section is not None and section.lastgroup in ("minimize", "maximize")
        # After a sign, or as a second objective, a keyword is a variable's name.
        if section and previous not in ("+", "-") and (in_objective or not sense):
            in_objective = False
            yield f" {section.lastgroup}", number
            line = line[section.end() :]
        for previous in _TOKEN.findall(line):
            yield previous, number
    while True:
        yield " eof", number


def _is_number(word: str) -> bool:
    return word[0] in "0123456789" or (word[0] == "." and word[1:2].isdigit())


class _Parser:
    def __init__(self, text: str) -> None:
        self.model = LinearModel()
        self._tokens = _tokens(text)
        self._word, self.line = next(self._tokens)
        self._ahead = next(self._tokens)
        self._peeked: list[tuple[str, int]] = []
        self._row_lines: dict[str, int] = {}

    def parse(self) -> None:
        if self._word not in (" minimize", " maximize"):
            raise self._expected("Minimize or Maximize")
        self.model.maximize = self._take() == " maximize"
        self._label()
        terms, self.model.constant = self._expression()
        for column, cost in terms:
            self.model.costs[column] += cost
        sections = {
            " rows": self._row,
            " bounds": self._bound,
            " binary": self._binary,
            " general": lambda: self.model.integers.add(self._variable()),
            " unsupported": self._unsupported,
        }
        while self._word != " end":
            if self._word not in sections:
                raise self._expected("a sign or a section")
            statement = sections[self._take()]
            while self._word[0] != " ":
                statement()

    def _take(self) -> str:
        word = self._word
        (self._word, self.line), self._ahead = self._ahead, self._next_token()
        return word

    def _next_token(self) -> tuple[str, int]:
        return self._peeked.pop(0) if self._peeked else next(self._tokens)

    def _expected(self, what: str) -> InputError:
        if self._word == " eof":
            return InputError("the file is cut off: it ends without End")
        if self._word[0] in "[*^":
            return InputError("quadratic terms are not supported")
        found = "a new section" if self._word[0] == " " else quoted(self._word)
        return InputError(f"expected {what}, found {found}")

    def _unsupported(self) -> None:
        raise InputError("semi-continuous, SOS, lazy and piecewise sections are not supported")

    def _label(self) -> str | None:
        if self._ahead[0] != ":" or self._word[0] == " ":
            return None
        name = self._take()
        self._take()
        return name

    def _at_variable(self) -> bool:
        return self._word[0] not in " <>=+-:*^[" and not _is_number(self._word)

    def _variable(self) -> int:
        if not self._at_variable():
            raise self._expected("a variable")
        column = self.model.column(self._word, self.line)
        self._take()
        return column

    def _sign(self) -> float:
        sign = 1.0
        while self._word in ("+", "-"):
            sign *= -1.0 if self._take() == "-" else 1.0
        return sign

    def _value(self) -> float:
        sign = self._sign()
        if not _is_number(self._word) and self._word.lower() not in _INFINITY:
            raise self._expected("a number")
        return sign * parse_number(self._take(), infinite=True)

    def _relation(self) -> str:
        if self._word not in _RELATIONS:
            raise self._expected("<=, >= or =")
        return _RELATIONS[self._take()]

    def _expression(self) -> tuple[list[tuple[int, float]], float]:
        """The terms and the constant of a sum, which ends where no sign follows."""
        terms: list[tuple[int, float]] = []
        constant, first = 0.0, True
        while self._word in ("+", "-") or (first and self._word[0] not in " <>="):
            first, factor = False, self._sign()
            if self._word.lower() in (*_INFINITY, "nan") and self._ahead[0] in _RELATIONS:
                return terms, factor * parse_number(self._take(), infinite=not terms)
            if _is_number(self._word) or self._word.lower() in (*_INFINITY, "nan"):
                factor *= parse_number(self._word)
                self._take()
                if not self._at_variable():
                    constant += factor
                    continue
            terms.append((self._variable(), factor))
        return terms, constant

    def _row(self) -> None:
        model, line = self.model, self.line
        name = self._label() or f"_row{len(model.row_names) + 1}"
        if name in self._row_lines:
            raise InputError(
                f"row {quoted(name)} was already given at line {self._row_lines[name]}"
            )
        self._row_lines[name] = line
        terms, constant = self._expression()
        limits = []
        if not terms and self._word in _RELATIONS and not self._ends_after_value():
            limits.append((_MIRRORED[self._relation()], constant))  # As in 2 <= x + y <= 3.
            terms, constant = self._expression()
        if not limits or self._word in _RELATIONS:
            limits.append((self._relation(), self._value()))
        if self._word == "-" and self._ahead[0] == ">":
            raise InputError("indicator constraints are not supported")
        lower = max((value for side, value in limits if side != "<"), default=-math.inf)
        upper = min((value for side, value in limits if side != ">"), default=math.inf)
        row = model.add_row(name, lower - constant, upper - constant)
        for column, value in terms:
            model.entry_rows.append(row)
            model.entry_columns.append(column)
            model.entry_values.append(value)

    def _ends_after_value(self) -> bool:
        """Whether the relation's line holds only a number more: a row without variables."""
        seen = [self._ahead, *(self._next_token() for _ in range(2))]
        self._peeked[:0] = seen[1:]
        value, after = seen[1:] if seen[0][0] in ("+", "-") else seen[:2]
        return _is_number(value[0]) and (after[1] > value[1] or after[0][0] == " ")

    def _bound(self) -> None:
        limits = []
        if not self._at_variable() or self._word.lower() in _INFINITY:
            value = self._value()
            limits.append((_MIRRORED[self._relation()], value))
        column = self._variable()
        if not limits and self._word.lower() == "free":
            self._take()
            limits = [(">", -math.inf), ("<", math.inf)]
        elif not limits or self._word in _RELATIONS:
            limits.append((self._relation(), self._value()))
        for side, value in limits:
            if side != "<":
                self.model.lower[column] = value
            if side != ">":
                self.model.upper[column] = value

    def _binary(self) -> None:
        model, column = self.model, self._variable()
        model.integers.add(column)
        model.lower[column] = max(model.lower.get(column, 0.0), 0.0)
        model.upper[column] = min(model.upper.get(column, 1.0), 1.0)
