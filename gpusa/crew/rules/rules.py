"""Work and pay rules. Times are minutes, and costs are minutes of pay."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import public

# One number, or a table by airport that has a "default".
ByAirport = float | dict[str, float]
# A duty that flies into these minutes of the day, from 02:00 to 06:00, is a night duty.
_NIGHT = 120, 360
# A crew stays acclimatised within so many minutes of its base's clock.
NEAR_CLOCK = 120
# What a change for one crew or person costs during the period, unless the rules say otherwise.
USUAL_CHANGE_COST = 1000


def _optional(default: Any) -> Any:
    """A stored plan states such a rule only where it is used, which older releases need."""
    if isinstance(default, dict):
        return field(default_factory=dict, metadata={"unused": default})
    return field(default=default, metadata={"unused": default})


@dataclass(frozen=True)
class Rules:
    bases: list[str]
    law: str | None = _optional(None)  # What it sets is among the other fields.
    repeat: str | None = _optional(None)
    zones: dict[str, str] = _optional({})

    min_connection: ByAirport = 30
    max_connection: float = _optional(math.inf)
    aircraft_change_connection: float = _optional(0)
    # A rest runs from a debriefing to the next briefing. A shorter gap lies within a duty.
    min_rest: float = 570
    max_rest: float = _optional(math.inf)
    rest_covers_duty: bool = _optional(False)
    # A duty and the time away run from a briefing to a debriefing.
    briefing: float = 0
    debriefing: float = 0
    max_duty: float = 720
    max_duty_flying: float = 480  # Deadheads do not count.
    max_duty_legs: int = 5  # Deadheads count.
    # By the time of report: the longest time from then to the last flown landing, for 1, 2, ...
    # flown legs, and the most flying. `clock_for_limits` says on which clock.
    duty_limits: dict[str, list[float]] = _optional({})
    flying_limits: dict[str, float] = _optional({})
    limits_clock: str = _optional("base")
    max_night_duties: float = _optional(math.inf)  # The most in a row.
    max_duties: int = 4
    max_away: float = 7200

    # A duty is paid its flying and a share of its deadheads, and at least the guarantee and a share
    # of its length. A pairing is paid that or a share of its time away, whichever is more, and the
    # fees.
    duty_guarantee: float = 240
    duty_share: float = _optional(0)
    deadhead_share: float = 0.5
    away_share: float = 0.25
    deadhead_cost: float = 200
    aircraft_change_cost: float = _optional(0)
    rest_cost: ByAirport = 60
    uncovered_cost: float = 10_000
    change_cost: float | None = _optional(None)  # For each pairing of a start that does not stay.

    # By base: its flying and its share of deadheads in all, and the duties that begin on a day, as
    # one number or one for each day. With a price, each unit more costs that.
    max_credit: dict[str, float] = field(default_factory=dict)
    max_crews: dict[str, int | list[int]] = field(default_factory=dict)
    over_credit_cost: dict[str, float] = _optional({})
    over_crews_cost: dict[str, float] = _optional({})

    roster: dict[str, Any] = _optional({})  # The keys of RosterRules that the user states.

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity, so that is "inf". Under a law, an unused rule may override it."""
        always = LAW_KEYS if self.law else ()
        return {
            each.name: _stored(getattr(self, each.name))
            for each in fields(self)
            if each.name in always or getattr(self, each.name) != each.metadata.get("unused", ...)
        }

    @property
    def briefings(self) -> float:
        return round(self.briefing + self.debriefing, 9)

    @property
    def depends_on_clock(self) -> bool:
        return bool(self.duty_limits or self.flying_limits or self.max_night_duties < math.inf)

    def clock_for_limits(self, base_clock: int, local_clock: int) -> int:
        """The clock that a duty's limits go by, of its base's and of its first airport's."""
        is_near = abs(local_clock - base_clock) <= NEAR_CLOCK
        is_local = {"base": False, "local": True, "acclimatised": is_near}[self.limits_clock]
        return local_clock if is_local else base_clock

    def minutes_until_night(self, departure: int) -> int:
        """From a duty's first departure, as a minute of the day. A later landing is at night."""
        report = departure - self.briefing
        return _NIGHT[0] + DAY * (math.floor((report - _NIGHT[1]) / DAY) + 1) - departure

    def crews_on(self, base: str, day: int) -> float:
        limit = self.max_crews.get(base, math.inf)
        return limit[day] if isinstance(limit, list) else limit


LAW_KEYS = ("rest_covers_duty", "duty_limits", "flying_limits", "limits_clock", "max_night_duties")


def at_airport(rule: ByAirport, airport: str) -> float:
    return rule.get(public(airport), rule["default"]) if isinstance(rule, dict) else rule


def _stored(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _stored(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_stored, value))
    return "inf" if value == math.inf else value
