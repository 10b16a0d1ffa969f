"""One base's pairings over time. Places are shares of the width, so zooming only changes that."""

from html import escape
from itertools import pairwise
from typing import NamedTuple

from gpusa.crew.plans.duties import Assessment, Duty
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Timetable

Numbered = list[tuple[int, Assessment]]
# In pixels, as in plan.css.
_PAGE_WIDTH = 1080
_LANE_HEIGHT = 32
_LETTER_WIDTH = 6.2
# Pairings share a lane if so many minutes lie between them.
_LEAST_DISTANCE = 180
# The minutes that fill the page at each zoom.
_VIEWS = {"Week": 7 * DAY, "3 days": 3 * DAY, "Day": DAY, "12 hours": DAY // 2}
# The first zoom is the widest at which this share of the airports has room.
_LABELLED_SHARE = 0.6


class Zoom(NamedTuple):
    name: str
    minutes: int


class Timeline:
    """Times are on the base's clock."""

    def __init__(self, pairings: Numbered, timetable: Timetable) -> None:
        self._pairings, self._timetable = pairings, timetable
        self._clock = pairings[0][1].base_clock
        first = min(each.duties[0][0][0].departs for _, each in pairings) + self._clock
        last = max(each.duties[-1][-1][0].arrives for _, each in pairings) + self._clock
        self._days = range(
            min((first - 30) // DAY, 0), max((last + 30) // DAY + 1, len(timetable.days))
        )
        self._minutes = DAY * len(self._days)
        closer = [Zoom(*each) for each in _VIEWS.items() if each[1] < 0.8 * self._minutes]
        self._zooms = [Zoom("All", self._minutes), *closer]
        self._airport_zooms: list[int] = []

    def html(self) -> str:
        lane_ends, drawn = list[int](), []
        for number, pairing in sorted(self._pairings, key=lambda p: p[1].duties[0][0][0].departs):
            begin = pairing.duties[0][0][0].departs
            lane = next((k for k, end in enumerate(lane_ends) if end < begin), len(lane_ends))
            lane_ends[lane : lane + 1] = [pairing.duties[-1][-1][0].arrives + _LEAST_DISTANCE]
            drawn.append(
                f'<a href="#p{number}" transform="translate(0 {lane * _LANE_HEIGHT})">'
                f"{self._pairing(number, pairing.duties)}</a>"
            )
        needed = sorted(self._airport_zooms)[int(_LABELLED_SHARE * len(self._airport_zooms))]
        chosen = min(needed, len(self._zooms) - 1)
        widths = [f"{100 * self._minutes / zoom.minutes:.0f}%" for zoom in self._zooms]
        buttons = "".join(
            f'<button data-width="{width}" aria-pressed="{str(k == chosen).lower()}">'
            f"{zoom.name}</button>"
            for k, (zoom, width) in enumerate(zip(self._zooms, widths, strict=True))
        )
        marks, lines = self._axis()
        return (
            f'<div class="timeline" data-zoom="{chosen}"><div class="zoom">{buttons}</div>'
            f'<div class="view"><div class="sheet" style="width:{widths[chosen]}">'
            f'<svg class="axis" height="34">{marks}</svg>'
            f'<svg height="{len(lane_ends) * _LANE_HEIGHT + 4}" role="img">'
            f"{lines}{''.join(drawn)}</svg>"
            "</div></div></div>"
        )

    def _x(self, minute: float) -> str:
        return self._width(minute + self._clock - DAY * self._days[0])

    def _width(self, minutes: float) -> str:
        return f"{100 * minutes / self._minutes:.4f}%"

    def _zoom_for(self, pixels: float, minutes: float) -> int:
        """The first at which so many minutes are that wide."""
        fits = (
            k
            for k, zoom in enumerate(self._zooms)
            if minutes * _PAGE_WIDTH >= pixels * zoom.minutes
        )
        return next(fits, len(self._zooms))

    def _label(
        self, text: str, kind: str, at: float, room: float, y: int, stand_in: str = ""
    ) -> str:
        """It shows from the zoom on at which it fits. Until then a shorter one may stand in."""
        zoom = self._zoom_for(_LETTER_WIDTH * len(text) + 2, room)
        if kind == "stop":
            self._airport_zooms.append(zoom)
        place = f'x="{self._x(at)}" y="{y}"'
        label = f'<text class="{kind} from{zoom}" {place}>{escape(text)}</text>' * (
            zoom < len(self._zooms)
        )
        if stand_in and (sooner := self._zoom_for(_LETTER_WIDTH * len(stand_in) + 2, room)) < zoom:
            label += (
                f'<text class="{kind} from{sooner} until{zoom}" {place}>{escape(stand_in)}</text>'
            )
        return label

    def _axis(self) -> tuple[str, str]:
        marks, lines, timetable = [], [], self._timetable
        for day in self._days:
            midnight, name = day * DAY - self._clock, timetable.day_name(day)
            place = f'x="{self._x(midnight)}" width="{self._width(DAY)}" height="100%"'
            kind = "day" if 0 <= day < len(timetable.days) else "day beyond"
            marks += [
                f'<rect class="{kind}" {place}/>',
                self._label(name, "date", midnight + DAY / 2, DAY, 14, name[-2:]),
            ]
            lines.append(f'<rect class="{kind}" {place}/>')
            for hour in range(3, 24, 3) if len(self._days) < 100 else ():
                room = 360 if hour % 6 == 0 else 180
                marks.append(self._label(f"{hour:02}:00", "hour", midnight + 60 * hour, room, 29))
        return "".join(marks), "".join(lines)

    def _pairing(self, number: int, duties: list[Duty]) -> str:
        def bar(kind: str, begin: int, end: int, height: int, hint: str = "") -> str:
            title = f"<title>{escape(f'Pairing {number}: {hint}')}</title>" * bool(hint)
            return (
                f'<rect class="{kind}" x="{self._x(begin)}" y="{22 - height // 2}" '
                f'width="{self._width(end - begin)}" height="{height}">{title}</rect>'
            )

        path = [step for duty in duties for step in duty]
        parts = [bar("away", path[0][0].departs, path[-1][0].arrives, 2)]
        for (*_, (last, _)), ((first, _), *_) in pairwise(duties):
            parts.append(bar("rest", last.arrives, first.departs, 6, f"rest at {last.destination}"))
        for leg, ridden in path:
            hint = f"{leg.name}, {leg.origin} {leg.departure} to {leg.destination} {leg.arrival}"
            parts.append(bar("deadhead" if ridden else "flown", leg.departs, leg.arrives, 14, hint))
            middle, minutes = (leg.departs + leg.arrives) / 2, leg.arrives - leg.departs
            parts.append(self._label(leg.number, "flight", middle, minutes, 26))
        # Each airport stands above the time that the crew spends there.
        legs = [leg for leg, _ in path]
        stops = [(legs[0].origin, float(legs[0].departs))]
        stops += [
            (leg.origin, (before.arrives + leg.departs) / 2) for before, leg in pairwise(legs)
        ]
        stops.append((legs[-1].destination, legs[-1].arrives))
        times = [
            stops[0][1] - _LEAST_DISTANCE,
            *(at for _, at in stops),
            stops[-1][1] + _LEAST_DISTANCE,
        ]
        for k, (airport, at) in enumerate(stops):
            parts.append(
                self._label(airport, "stop", at, min(at - times[k], times[k + 2] - at), 12)
            )
        return "".join(parts)
