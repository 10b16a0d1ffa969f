"""What each column of a timetable holds: its side by the header, its kind by the cells."""

import re
from collections.abc import Sequence

from gpusa.crew.timetables.moments import read_cell
from gpusa.crew.timetables.reading import FIELDS
from gpusa.crew.timetables.weekdays import WEEKDAYS, read_weekdays, style_of, weekday_of
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.headers import plain

SIDES = ("departure", "arrival")
CANCELLED = re.compile(r"(?i)cancel+ed|cancel|canx?|cnl|cxl|cncl|deleted|suspended")
_SIDES = {
    "departure": "departures?|depart(s|ing|ed)?|dep|depa|dept|dpt|dptr|leaves?|takeoff|"
    "from|origin|orig|ori|org|source|src|start|out|off|std|adep|sobt",
    "arrival": "arrivals?|arriv(es?|ing|ed)|arr|arri|arrv|landing|"
    "to|destination|dest|dst|des|end|in|on|sta|ades|sibt",
}
_FILLER = (
    "(scheduled?|sched|sch|planned|crs|actual|act|flight|leg|airport|ar?pt|ap|stn|station|city|iata"
    "|icao|code|port|location|place|date|days?|dt|timestamp|time?|tme?|hours?|hr|minutes?|mins?|at"
    "|of|local|loc|lcl|lt|utc|gmt|zulu|z|offset|off|var(iation)?|diff|shift|plus|zone|tz|block)*"
)
_SCHEDULED = "sch|planned|crs|^st[ad]|^s[oi]bt"
_ACTUAL = "act|takeoff|landing"
_OPERATOR = "(op|operating|mkt|marketing|reporting)?(unique)?"
_NUMBER = "(id|no|nb|nr|num|number|name|code|key)?"
# For each role the headers, from the surest to the loosest.
_HEADERS = {
    "name": (
        "leg(id|no|nb|nr|num|number|name|key)?",
        "(flight|flt|fl)(id|no|nb|nr|num|number|name|code)?",
        "id|name|no|nr|number|key|trip(id)?|sector(id)?",
    ),
    "departure date": (
        "(flight|flt|fl|leg|service|operating|op)?date(ofoperation|no|number)?",
        "(flight|flt|fl|leg|service|operating|op)?day(ofoperation|ofmonth|no|number)?",
    ),
    "year": ("year|yr|yyyy",),
    "month": ("month|mm",),
    "days": (
        "(flight|service|operating|op|ops)?(days|weekdays?|dows?|doop|freq(uency)?)"
        "(of(the)?(week|operations?|ops)|operated)?|dayof(the)?week",
    ),
    "carrier": ("airline|carrier(code)?",),
    "duration": (
        "(crs|sched(uled)?|planned)(elapsed|block|flight)?(time|duration)",
        "(flight|leg|block)?(duration|dur|elapsed(time)?)(min(ute)?s?|h(ou)?rs?)?"
        "|(block|blk|flight|flying|elp)(time?|hours|hrs|minutes|mins?)|block|blk",
    ),
    "fleet": (
        "(sub)?fleet(type|id)?|(aircraft|ac|acft|plane|equipment)(type|model)|eq(uipment|uip|pt?)",
        "(inp|gen|spec)acft",
    ),
    "aircraft": (
        f"(aircraft|ac)?(tail|reg|registration|rotation){_NUMBER}",
        f"(aircraft|acft|ac|plane){_NUMBER}",
    ),
    "ride_only": ("(is)?(ride|deadhead|dh|positioning)only",),
    "cancelled": ("(is)?cancel+ed",),
    "arrival shift": ("(days?|date)(offset|shift|change|variation)|plusdays?|overnight|nextday",),
}
# Roles that need both their header and their cells: IATA's service types, and a yes or no for
# whether the airline operates the leg itself.
_CODED = {
    "service type": ("(service|svc)(type|code)?", r"(?=.*J)[A-Z]( [A-Z])*"),
    "operating": (
        "(is)?(operating|operated)(flight|flag|marker)?",
        r"(?i)((o|y|n|yes|no|[01]|true|false) ?)+",
    ),
}
_VALIDITY = {
    "first date": "(valid|effective|eff|period|season)(from|start|begin)?(date)?"
    "|(from|start|first|begin)(date|day)|date(from|start)",
    "last date": "(valid|effective|eff|period|season)(to|until|till|end)(date)?"
    "|(to|end|last|until|disc|discontinued?|expiry)(date|day)|date(to|end)|until|discontinued?",
}
_TYPE = re.compile(
    r"(?i)(airbus|boeing|embraer|atr|crj|erj|dash|dh[8c]|at[47]).*|[ab]?[37]\d\w|[aeb]-?\d{3}(-?\w+)?"
)
_FIELD_OF = {role: field for field, role in FIELDS.items()}


