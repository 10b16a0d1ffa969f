"""Plans as JSON and as a CSV with one line per leg, written and read."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.result import PLAN_FORMAT_VERSION, Pairing, Plan
from gpusa.crew.rules import read_rules
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, quoted
from gpusa.io import source
from gpusa.io.files import as_text, csv_text, from_text, number_text
from gpusa.io.solutions.solver_styles import value_of
from gpusa.io.tables.decoding import grid_of_bytes
from gpusa.io.tables.headers import plain

SUFFIXES = (".json", ".csv")
_HEADER = ("pairing", "base", "duty", "leg", "from", "to", "departs", "arrives", "role", "cost")
_ROLES = ("flown", "deadhead", "uncovered")


class StoredPlan(NamedTuple):
    pairings: list[Pairing]  # A cost that is not stated is NaN.
    objective: float | None = None
    rules: Any = None


def plan_text(plan: Plan, timetable: Timetable, suffix: str) -> str:
    if suffix.lower() == ".json":
        return json.dumps(plan.to_dict(), allow_nan=False) + "\n"
    checker = PlanChecker(timetable, read_rules(plan.rules))
    uncovered, lines = set(plan.uncovered_rows), [_HEADER]

    def line(first: tuple[str, str, str], leg: Any, role: str, cost: str) -> Any:
        places = map(as_text, (leg.name, leg.origin, leg.destination))
        return (*first, *places, leg.departure, leg.arrival, role, cost)

    for number, pairing in enumerate(plan.pairings, 1):
        cost = number_text(pairing.cost)  # On its first line only, so that the column adds up.
        for count, duty in enumerate(checker.assess(pairing).duties, 1):
            for leg, ridden in duty:
                lines.append(
                    line(
                        (str(number), as_text(pairing.base), str(count)), leg, _ROLES[ridden], cost
                    )
                )
                cost = ""
    price = number_text(plan.rules["uncovered_cost"])
    lines += [
        line(("", "", ""), leg, _ROLES[2], price) for leg in timetable.legs if leg.name in uncovered
    ]
    return csv_text(lines)


def is_plan(path: str) -> bool:
    """Whether a file is a plan and no solution, by the keys or the header that only plans have."""
    if not Path(path).is_file():  # A pipe can be read only once.
        return False
    try:
        data = source.normalised(source.load(Path(path)))
        return b"pairing,base,duty,leg" in data[:100] or "pairings" in json.loads(data).keys()  # noqa: SIM118
    except (ValueError, AttributeError, RecursionError):
        return False


def read_plan(given: Any) -> StoredPlan:
    """From a `Plan`, its dict or either of its files."""
    if not isinstance(given, str | os.PathLike):
        return _from_dict(given.to_dict() if isinstance(given, Plan) else given)
    try:
        data = source.load(Path(given))
        data = data if data.startswith(source.ZIP_MAGIC) else source.normalised(data)
        if not data.lstrip().startswith(b"{"):
            return _from_table(data)
        try:
            return _from_dict(json.loads(source.decoded(data)[0]))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid JSON: {error}") from None
    except InputError as error:
        raise InputError(f"{given}: {error}") from None


def _from_dict(stored: Any) -> StoredPlan:
    if not isinstance(stored, Mapping) or not isinstance(stored.get("pairings"), list):
        raise InputError('this is no plan, as it has no list of "pairings"')
    if stored.get("format_version", PLAN_FORMAT_VERSION) != PLAN_FORMAT_VERSION:
        raise InputError(f"format_version {quoted(stored['format_version'])} needs a newer gpusa")
    pairings = []
    for number, each in enumerate(stored["pairings"], 1):
        lists = (
            [each.get("legs"), each.get("deadheads", [])] if isinstance(each, Mapping) else [None]
        )
        if not all(isinstance(names, list) for names in lists) or "base" not in each:
            raise InputError(
                f'pairing {number} needs a "base", and lists of "legs" and "deadheads"'
            )
        legs, deadheads = ([str(name) for name in names or ()] for names in lists)
        cost = _cost(each.get("cost"), f"pairing {number}")
        pairings.append(Pairing(str(each["base"]), cost, legs, deadheads))
    objective = _cost(stored.get("objective"), "the objective")
    return StoredPlan(pairings, None if math.isnan(objective) else objective, stored.get("rules"))


def _from_table(data: bytes) -> StoredPlan:
    grid = grid_of_bytes(data, None)
    rows, needed = grid.rows(), {"pairing", "base", "leg", "role"}
    start = next((k for k, (_, cells) in enumerate(rows) if needed <= set(map(plain, cells))), None)
    if start is None:
        raise InputError("this is no plan: it is not JSON, and has no header pairing,base,leg,role")
    pairings: dict[str, Pairing] = {}
    for number, cells in rows[start + 1 :]:
        line = dict.fromkeys(_HEADER, "") | dict(
            zip(map(plain, rows[start][1]), cells, strict=False)
        )
        place, role = f"{grid.unit} {number}", line["role"].lower()
        if role not in _ROLES:
            raise InputError(
                f"{place}: the role is {quoted(role)}, and not one of {', '.join(_ROLES)}"
            )
        if role != "uncovered":
            new = Pairing(from_text(line["base"]), _cost(line["cost"] or None, place), [], [])
            name = line["pairing"]
            pairing = pairings[name] = _agreed(pairings.get(name, new), new, place)
            pairing.legs.append(from_text(line["leg"]))
            pairing.deadheads.extend(pairing.legs[-1:] * (role == "deadhead"))
    return StoredPlan(list(pairings.values()))


def _agreed(earlier: Pairing, line: Pairing, place: str) -> Pairing:
    """A pairing's base and cost may stand on any of its lines, but not differ among them."""
    if earlier.base and line.base and earlier.base != line.base:
        raise InputError(
            f"{place}: the base is {quoted(line.base)}, but {quoted(earlier.base)} on an earlier "
            "line of this pairing"
        )
    if abs(earlier.cost - line.cost) > 0:  # Never so if one is missing.
        raise InputError(
            f"{place}: the cost is {number_text(line.cost)}, but {number_text(earlier.cost)} on an "
            "earlier line of this pairing"
        )
    cost = line.cost if math.isnan(earlier.cost) else earlier.cost
    return Pairing(earlier.base or line.base, cost, earlier.legs, earlier.deadheads)


def _cost(value: Any, place: str) -> float:
    return math.nan if value is None else value_of(value, place)
