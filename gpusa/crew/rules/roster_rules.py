"""The rules for rosters: the table [roster] of a rules file, together with a law's."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gpusa.crew.rules.law import COUNTED, LongRest, RollingLimit, law_roster_rules, weekly_limits
from gpusa.crew.rules.values import choice_of, flag_of, number_of, suggestion, table_of
from gpusa.crew.timetables.moments import DAY
from gpusa.errors import InputError, quoted

# No rest or window is longer, so that sums of times fit the kernel's numbers.
_MOST_MINUTES = 400 * DAY
_MOST_SEATS = 50


@dataclass(frozen=True)
class RosterRules:
    """docs/rosters.md explains each. Times are minutes."""

    min_rest: int = 0
    rest_covers_duty: bool = False
    max_days_in_row: float = math.inf
    min_days_off: int = 0
    min_double_days_off: int = 0
    max_credit: float = math.inf
    max_year_flying: float = math.inf
    max_twelve_month_flying: float = math.inf
    pairing_credit: float = 0
    limits: tuple[RollingLimit, ...] = ()
    long_rests: tuple[LongRest, ...] = ()
    crew: dict[str, int] = field(default_factory=dict)
    open_cost: float = 10_000
    fairness_cost: float = 0
    change_cost: float | None = None

    @classmethod
    def of(cls, table: dict[str, Any], law: str | None) -> "RosterRules":
        """Of a checked table. Where it and the law both have a limit, the stricter holds."""
        own: dict[str, Any] = {
            key: math.inf if value == "inf" else value for key, value in table.items()
        }
        for key, legal in law_roster_rules(law).items():
            own[key] = (min if key.startswith("max_") else max)(own.get(key, legal), legal)
        weekly = weekly_limits(law)
        limits = [*weekly.limits, *(RollingLimit(**each) for each in own.pop("limits", ()))]
        rests = [weekly.long_rest, LongRest(**own.pop("long_rest", {}))]
        return cls(
            **own,
            limits=tuple(dict.fromkeys(limits)),
            long_rests=tuple(dict.fromkeys(each for each in rests if each.minutes)),
        )


def checked_roster_table(key: str, table: Any) -> dict[str, Any]:
    endless, count = partial(number_of, may_be_endless=True), partial(number_of, is_count=True)
    readers: dict[str, Callable[[str, Any], Any]] = {
        "min_rest": _minutes,
        "rest_covers_duty": flag_of,
        "max_days_in_row": partial(endless, is_count=True, least=1),
        **dict.fromkeys(("min_days_off", "min_double_days_off"), count),
        **dict.fromkeys(("max_credit", "max_year_flying", "max_twelve_month_flying"), endless),
        **dict.fromkeys(("open_cost", "fairness_cost", "change_cost"), number_of),
        "pairing_credit": partial(_minutes, is_count=False, most=10 * DAY),
        "limits": _limits,
        "long_rest": _long_rest,
        "crew": _crew,
    }
    return _checked_keys(key, table_of(key, table, "min_days_off = 10"), readers)


def _checked_keys(
    key: str, table: Any, readers: dict[str, Callable[[str, Any], Any]]
) -> dict[str, Any]:
    for name in (name for name in table if name not in readers):
        raise InputError(f"{quoted(name)} is no key of {key}; {suggestion(name, list(readers))}")
    return {name: readers[name](f"{key}.{name}", value) for name, value in table.items()}


def _minutes(
    key: str, value: Any, least: int = 0, is_count: bool = True, most: int = _MOST_MINUTES
) -> float:
    if (minutes := number_of(key, value, is_count, least)) > most:
        raise InputError(f"{key} is in minutes, and may be at most {most:,}")
    return minutes


def _limits(key: str, listed: Any) -> list[dict[str, Any]]:
    example = '{ of = "duty", within = 10080, at_most = 3600 }'
    readers: dict[str, Callable[[str, Any], Any]] = {
        "of": partial(choice_of, choices=list(COUNTED)),
        "within": partial(_minutes, least=1),
        "at_most": _minutes,
    }
    if not isinstance(listed, list | tuple):
        raise InputError(f"{key} must be a list of limits such as {example}")
    limits = [_checked_keys(key, table_of(key, each, example), readers) for each in listed]
    if any(len(each) < len(readers) for each in limits):
        raise InputError(f"each of {key} needs all three keys, as in {example}")
    return limits


def _long_rest(key: str, table: Any) -> dict[str, Any]:
    readers: dict[str, Callable[[str, Any], Any]] = {
        "minutes": partial(_minutes, least=1, most=30 * DAY),
        "nights": partial(_minutes, most=28),
        **dict.fromkeys(("within", "every"), partial(_minutes, least=1)),
    }
    rest = _checked_keys(key, table_of(key, table, "minutes = 1800"), readers)
    if rest.keys() - {"nights"} != {"minutes", "every"} and rest.keys() != {"minutes", "within"}:
        raise InputError(f"{key} needs minutes, and either within, or every with optional nights")
    if rest.get("within", math.inf) < rest["minutes"]:
        raise InputError(f"{key}.within is less than its minutes, so nobody could fly")
    return rest


def _crew(key: str, table: Any) -> dict[str, int]:
    seats = {
        rank: int(number_of(f"{key}.{rank}", count, is_count=True))
        for rank, count in table_of(key, table, "captain = 1").items()
    }
    if not 0 < sum(seats.values()) <= _MOST_SEATS:
        raise InputError(f"{key} must give a pairing from 1 to {_MOST_SEATS} people")
    return seats
