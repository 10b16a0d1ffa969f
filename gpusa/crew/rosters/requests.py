"""Reads people's requests and absences, and enters them with each person."""

from collections import defaultdict
from typing import Any

from gpusa.crew.rosters.assignments import Assignment, FlownLeg
from gpusa.crew.rosters.people import Aversion, Person, people_named
from gpusa.crew.rosters.table import NAME_HEADERS, Schema, Table, near_miss
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.headers import plain

_REQUESTS = Schema(
    "requests",
    {
        "name": NAME_HEADERS,
        "kind": "kind|(request)?type|request",
        "first_day": "firstday|start(date|day)?|from(date)?|first|date|day",
        "last_day": "lastday|end(date|day)?|until|to(date)?|last",
        "leg": "leg|flight(number|no)?",
        "pairing": "pairing|trip",
        "airport": "airport|station",
        "points": "points|score|weight",
    },
    ("name", "kind"),
)
_KINDS = {
    **dict.fromkeys(("absent", "absence", "leave", "vacation", "sick"), "absent"),
    **dict.fromkeys(("off", "dayoff", "daysoff"), "off"),
    **dict.fromkeys(("leg", "flight"), "leg"),
    **dict.fromkeys(("pairing", "trip"), "pairing"),
    "avoid": "avoid",
}
_USUAL_POINTS = 100.0
# The kernel has a bit for each.
MOST_AVERSIONS = 63


class _Unknown(InputError):
    """A request names something that neither the timetable nor the plan has."""


class _Targets:
    """Finds the pairings that a request is about."""

    def __init__(self, pairings: list[Assignment], timetable: Timetable) -> None:
        self._by_leg: dict[str, list[tuple[FlownLeg, str]]] = defaultdict(list)
        self._by_name: dict[str, list[Assignment]] = defaultdict(list)
        for pairing in pairings:
            for leg in pairing.flown:
                for name in {leg.name, leg.number}:
                    self._by_leg[name].append((leg, pairing.name))
            for name in {pairing.name, pairing.name.rpartition("/")[0] if timetable.repeat else ""}:
                self._by_name[name].append(pairing)
        self._pairings = pairings
        self._legs = {name for leg in timetable.legs for name in (leg.name, leg.number)}
        self._airports = {
            place for leg in timetable.legs for place in (leg.origin, leg.destination)
        }

    def wanted(self, kind: str, name: str, days: range | None) -> str | None:
        """None if no pairing of the period flies that leg."""
        if kind == "leg":
            found = self._flying(name, days)
        else:
            found = [p.name for p in self._by_name.get(name, ()) if not days or p.days[0] in days]
            if not found:
                raise _Unknown(f"the roster has no pairing {quoted(name)}{' then' * bool(days)}")
        if len(set(found)) > 1:
            raise InputError(f"{quoted(name)} is flown several times; give its date as first_day")
        return found[0] if found else None

    def avoided(self, name: str, days: range | None) -> frozenset[str]:
        if name not in self._airports:
            return frozenset(self._flying(name, days, "leg or airport"))
        return frozenset(
            each.name
            for each in self._pairings
            if name in each.airports and (not days or any(day in days for day in each.days))
        )

    def _flying(self, name: str, days: range | None, what: str = "leg") -> list[str]:
        if name not in self._by_leg and name not in self._legs:
            raise _Unknown(f"the timetable has no {what} {quoted(name)}")
        return [own for leg, own in self._by_leg.get(name, ()) if not days or leg.day in days]

    def hint(self, name: str) -> str:
        return near_miss(name, [*self._legs, *self._airports])


def read_requests(
    given: Any,
    people: dict[str, Person],
    pairings: list[Assignment],
    timetable: Timetable,
    period: range,
    reading: Reading,
    warnings: list[str],
    is_replanned: bool,
) -> None:
    """When a roster is made again, a request may name a leg that has been cancelled since."""
    table, targets = Table(given, _REQUESTS, reading, warnings), _Targets(pairings, timetable)
    subjects = zip(*map(table.names, ("leg", "pairing", "airport")), strict=True)
    lines = zip(
        table.cells("kind"),
        *table.moments(("first_day", "last_day"), period),
        subjects,
        strict=True,
    )
    meanings: dict[Any, tuple[str, Any]] = {}  # Many people make the same request.
    gone, outside = list[str](), list[str]()
    for line, (person, request, points) in enumerate(
        zip(people_named(table, people), lines, table.numbers("points"), strict=True)
    ):
        if request not in meanings:
            try:
                meanings[request] = _meaning(targets, *request)
            except _Unknown as error:
                if not is_replanned:
                    raise table.error(line, f"{error}{targets.hint(max(request[3]))}") from None
                meanings[request] = "gone", None
                gone.append(max(request[3]))
            except InputError as error:
                raise table.error(line, str(error)) from None
        kind, subject = meanings[request]
        _enter(person, kind, subject, person.weight * (_USUAL_POINTS if points is None else points))
        if kind in ("absent", "off") and not (
            subject[0] <= period[-1] and period[0] <= subject[-1]
        ):
            outside.append(table.place(line))
        if len(person.aversions) > MOST_AVERSIONS:
            fault = (
                f"{person.name} has more than {MOST_AVERSIONS} requests of the kinds off and avoid"
            )
            raise table.error(line, fault)
    if gone:
        warnings.append(f"Requests for these are left out, as they are gone: {listing(gone)}.")
    if outside:
        warnings.append(f"Some days asked for lie outside the period: {listing(outside, 3)}.")


def _meaning(
    targets: _Targets, word: str, first: Any, last: Any, subjects: tuple[str, ...]
) -> tuple[str, Any]:
    if not (kind := _KINDS.get(plain(word))):
        kinds = listing(dict.fromkeys(_KINDS.values()))
        raise InputError(f"the kind is {quoted(word)}, and not one of {kinds}")
    if last and (not first or last[0] < first[0]):
        raise InputError("last_day needs a first_day that is not after it")
    days = range(first[0], (last or first)[0] + 1) if first else None
    named = list(filter(None, subjects))
    if kind in ("absent", "off"):
        if not days or named:
            raise InputError(f"a request of the kind {kind} has a first_day, and no leg")
        return kind, days
    if len(named) != 1:
        what = "leg or airport" if kind == "avoid" else kind
        raise InputError(f"a request of the kind {kind} names one {what}")
    if kind == "avoid":
        return kind, targets.avoided(named[0], days)
    return "wanted", targets.wanted(kind, named[0], days)


def _enter(person: Person, kind: str, subject: Any, points: float) -> None:
    if kind == "wanted":
        person.asked += points
        if subject:
            person.wanted[subject] = person.wanted.get(subject, 0) + points
    elif kind == "absent":
        person.absences.append(subject)
    elif kind == "off":
        person.aversions.append(Aversion(points, days=subject))
    elif kind == "avoid":
        person.aversions.append(Aversion(points, pairings=subject))
