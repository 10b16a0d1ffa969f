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


def _most_within(duties: list[Work], limit: RollingLimit) -> float:
    """The fullest window ends where some stretch does."""
    stretches: list[Stretch] = []
    for report, release, flights in duties:
        by_kind = {
            "duty": [(report, release)],
            "flight_duty": [(report, b) for _, b in flights[-1:]],
        }
        stretches += by_kind.get(limit.of, flights)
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
        if before and _is_long(before.release, duty.report, rule):
            rested_at = duty.report
        looked_back = duty.report - rested_at + rule.minutes if duty.flights else -math.inf
        if (
            looked_back > rule.within + _ROUNDING
            or duty.release - rested_at > rule.every + _ROUNDING
        ):
            return True
    return False


def _is_long(begins: float, ends: float, rule: LongRest) -> bool:
    midnights = range((int(begins // DAY) - 1) * DAY, int(ends), DAY)
    shared = (min(ends, at + LOCAL_NIGHT[1]) - max(begins, at + LOCAL_NIGHT[0]) for at in midnights)
    nights = sum(minutes >= NIGHT_MINUTES - _ROUNDING for minutes in shared)
    return ends - begins >= rule.minutes - _ROUNDING and nights >= rule.nights
