"""Work and pay rules. Times are minutes, and costs are minutes of pay."""

import math
import numbers
import os
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source

_COUNTS = ("max_duty_legs", "max_duties")
_LARGEST = 1e9
# The first of each pair may not exceed the second.
_ORDERED = (("min_rest", "max_rest"), ("max_duty_flying", "max_duty"), ("max_duty", "max_away"))


@dataclass(frozen=True)
class Rules:
    bases: list[str]
    min_connection: float = 30
    # A rest runs from a debriefing to the next briefing. A shorter gap lies within a duty.
    min_rest: float = 570
    max_rest: float = math.inf
    # A duty and the time away run from a briefing to a debriefing.
    briefing: float = 0
    debriefing: float = 0
    max_duty: float = 720
    max_duty_flying: float = 480  # Deadheads do not count.
    max_duty_legs: int = 5  # Deadheads count.
    max_duties: int = 4
    max_away: float = 7200

    # A duty is paid its flying and a share of its deadheads, and at least the guarantee. A pairing
    # is paid that or a share of its time away, whichever is more, and the fees.
    duty_guarantee: float = 240
    deadhead_share: float = 0.5
    away_share: float = 0.25
    deadhead_cost: float = 200
    rest_cost: float = 60
    uncovered_cost: float = 10_000

    # By base: its flying and its share of deadheads in all, and the duties that begin on a day, as
    # one number or one for each day.
    max_credit: dict[str, float] = field(default_factory=dict)
    max_crews: dict[str, int | list[int]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value != math.inf}

    def crews_on(self, base: str, day: int) -> float:
        limit = self.max_crews.get(base, math.inf)
        return limit[day] if isinstance(limit, list) else limit


def read_rules(rules: Any, bases: Any = None, uncovered_cost: float | None = None) -> Rules:
    """From a TOML file, a dict or nothing. The other arguments replace what those say."""
    try:
        given = dict(_loaded(rules))
        others = {"bases": bases, "uncovered_cost": uncovered_cost}
        given |= {key: value for key, value in others.items() if value is not None}
        return _checked(given)
    except InputError as error:
        where = f"{rules}: " if isinstance(rules, str | os.PathLike) else ""
        raise InputError(f"{where}{error}") from None


def _loaded(rules: Any) -> Mapping[str, Any]:
    if rules is None or isinstance(rules, Mapping):
        return rules or {}
    if not isinstance(rules, str | os.PathLike):
        raise InputError(f"rules must be a TOML file or a dict, not a {type(rules).__name__}")
    try:
        return tomllib.loads(source.decoded(source.normalised(source.load(Path(rules))))[0])
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def _suggestion(word: str, known: list[str]) -> str:
    near = [name for name in known if name.lower() == word.lower()] or get_close_matches(
        word, known, 1, 0.5
    )
    return f"did you mean {near[0]!r}?" if near else f"there are {listing(known, 30)}"


def _checked(given: dict[str, Any]) -> Rules:
    known = [each.name for each in fields(Rules)]
    for key in (key for key in given if key not in known):
        raise InputError(f"{quoted(key)} is not a rule; {_suggestion(str(key), known)}")
    bases = given.get("bases")
    bases = bases.split(",") if isinstance(bases, str) else bases
    if not isinstance(bases, list | tuple) or not bases or not all(str(b).strip() for b in bases):
        raise InputError('the crews\' bases are needed: give --bases A,B or bases = ["A", "B"]')
    given["bases"] = list(dict.fromkeys(str(base).strip() for base in bases))
    for key, value in given.items():
        if key in ("max_credit", "max_crews"):
            given[key] = _by_base(key, value, given["bases"])
        elif key != "bases":
            given[key] = _number(key, value, key in _COUNTS, 1 if key in _COUNTS else 0)
    rules = Rules(**given)
    for low, high in _ORDERED:
        # A default that the user never chose merely does not bind.
        if getattr(rules, low) > getattr(rules, high) and (
            high == "max_rest" or {low, high} <= given.keys()
        ):
            values = (f"{key} = {getattr(rules, key):g}" for key in (low, high))
            raise InputError(
                "{} contradicts {}; lower the first or raise the second".format(*values)
            )
    if rules.min_connection >= rules.min_rest:
        raise InputError("min_connection must be less than min_rest, or no duty has two legs")
    if rules.briefing + rules.debriefing >= min(rules.max_duty, rules.max_away):
        raise InputError("briefing and debriefing leave no time to fly; raise max_duty or max_away")
    for key in (key for key in ("deadhead_share", "away_share") if getattr(rules, key) > 1):
        raise InputError(
            f"{key} is a share from 0 to 1; did you mean {getattr(rules, key) / 100:g}?"
        )
    return rules


def _by_base(key: str, limits: Any, bases: list[str]) -> dict[str, Any]:
    limits = limits if isinstance(limits, Mapping) else dict.fromkeys(bases, limits)
    checked: dict[str, Any] = {}
    for base, limit in limits.items():
        if base not in bases:
            raise InputError(
                f"{quoted(base)} under {key} is not a base; {_suggestion(base, bases)}"
            )
        name, is_count = f"{key}.{base}", key == "max_crews"
        if is_count and isinstance(limit, list | tuple):
            checked[base] = [_number(name, each, True, 0) for each in limit]
        else:
            checked[base] = _number(name, limit, is_count, 0)
    return checked


def _number(key: str, value: Any, is_count: bool, least: int) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and value == math.inf and key == "max_rest":
        return math.inf
    if not is_number or not least <= value <= _LARGEST or (is_count and value != int(value)):
        wanted = "a whole number" if is_count else "a number (times are minutes)"
        raise InputError(f"{key} must be {wanted} from {least} to 1e9, not {quoted(value)}")
    return int(value) if value == int(value) else float(value)


def check_fit(timetable: Timetable, rules: Rules) -> None:
    origins = sorted(
        {leg.origin for leg in timetable.legs} | {leg.destination for leg in timetable.legs}
    )
    for base in (base for base in rules.bases if base not in origins):
        raise InputError(f"no leg touches the base {quoted(base)}; {_suggestion(base, origins)}")
    for base, limit in rules.max_crews.items():
        if isinstance(limit, list) and len(limit) < len(timetable.days):
            raise InputError(
                f"max_crews.{base} lists {len(limit)} of the {len(timetable.days)} days"
            )
