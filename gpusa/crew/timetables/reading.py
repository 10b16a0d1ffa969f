"""What a user says about how to read a timetable, and what is said back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any

from gpusa.errors import InputError, listing, quoted

DATE_ORDERS = ("dmy", "mdy")
TIME_FORMATS = ("hhmm", "minutes", "hours")
PERIOD_DAYS = {"day": 1, "week": 7}
# The fields of --column, and the roles that columns.py knows them by.
FIELDS = {
    "name": "name",
    "from": "departure airport",
    "to": "arrival airport",
    "date": "departure date",
    "days": "days",
    "departs": "departure time",
    "arrives": "arrival time",
    "duration": "duration",
    "aircraft": "aircraft",
    "fleet": "fleet",
    "ride_only": "ride_only",
}
MOST_LEGS = 200_000


def too_many_legs() -> InputError:
    return InputError(
        f"the timetable has more than {MOST_LEGS:,} legs, the most that gpusa plans at once; "
        "split it by fleet or by days"
    )


@dataclass(frozen=True)
class Reading:
    """The keywords of `plan` that concern its timetable. A stored plan remembers them."""

    column: dict[str, str] = field(default_factory=dict)  # An empty header: there is none.
    date_order: str | None = None
    time_format: str | None = None
    local_times: bool = False
    first_day: str | None = None
    last_day: str | None = None
    fleet: list[str] = field(default_factory=list)
    encoding: str | None = None
    sheet: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Reading":
        known = {each.name for each in fields(cls)}
        stated = {k: v for k, v in given.items() if k in known and v is not None}
        for key, choices in (("date_order", DATE_ORDERS), ("time_format", TIME_FORMATS)):
            if stated.get(key, choices[0]) not in choices:
                raise InputError(f"{key} must be {' or '.join(choices)}, not {stated[key]!r}")
        for key in ("encoding", "sheet"):
            if not isinstance(stated.get(key, ""), str):
                raise InputError(f"{key} must be a name, not {quoted(stated[key])}")
        if stated.get("local_times", False) not in (True, False):
            raise InputError(f"local_times must be True or False, not {stated['local_times']!r}")
        stated |= {
            key: _day(key, stated[key]) for key in ("first_day", "last_day") if key in stated
        }
        if stated.get("first_day", "") > stated.get("last_day", "9"):
            raise InputError(f"--first-day {stated['first_day']} is after --last-day")
        stated["column"] = _columns(stated.get("column", {}))
        fleet = stated.get("fleet", [])
        fleet = fleet if isinstance(fleet, list | tuple | set) else str(fleet).split(",")
        stated["fleet"] = sorted({name for each in fleet if (name := str(each).strip())})
        return cls(**stated)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    @property
    def window(self) -> tuple[int | None, int | None]:
        first, last = (
            date.fromisoformat(day).toordinal() if day else None
            for day in (self.first_day, self.last_day)
        )
        return first, last


@dataclass
class Remarks:
    """A warning concerns something that may change the plan, so it is shown under --quiet too."""

    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _day(key: str, given: Any) -> str:
    if isinstance(given, date):
        return (given.date() if isinstance(given, datetime) else given).isoformat()
    try:
        if re.fullmatch(r"[12]\d\d\d-?\d\d-?\d\d", text := str(given).strip()):
            return date.fromisoformat(text).isoformat()
    except ValueError:
        pass
    raise InputError(f"--{key.replace('_', '-')} {quoted(given)} is no date such as 2027-03-01")


def _columns(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        texts = [str(each) for each in (given if isinstance(given, list | tuple) else [given])]
        for text in (text for text in texts if "=" not in text):
            raise InputError(
                f"--column takes FIELD=HEADER, such as from=Origin, not {quoted(text)}"
            )
        given = dict(text.split("=", 1) for text in texts)
        if len(given) < len(texts):
            raise InputError("--column names a field twice")
    columns = {str(name).strip(): str(header or "").strip() for name, header in given.items()}
    for name in (name for name in columns if name not in FIELDS):
        raise InputError(f"--column has no field {quoted(name)}; there are {listing(FIELDS, 20)}")
    return columns
