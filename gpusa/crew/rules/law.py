"""The bundled laws: the rules that they set, their limits over weeks, and what is laxer."""

import math
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.errors import InputError, listing, quoted

LAWS = ["easa", "faa117"]
# What a rolling limit can count, in the order of Counted in gpusa/native/crew/network.h.
COUNTED = ("duty", "flight_duty", "flying")
# A local night has so many minutes of rest in the time from 22:00 to 08:00.
LOCAL_NIGHT = 22 * 60, DAY + 8 * 60
NIGHT_MINUTES = 8 * 60
_FOLDER = Path(__file__).with_name("laws")


class RollingLimit(NamedTuple):
    """No stretch of `within` minutes holds more than `at_most` minutes of one of COUNTED."""

    of: str
    within: float
    at_most: float


class LongRest(NamedTuple):
    """A rest of these minutes and local nights. It lies wholly `within` so many minutes before each
    report for flying, or it ended at most `every` minutes before each release."""

    minutes: float = 0
    nights: int = 0
    within: float = math.inf
    every: float = math.inf


class WeeklyLimits(NamedTuple):
    limits: tuple[RollingLimit, ...] = ()
    long_rest: LongRest = LongRest()


def law_text(law: str) -> str:
    if not isinstance(law, str) or law not in LAWS:
        raise InputError(f"law must be {' or '.join(LAWS)}, not {quoted(law)}")
    return (_FOLDER / f"{law}.toml").read_text()


def law_rules(law: str | None) -> dict[str, Any]:
    return {} if law is None else tomllib.loads(law_text(law))


@cache
def weekly_limits(law: str | None) -> WeeklyLimits:
    if law is None:
        return WeeklyLimits()
    stated = tomllib.loads((_FOLDER / f"{law}-weeks.toml").read_text())
    limits = tuple(RollingLimit(**each) for each in stated["limits"])
    return WeeklyLimits(limits, LongRest(**stated["long_rest"]))


def law_roster_rules(law: str | None) -> dict[str, Any]:
    """The keys of the table [roster] that a law sets, beside its weekly limits."""
    return tomllib.loads((_FOLDER / f"{law}-weeks.toml").read_text())["roster"] if law else {}


def at_clock(table: Mapping[str, Any], minute: float) -> Any:
    """An entry holds until the next one, and the last holds past midnight."""
    now = clock_text(math.floor(minute % DAY))
    return table[max((start for start in table if start <= now), default=max(table))]


def laxer_keys(rules: Mapping[str, Any]) -> list[str]:
    """The keys of stored rules that allow something that the law which they name does not."""
    is_laxer = {
        "min_rest": lambda own, legal: own < legal,
        "rest_covers_duty": lambda own, legal: legal and not own,
        "max_night_duties": lambda own, legal: float(own) > legal,
        "limits_clock": lambda own, legal: own != legal,
        "duty_limits": _is_table_laxer,
        "flying_limits": _is_table_laxer,
    }
    law = law_rules(rules.get("law"))
    return [
        key for key in is_laxer if key in law and is_laxer[key](rules.get(key, law[key]), law[key])
    ]


def law_label(rules: Mapping[str, Any]) -> str | None:
    """What a plan and its check may say of the law under which stored rules stand."""
    if not (law := rules.get("law")):
        return None
    if laxer := laxer_keys(rules):
        return f"{law} is NOT kept, as these rules are laxer: {listing(laxer)}"
    return f"{law}, in part: this is no approval"


def _is_table_laxer(own: Mapping[str, Any], legal: Mapping[str, Any]) -> bool:
    """At any time of report, for any number of legs."""

    def limit(table: Mapping[str, Any], time: str, legs: int) -> float:
        entry = at_clock(table, 60 * int(time[:2]) + int(time[3:])) if table else math.inf
        return float(entry[:legs][-1] if isinstance(entry, list) else entry)

    return any(
        limit(own, time, legs) > limit(legal, time, legs)
        for time in {*own, *legal}
        for legs in range(1, 20)
    )