def side_of(title: str) -> str | None:
    bare = plain(title)
    return next((s for s in SIDES if re.fullmatch(f"{_FILLER}({_SIDES[s]}){_FILLER}", bare)), None)


def clock_of(title: str) -> str:
    """What a header says of its times: "utc", "local" or nothing."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", title).lower()
    if re.search(r"utc|gmt|zulu|\bz\b|\bst[ad]z\b", words):
        return "utc"
    return "local" if re.search(r"local|\b(lt|loc|lcl|l)\b|\bst[ad]lt?\b", words) else ""


def field_of(role: str) -> str:
    return _FIELD_OF.get(role, role)


def place_of(wanted: str, header: list[str]) -> int | None:
    for same in (str, plain):
        if places := [k for k, title in enumerate(header) if same(title) == same(wanted)]:
            return places[0]
    return None


class Roles:
    """`places` has the column of each role: one of FIELDS or _HEADERS, a weekday, an end of a
    period, or a side with its airport, date, time, minute, zone or shift."""

    def __init__(
        self, header: list[str], columns: list[Sequence[str]], told: dict[str, str], are_local: bool
    ) -> None:
        """`columns` has each one's cells. `are_local` prefers local times to those in UTC."""
        self._header, self._columns, self._are_local = header, columns, are_local
        # Each column's distinct cells that are not empty.
        self._cells = cells = [list(filter(None, dict.fromkeys(column))) for column in columns]
        self.places: dict[str, int] = {}
        self.repeats: set[int] = set()  # The columns that only say again what a used one does.
        self._settled = {FIELDS[field] for field in told}
        for field, wanted in ((field, wanted) for field, wanted in told.items() if wanted):
            if (place := place_of(wanted, header)) is None:
                raise InputError(
                    f"--column {field}: there is no {quoted(wanted)} among {self._all}"
                )
            self.places[FIELDS[field]] = place
        self._find_weekdays()
        self._find_sides()
        for role, patterns in _HEADERS.items():
            for pattern in patterns:
                self._find(role, pattern)
        if "name" not in self.places:  # Only then, as stored plans know legs by the names above.
            self._find(
                "name", f"({_OPERATOR}carrier)?(leg|flight|flt|fl){_NUMBER}({_OPERATOR}airline)?"
            )
            self._find("carrier", f"{_OPERATOR}(airline|carrier)(code)?")
        self._find_by_cells()
        month = self.places.get("month")
        if month is not None and "year" not in self.places and len(cells[month]) == 1:
            del self.places["month"]  # Within one month, the days are simply numbered.
        self._check()

    @property
    def _all(self) -> str:
        return listing(map(quoted, self._header), 12)

    def _free(self) -> list[tuple[int, str, list[str]]]:
        used = self.places.values()
        columns = enumerate(zip(self._header, self._cells, strict=True))
        return [
            (k, plain(title), cells) for k, (title, cells) in columns if k not in used and cells
        ]

    def _give(self, role: str, place: int) -> None:
        if role not in self._settled:
            self.places.setdefault(role, place)

    def _find(self, role: str, pattern: str) -> None:
        for place, bare, _ in self._free():
            if re.fullmatch(pattern, bare):
                self._give(role, place)

    def _find_weekdays(self) -> None:
        """Before the sides, as with weekdays a "start date" begins a period and no flight."""
        flags = {weekday_of(plain(t)): k for k, t in enumerate(self._header) if t[:2].isalpha()}
        if flags.keys() >= set(range(7)) and "days" not in self._settled:
            self.places |= {name: flags[day] for day, name in enumerate(WEEKDAYS)}
        self._find("days", _HEADERS["days"][0])
        for place, bare, cells in self._free():
            side, is_day = side_of(bare), re.search("day|freq|oper|week", bare)
            if side == "arrival" or (side and not is_day) or not self._are_weekdays(place):
                continue
            # Under another header, only cells that can be nothing else are weekdays.
            is_spelled = not all(re.fullmatch(r"\d{1,6}|\d\d?[-./]\d\d?[-./]\d+", c) for c in cells)
            is_plain = all(
                re.fullmatch(r"[1-7._ -]{7}|.*[A-Za-z]{3}.*", c) and c.lower() != "all"
                for c in cells
            )
            if is_spelled and (is_day or is_plain):
                self._give("days", place)
        if self.places.keys() & {"days", WEEKDAYS[0]}:
            for role, pattern in _VALIDITY.items():
                for place, bare, cells in self._free():
                    is_dated = all((cell := read_cell(text)) and cell.dates for text in cells)
                    if re.fullmatch(pattern, bare) and is_dated:
                        self._give(role, place)

    def _are_weekdays(self, place: int) -> bool:
        cells = self._cells[place]
        style = style_of(cells[:200], self._header[place])
        return all(read_weekdays(cell, style) for cell in cells)

    def _find_sides(self) -> None:
        rivals: dict[str, list[int]] = {}
        for place, bare, cells in self._free():
            if side := side_of(bare):
                rivals.setdefault(f"{side} {_kind_of(bare, cells[:200])}", []).append(place)
        for side in SIDES:  # Minutes without hours are the time itself.
            if f"{side} minute" in rivals and f"{side} time" not in {*rivals, *self._settled}:
                rivals[f"{side} time"] = rivals.pop(f"{side} minute")
        for role, places in rivals.items():
            first, *others = sorted(places, key=lambda k: self._doubt(role, k))
            if role.endswith(("time", "date")):
                self.repeats.update(others)
            others = [k for k in others if not self._agree(first, k)]
            is_tie = others and self._doubt(role, first)[:-1] == self._doubt(role, others[0])[:-1]
            if is_tie and role not in self._settled:
                one, other = self._header[first], self._header[others[0]]
                remedy = f"say which with --column {field_of(role)}={quoted(one)}"
                if role not in _FIELD_OF:
                    remedy = "--column has no field for that, so remove or rename one"
                raise InputError(
                    f"both {quoted(one)} and {quoted(other)} may be the {role}; {remedy}"
                )
            self._give(role, first)
        for side in SIDES:
            time = self.places.get(f"{side} time")
            if time is not None and not all(
                re.fullmatch(r"\d\d?(\.0)?", c) for c in self._cells[time]
            ):
                self.places.pop(f"{side} minute", None)

    def _doubt(self, role: str, place: int) -> tuple[int, ...]:
        """A plan is for the scheduled times, and a code names an airport better than a city.

        The last number only orders columns that agree: a whole time goes before its hour.
        """
        title, cells = self._header[place], self._cells[place]
        if role.endswith("airport"):
            return (
                not all(re.fullmatch("[A-Z]{3}", cell) for cell in cells),
                "city" in plain(title),
                0,
            )
        bare, clock = plain(title), clock_of(title)
        kind = 2 if re.search(_ACTUAL, bare) else 0 if re.search(_SCHEDULED, bare) else 1
        is_other_clock = clock == ("utc" if self._are_local else "local")
        return kind == 2, is_other_clock, kind, -max(map(len, cells))

    def _agree(self, place: int, other: int) -> bool:
        """Whether the other column says the same on every line, or only the hour of that."""
        for text, again in set(zip(self._columns[place], self._columns[other], strict=True)):
            cell, repeated = read_cell(text), read_cell(again)
            is_same = cell and repeated and cell.minutes == repeated.minutes
            is_same = is_same and cell and repeated and repeated.dates in (None, cell.dates)
            is_hour = (
                cell
                and cell.minutes is not None
                and again.isdecimal()
                and int(again) == cell.minutes // 60
            )
            if not (text == again or is_same or is_hour):
                return False
        return True

    def _find_by_cells(self) -> None:
        for place, bare, cells in self._free():
            for role, (header, codes) in _CODED.items():
                if re.fullmatch(header, bare) and re.fullmatch(codes, " ".join(cells[:30])):
                    self._give(role, place)
            if any(map(CANCELLED.fullmatch, cells)):
                self._give("status", place)
        if "aircraft" in self.places:
            place = self.places["aircraft"]
            is_typed = all("#" in cell for cell in self._cells[place])  # As in A320#7.
            is_vague = re.fullmatch("aircraft|acft|ac|plane", plain(self._header[place]))
            if is_typed or (is_vague and all(map(_TYPE.fullmatch, self._cells[place]))):
                self._give("fleet", place)
        for place, _, cells in self._free():
            if len(cells) > 1 and all(
                re.fullmatch(r"A3\d\d|B?7\d7|B7\d\w|E1\d\d|ATR?-?\d+|CRJ-?\d+", c) for c in cells
            ):
                self._give("fleet", place)

    def _check(self) -> None:
        places = self.places
        needed = [f"{side} {kind}" for kind in ("airport", "time") for side in SIDES]
        needed = needed[:-1] if "duration" in places else needed
        if missing := [role for role in needed if role not in places]:
            flags = " ".join(f"--column {field_of(role)}=HEADER" for role in missing)
            raise InputError(
                f"no filled column among {self._all} is the {' or the '.join(missing)}; "
                f"name {'them' if missing[1:] else 'it'} with {flags}"
            )
        times = [read_cell(text) for text in self._cells[places["departure time"]][:1]]
        has_dates = any(time and time.dates for time in times)
        if (place := places.get("departure date")) is not None:
            title, cells = quoted(self._header[place]), self._cells[place]
            are_patterns = all(cell.isdecimal() and read_weekdays(cell) for cell in cells)
            is_open = not (
                {"departure date", "days"} & self._settled or {"month", "days"} & places.keys()
            )
            # Days that are numbered follow each other.
            if (
                are_patterns
                and is_open
                and not has_dates
                and max(map(int, cells)) - min(map(int, cells)) >= max(len(cells), 7)
            ):
                raise InputError(
                    f"{title} may hold weekdays or the days' numbers; say which with "
                    f"--column days={title} or --column date={title}"
                )
        elif not has_dates and "departure date" not in self._settled:
            # Without its dates a month would pass for one day.
            for place, _, cells in self._free():
                if (
                    (cell := read_cell(cells[0]))
                    and cell.dates
                    and not re.fullmatch(r"[\d.,]{5,7}", cells[0])
                ):
                    title = quoted(self._header[place])
                    raise InputError(
                        f"if {title} is the day of departure, give --column date={title}, "
                        "and if there is none, --column date="
                    )


