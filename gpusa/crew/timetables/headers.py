"""What each column of a timetable holds: its side by the header, its kind by the cells."""

import re

from gpusa.crew.timetables.moments import read_cell
from gpusa.crew.timetables.reading import FIELDS
from gpusa.crew.timetables.weekdays import WEEKDAYS, read_weekdays, weekday_of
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
    "(scheduled?|sched|sch|planned|crs|actual|act|flight|leg|airport|apt|ap|stn|station|city|iata"
    "|icao|code|port|location|place|date|days?|dt|timestamp|time|tm|hours?|hr|minutes?|mins?|at|of"
    "|local|lt|utc|gmt|z|offset|shift|plus|zone|tz|block)*"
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
        "|(block|flight|flying)(time|hours|hrs|minutes|mins?)|block",
    ),
    "fleet": (
        "(sub)?fleet(type|id)?|(aircraft|ac|acft|plane|equipment)(type|model)|eq(uipment|uip|pt?)",
    ),
    "aircraft": (
        f"(aircraft|ac)?(tail|reg|registration|rotation){_NUMBER}",
        f"(aircraft|acft|ac|plane){_NUMBER}",
    ),
    "ride_only": ("(is)?(ride|deadhead|dh|positioning)only",),
    "cancelled": ("(is)?cancel+ed",),
    "arrival shift": ("(days?|date)(offset|shift|change|variation)|plusdays?|overnight|nextday",),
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

    def __init__(self, header: list[str], cells: list[list[str]], told: dict[str, str]) -> None:
        """`cells` has each column's distinct cells that are not empty."""
        self._header, self._cells, self.places = header, cells, dict[str, int]()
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
            del self.places["month"]  # Its days are simply numbered.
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
            if side == "arrival" or (side and not is_day) or not all(map(read_weekdays, cells)):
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
            is_tie = others and self._doubt(role, first) == self._doubt(role, others[0])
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

    def _doubt(self, role: str, place: int) -> int:
        """A plan is for the scheduled times, and a code names an airport better than a city."""
        if role.endswith("airport"):
            return not all(re.fullmatch("[A-Z]{3}", cell) for cell in self._cells[place])
        bare = plain(self._header[place])
        return 0 if re.search(_SCHEDULED, bare) else 2 if re.search(_ACTUAL, bare) else 1

    def _find_by_cells(self) -> None:
        for place, _, cells in self._free():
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
        for role in (f"{side} {kind}" for side in SIDES for kind in ("airport", "time")):
            if role not in places and not (role == "arrival time" and "duration" in places):
                remedy = f"name it with --column {field_of(role)}=HEADER"
                raise InputError(f"no filled column among {self._all} is the {role}; {remedy}")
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


def _kind_of(bare: str, cells: list[str]) -> str:
    if re.search("(day|date)s?(offset|shift)|plus", bare):
        return "shift"
    if re.search("offset|zone|tz", bare):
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
