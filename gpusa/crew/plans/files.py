"""Plans as JSON, as a CSV with one line per leg and as a workbook, written and read."""

import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gpusa.crew.plans.result import PLAN_FORMAT_VERSION, Pairing, Plan
from gpusa.crew.plans.sheets import LEGS, leg_sheet, plan_sheets
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, quoted
from gpusa.io import source
from gpusa.io.files import from_text, json_text, number_text, write_atomically
from gpusa.io.sheets import sheet_text, workbook_bytes
from gpusa.io.solutions.solver_styles import value_of
from gpusa.io.tables.decoding import grid_of_bytes, sheet_named
from gpusa.io.tables.headers import plain

SUFFIXES = (".json", ".csv", ".xlsx")
_OPTIONAL = ("departs", "cost", "period")
_ROLES = ("flown", "deadhead", "uncovered", "exceeded", "changes")


@dataclass(frozen=True)
class StoredPlan:
    pairings: list[Pairing]  # With the stranded ones last. A cost that is not stated is NaN.
    objective: float | None = None  # Without the price of its changes.
    rules: Any = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    locked: list[Pairing] = field(default_factory=list)
    # Of a table, whose lines may have been sorted: when each leg departs, if it says.
    departures: dict[str, str] = field(default_factory=dict)
    is_ordered: bool = True
    # Of a table: what it calls its pairings. A batch's digest of a start must not change by it.
    names: list[str] = field(default_factory=list, repr=False)
    now: str | None = field(default=None, repr=False)


def write_plan(plan: Plan, timetable: Timetable, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".json":
        write_atomically(path, json_text(plan.to_dict()))
    elif suffix == ".csv":
        write_atomically(
            path, sheet_text(leg_sheet(plan, timetable), verbatim=("departs", "arrives"))
        )
    else:
        write_atomically(path, [workbook_bytes(plan_sheets(plan, timetable))])


def is_plan(path: str) -> bool:
    """Whether a file is a plan and no solution, by the keys or the header that only plans have."""
    if not Path(path).is_file():  # A pipe can be read only once.
        return False
    try:
        if (data := source.load(Path(path))).startswith(source.WORKBOOK_MAGIC):
            return bool(sheet_named(data, LEGS) and sheet_named(data, "duties"))
        data = source.normalised(data)
        return b"pairing,base,duty,leg" in data[:100] or "pairings" in json.loads(data).keys()  # noqa: SIM118
    except (ValueError, AttributeError, RecursionError):
        return False


def read_plan(given: Any) -> StoredPlan:
    """From a `Plan`, its dict or either of its files."""
    if isinstance(given, StoredPlan):
        return given
    if not ((is_stream := hasattr(given, "read")) or isinstance(given, str | os.PathLike)):
        return _from_dict(given.to_dict() if isinstance(given, Plan) else given)
    try:
        data = source.load(given if is_stream else Path(given))
        data = data if data.startswith(source.WORKBOOK_MAGIC) else source.normalised(data)
        if not data.lstrip().startswith(b"{"):
            return _from_table(data)
        return _from_dict(source.parsed_json(source.decoded(data)[0]))
    except InputError as error:
        raise InputError(
            f"{getattr(given, 'name', 'plan') if is_stream else given}: {error}"
        ) from None


def _from_dict(stored: Any) -> StoredPlan:
    if isinstance(stored, Mapping) and "rosters" in stored:
        raise InputError(
            "this is a roster and no plan; verify takes TIMETABLE PLAN ROSTER --crew FILE"
        )
    if not isinstance(stored, Mapping) or not isinstance(stored.get("pairings"), list):
        raise InputError('this is no plan, as it has no list of "pairings"')
    if stored.get("format_version", PLAN_FORMAT_VERSION) != PLAN_FORMAT_VERSION:
        raise InputError(f"format_version {quoted(stored['format_version'])} needs a newer gpusa")
    objective = _cost(stored.get("objective"), "the objective")
    objective -= _cost(stored.get("change_total", 0), "change_total")
    if not isinstance(stranded := stored.get("stranded") or [], list):
        raise InputError('"stranded" must be a list of pairings')
    reading, locked = stored.get("reading") or {}, stored.get("locked") or []
    if not (isinstance(reading, Mapping) and isinstance(locked, list)):
        raise InputError('"reading" must be an object, and "locked" a list of pairings')
    return StoredPlan(
        [_pairing(each, f"pairing {k}") for k, each in enumerate(stored["pairings"] + stranded, 1)],
        None if math.isnan(objective) else objective,
        stored.get("rules"),
        reading,
        [_pairing(each, f"locked pairing {k}") for k, each in enumerate(locked, 1)],
        now=stored.get("now"),
    )


def _pairing(stored: Any, place: str) -> Pairing:
    lists = (
        [stored.get("legs"), stored.get("deadheads", [])] if isinstance(stored, Mapping) else [None]
    )
    if not all(isinstance(names, list) for names in lists) or "base" not in stored:
        raise InputError(f'{place} needs a "base", and lists of "legs" and "deadheads"')
    legs, deadheads = ([str(name) for name in names or ()] for names in lists)
    periods = stored.get("periods") or []
    if not isinstance(periods, list) or len(periods) not in (0, len(legs)):
        raise InputError(f'{place} needs one of "periods" for each leg')
    cost = _cost(stored.get("cost"), place)
    return Pairing(str(stored["base"]), cost, legs, deadheads, [_period(k, place) for k in periods])


def _period(value: Any, place: str) -> int:
    if not re.fullmatch(r"-?\d{1,6}(\.0+)?", str(value)):
        raise InputError(f"{place}: the period {quoted(value)} is no whole number")
    return int(float(value))


def _from_table(data: bytes) -> StoredPlan:
    grid = grid_of_bytes(data, sheet_named(data, LEGS))
    rows, needed = grid.rows(), {"pairing", "base", "leg", "role"}
    start = next((k for k, (_, cells) in enumerate(rows) if needed <= set(map(plain, cells))), None)
    if start is None:
        raise InputError("this is no plan: it is not JSON, and has no header pairing,base,leg,role")
    pairings, departures = dict[str, Pairing](), dict[str, str]()
    has_periods = "period" in map(plain, rows[start][1])
    for number, cells in rows[start + 1 :]:
        line = dict.fromkeys((*needed, *_OPTIONAL), "") | dict(
            zip(map(plain, rows[start][1]), cells, strict=False)
        )
        place, role = f"{grid.unit} {number}", line["role"].lower()
        if role not in _ROLES:
            raise InputError(
                f"{place}: the role is {quoted(role)}, and not one of {', '.join(_ROLES)}"
            )
        if role in _ROLES[:2]:
            new = Pairing(from_text(line["base"]), _cost(line["cost"] or None, place), [], [])
            name = line["pairing"]
            pairing = pairings[name] = _agreed(pairings.get(name, new), new, place)
            pairing.legs.append(from_text(line["leg"]))
            pairing.deadheads.extend(pairing.legs[-1:] * (role == "deadhead"))
            pairing.periods.extend([_period(line["period"] or 0, place)] * has_periods)
            departures[pairing.legs[-1]] = line["departs"]
    return StoredPlan(
        list(pairings.values()),
        departures=departures,
        is_ordered=False,
        names=list(map(from_text, pairings)),
    )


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
    return replace(earlier, base=earlier.base or line.base, cost=cost)


def _cost(value: Any, place: str) -> float:
    return math.nan if value is None else value_of(value, place)