def _are_offsets(bare: str, cells: list[str]) -> bool:
    """A header such as "dep off" or "arr UTC" may stand over times too, which have no sign."""
    if not re.search(".(off|var|variation|diff|utc|gmt)$", bare):
        return False
    is_signed = any(re.match("[-+\u2212]", cell) for cell in cells)
    are_round = all(re.fullmatch(r"\d|1[0-4]|(0?\d|1[0-4])(00|30)", cell) for cell in cells)
    return is_signed or (are_round and not bare.endswith(("utc", "gmt")))


def _kind_of(bare: str, cells: list[str]) -> str:
    if re.search("(day|date)s?(offset|shift)|plus", bare):
        return "shift"
    if re.search("offset|zone|tz", bare) or _are_offsets(bare, cells):
        return "zone"
    if re.search("airport|stn|station|city|location|place|iata|icao", bare):
        return "airport"
    if re.search("min", bare) and "hour" not in bare:
        return "minute"
    known = [cell for cell in map(read_cell, cells) if cell]
    if len(known) > len(cells) / 2 and not all(cell.is_bare for cell in known):
        return "time" if any(cell.minutes is not None for cell in known) else "date"
    if re.search("date|day", bare) and "time" not in bare:
        return "date"
    is_place = re.fullmatch(
        "from|to|ori(g|gin)?|org|source|src|dest(ination)?|dst|des|ade[ps]", bare
    )
    are_numbers = known or all(re.fullmatch(r"[\d.,]+", cell) for cell in cells)
    is_time = are_numbers or re.search("time|hour|^st[ad]$", bare)
    return "time" if is_time and not is_place else "airport"
