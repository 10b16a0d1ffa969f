"""The solution files of other solvers. Each reader returns None for a file that is not its own."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from html import unescape
from typing import Any

from gpusa.errors import InputError, quoted
from gpusa.result import GeneratedColumn

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
Entries = list[tuple[str | int, float]]
Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Stated:
    """A solution as its source gives it: columns by name or position, with their values."""

    entries: Entries
    objective: float | None = None
    # For a file by positions: how many columns its model had.
    column_count: int | None = None
    # CBC and GLPK may list rows too, and state the objective negated or without its constant.
    loose: bool = False
    # Only the names show that such a file was read rightly.
    guessed: bool = False
    # A plain list of whole numbers may hold each column's value instead of positions.
    may_be_values: bool = False
    # Of a solve with `price`: the chosen columns that the problem does not have.
    generated: tuple[GeneratedColumn, ...] = ()


def value_of(given: Any, place: str) -> float:
    try:
        if math.isfinite(value := float(str(given).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: the value {quoted(given)} is not a finite number")


def from_solver_json(stored: dict[str, Any]) -> Stated | None:
    """Gurobi's, or that of PuLP's `to_json`."""
    if "SolutionInfo" in stored:
        listed, name, value = stored.get("Vars"), "VarName", "X"
    elif isinstance(stored.get("variables"), list):
        listed, name, value = stored["variables"], "name", "varValue"
    else:
        return None
    try:
        objective = stored.get("SolutionInfo", {}).get("ObjVal")
        pairs = [(each[name], each[value]) for each in listed or ()]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"each variable needs a {name!r} and a value {value!r}") from None
    if (listed is None and objective is None) or (pairs and all(v is None for _, v in pairs)):
        raise _no_solution()
    entries: Entries = [(str(key), value_of(v or 0, f"column {quoted(key)}")) for key, v in pairs]
    return Stated(entries, None if objective is None else value_of(objective, "ObjVal"))


def from_solver_text(text: str) -> Stated | None:
    lines = list(enumerate(map(str.strip, text.split("\n")), 1))
    lines = [(number, line) for number, line in lines if line]
    return next(filter(None, (read(text, lines) for read in _READERS)), None)


def _no_solution() -> InputError:
    return InputError("the solver that wrote this file had no solution")


def _objective(pattern: str, text: str) -> float | None:
    found = re.search(rf"{pattern}\s*({NUMBER})", text, re.M)
    return float(found[1]) if found else None


def _matched(pattern: str, lines: Lines) -> list[re.Match[str]]:
    matches = [re.fullmatch(pattern, line) for _, line in lines]
    for (number, line), match in zip(lines, matches, strict=True):
        if not match:
            raise InputError(
                f"line {number}: expected a column and its value, found {quoted(line)}"
            )
    return [match for match in matches if match]


def _named(pattern: str, lines: Lines) -> Entries:
    return [(m["name"], value_of(m["value"], m["name"])) for m in _matched(pattern, lines)]


def _between(lines: Lines, first: str, end: str) -> Lines:
    """After the line that matches `first`, up to one that matches `end`, which must follow."""
    start = next((k + 1 for k, (_, line) in enumerate(lines) if re.match(first, line)), len(lines))
    for stop in (k for k in range(start, len(lines)) if re.match(end, lines[k][1])):
        return lines[start:stop]
    raise InputError(f"line {lines[-1][0]}: the file is cut off")


def _cplex(text: str, lines: Lines) -> Stated | None:
    """CPLEX's XML. In a pool of solutions, the first is the incumbent."""
    if not lines[0][1].startswith(("<?xml", "<CPLEXSolution")):
        return None
    first, closed, _ = text.partition("</variables>")
    if not closed:
        raise InputError("this XML is cut off, or holds no <variables> of a CPLEX solution")
    entries: Entries = []
    for tag in re.findall(r"""<variable\s(?:[^>"]|"[^"]*")*>""", first):
        fields = dict(re.findall(r'(\w+)\s*=\s*"([^"]*)"', tag))
        name = unescape(fields.get("name", ""))
        entries.append((name, value_of(fields.get("value"), f"column {quoted(name)}")))
    return Stated(entries, _objective('objectiveValue\\s*=\\s*"', first), guessed=True)


