"""One iCalendar file for each person."""

import hashlib
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from icalendar import Calendar, Event

from gpusa.crew.rosters.result import PersonRoster, Roster
from gpusa.errors import InputError
from gpusa.io.files import check_writable, write_atomically

_MOST_LETTERS = 50


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be the calendars' folder: {error.strerror}") from None
    check_writable(folder / "calendar.ics")


def write_calendars(roster: Roster, folder: Path) -> None:
    make_folder(folder)
    pairings, taken = {each["name"]: each for each in roster.pairings}, set[str]()
    for person in roster.rosters:
        stem = re.sub(r"[^\w-]+", "_", person.name).strip("_-")[:_MOST_LETTERS]
        if not stem or stem.casefold() in taken:
            stem += f"_{_digest(person.name)[:8]}"
        taken.add(stem.casefold())
        write_atomically(folder / f"{stem}.ics", [_calendar(person, pairings)])


def _calendar(person: PersonRoster, pairings: dict[str, Any]) -> bytes:
    calendar, now = Calendar(), datetime.now(UTC)
    for key, value in {"version": "2.0", "prodid": "-//gpusa//roster//EN"}.items():
        calendar.add(key, value)
    calendar.add("x-wr-calname", person.name)

    def add(summary: str, start: date, end: date, description: str = "") -> None:
        event = Event()
        # The same duty keeps its identity, so that a second import replaces the first.
        uid = f"{_digest(f'{person.name}/{start}/{end}')}@gpusa"
        fields = {"uid": uid, "dtstamp": now, "dtstart": start, "dtend": end, "summary": summary}
        for key, value in (fields | ({"description": description} if description else {})).items():
            event.add(key, value)
        calendar.add_component(event)

    for pairing in map(pairings.__getitem__, person.pairings):
        for duty, route in zip(pairing["duties"], pairing["routes"], strict=True):
            description = f"Pairing {pairing['name']}: {' '.join(pairing['legs'])}"
            add(route, *_times(duty, pairing["utc_offset"]), description)
    for activity in person.activities:
        add(activity["name"], *_times(activity["duties"][0], None))
    for first, last in person.absences:
        end = min(date.fromisoformat(last), date.max - timedelta(1)) + timedelta(1)
        add("Absent", date.fromisoformat(first), end)
    text: bytes = calendar.to_ical()
    return text


def _times(duty: dict[str, Any], offset: int | None) -> tuple[datetime, datetime]:
    """Without an offset from UTC, a calendar shows the times as they are, in any zone."""
    start, end = (datetime.fromisoformat(duty[key]) for key in ("report", "release"))
    if offset is None:
        return start, end
    shift = timedelta(minutes=offset)
    return (start - shift).replace(tzinfo=UTC), (end - shift).replace(tzinfo=UTC)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
