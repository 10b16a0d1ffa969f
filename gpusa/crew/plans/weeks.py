"""A pairing against a law's limits over weeks. The time before it counts as rest."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gpusa.crew.rules.law import LOCAL_NIGHT, NIGHT_MINUTES, LongRest, RollingLimit, WeeklyLimits
from gpusa.crew.timetables.moments import DAY

Stretch = tuple[float, float]
# Briefings need not be whole minutes, and their sums round.
_ROUNDING = 1e-6


class Work(NamedTuple):
    """A duty, in minutes on its base's clock."""

    report: float
    release: float
    flights: list[Stretch]  # The flown legs.


def weekly_faults(duties: list[Work], weekly: WeeklyLimits) -> Iterator[str]:
    for limit in weekly.limits:
        if (most := _most_within(duties, limit)) > limit.at_most + _ROUNDING:
            yield (
                f"it has {most / 60:.4g} hours of {limit.of.replace('_', ' ')} within "
                f"{limit.within / DAY:g} days, where the law allows {limit.at_most / 60:g}"
            )
    if _lacks_long_rest(duties, rest := weekly.long_rest):
        nights = f" with {rest.nights} nights" * bool(rest.nights)
        yield (
            f"it lacks the rest of {rest.minutes / 60:g} hours{nights} that the law asks for in "
            f"{min(rest.within, rest.every) / 60:g} hours"
        )


def stretches_of(duties: list[Work], counted: str) -> list[Stretch]:
    """The times that count as one of COUNTED."""
    if counted == "duty":
        return [(report, release) for report, release, _ in duties]
    if counted == "flight_duty":
        return [(report, flights[-1][1]) for report, _, flights in duties if flights]
    return [flight for duty in duties for flight in duty.flights]


def _most_within(duties: list[Work], limit: RollingLimit) -> float:
    """The fullest window ends where some stretch does."""
    stretches = stretches_of(duties, limit.of)
    return max(
        (
            sum(
                max(min(last, end) - max(first, end - limit.within), 0) for first, last in stretches
            )
            for _, end in stretches
        ),
        default=0,
    )


def _lacks_long_rest(duties: list[Work], rule: LongRest) -> bool:
    rested_at = duties[0].report
    for before, duty in pairwise([None, *duties]):
        assert duty is not None
        if before and is_long_rest(before.release, duty.report, rule):
            rested_at = duty.report
        looked_back = duty.report - rested_at + rule.minutes if duty.flights else -math.inf
        if (
            looked_back > rule.within + _ROUNDING
            or duty.release - rested_at > rule.every + _ROUNDING
        ):
            return True
    return False


def is_long_rest(begins: float, ends: float, rule: LongRest) -> bool:
    midnights = range((int(begins // DAY) - 1) * DAY, int(ends), DAY)
    shared = (min(ends, at + LOCAL_NIGHT[1]) - max(begins, at + LOCAL_NIGHT[0]) for at in midnights)
    nights = sum(minutes >= NIGHT_MINUTES - _ROUNDING for minutes in shared)
    return ends - begins >= rule.minutes - _ROUNDING and nights >= rule.nights