def _cbc(text: str, lines: Lines) -> Stated | None:
    """CBC's solutions, and the starts of PuLP and python-mip, whose objective is a placeholder."""
    opening = lines[0][1]
    if not re.search(rf" - objective( value)?\s+{NUMBER}$", opening):
        return None
    if re.search("(?i)infeasible|unbounded|no integer", opening):
        raise _no_solution()
    entry = rf"\**\s*(?P<index>\d+)\s+(?P<name>\S+)\s+(?P<value>{NUMBER})(\s+{NUMBER})?"
    indices = [int(match["index"]) for match in _matched(entry, lines[1:])]
    # Where rows are listed, they come first, and the numbers begin again with the columns.
    first = max((k for k in range(1, len(indices)) if indices[k] <= indices[k - 1]), default=0)
    is_start = re.fullmatch(r"Feasible solution - .*|Stopped on time - objective value 0", opening)
    objective = None if is_start else float(opening.split()[-1])
    return Stated(_named(entry, lines[1 + first :]), objective, loose=True)


def _highs_raw(text: str, lines: Lines) -> Stated | None:
    """Dense or sparse. The rows and the duals follow the columns."""
    for at, (number, line) in enumerate(lines):
        if line == "# Primal solution values" and lines[at + 1 :] and lines[at + 1][1] == "None":
            raise _no_solution()
        if counted := re.fullmatch(r"# Columns (-?)(\d+)( \w+)?", line):
            listed = lines[at + 1 : at + 1 + int(counted[2])]
            if len(listed) < int(counted[2]):
                raise InputError(f"line {number}: the file is cut off in these columns")
            entry = rf"(?P<name>.*?\S)\s+(?P<value>{NUMBER})" + (r"\s+\d+" if counted[1] else "")
            return Stated(_named(entry, listed), _objective("^Objective ", text))
    return None


def _highs_pretty(text: str, lines: Lines) -> Stated | None:
    if lines[0][1] != "Columns" or not re.search(r"Index +Status +Lower", text[:200]):
        return None
    side, status = rf"(?:{NUMBER}|[-+]?inf)", "(?:[A-Z]{2}\\s+)?"
    kind = "(?:(?:Integer|Continuous|Semi-\\w+|ImpliedInt)\\s+)?"
    entry = (
        rf"\d+\s+{status}{side}\s+{side}\s+(?P<value>{NUMBER})\s+(?:{NUMBER}\s+)?{kind}(?P<name>.+)"
    )
    listed = _between(lines, "Index ", "Rows$")
    return Stated(_named(entry, listed), _objective("^Objective value:", text))


def _highs_old(text: str, lines: Lines) -> Stated | None:
    if not re.match(r"\d+ \d+ : Number of columns and rows", lines[0][1]):
        return None
    if "F Primal" in text:
        raise _no_solution()
    values = _matched(rf"({NUMBER})(\s.*)?", _between(lines, "Columns$", "Rows$"))
    entries: Entries = [(k, value_of(m[1], f"column {k + 1}")) for k, m in enumerate(values)]
    return Stated(entries, column_count=len(values))


def _glpk_raw(text: str, lines: Lines) -> Stated | None:
    if not (
        head := re.search(rf"^s (mip|bas|ipt) \d+ (\d+) (\w)(?: \w)? ({NUMBER})\s*$", text, re.M)
    ):
        return None
    if head[3] in "nui":
        raise _no_solution()
    listed = [each for each in _between(lines, "s ", "e o f") if each[1][0] not in "ic"]
    values = _matched(rf"j (\d+) (?:[blufs] )?({NUMBER})(?: {NUMBER})?", listed)
    entries: Entries = [(int(m[1]) - 1, value_of(m[2], f"column {m[1]}")) for m in values]
    return Stated(entries, float(head[4]), int(head[2]), loose=True)


def _glpk_printed(text: str, lines: Lines) -> Stated | None:
    if not re.search(r"No\. +Column name +(St +)?Activity", text):
        return None
    if re.search(r"^Status:.*(EMPTY|UNDEFINED|INFEASIBLE|UNBOUNDED)", text, re.M):
        raise _no_solution()
    joined: Lines = []
    for number, line in _between(lines, r"No\. +Column name", r"Integer feas|Karush|End of out")[
        1:
    ]:
        # A long name has a line to itself.
        if joined and len(joined[-1][1].split()) == 2:
            number, begun = joined.pop()
            line = f"{begun} {line}"
        joined.append((number, line))
    entry = rf"\d+\s+(?P<name>\S+)\s+(?:(?:\*|B|N[LUFS])\s+)?(?P<value>{NUMBER})(\s.*)?"
    return Stated(_named(entry, joined), _objective(r"^Objective:(?:.*=)?", text), loose=True)


def _scip_without_solution(text: str, lines: Lines) -> None:
    if any(re.match("no solution available|=infeas=", line) for _, line in lines[:3]):
        raise _no_solution()


_READERS: tuple[Callable[[str, Lines], Stated | None], ...] = (
    _cplex,
    _cbc,
    _highs_raw,
    _highs_pretty,
    _highs_old,
    _glpk_raw,
    _glpk_printed,
    _scip_without_solution,
)
