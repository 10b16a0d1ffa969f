"""Reads rules from TOML or a dict, and refuses those that are wrong or fit no timetable."""

import math
import numbers
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from gpusa.crew.rules.law import LAWS, law_rules, laxer_keys
from gpusa.crew.rules.rules import ByAirport, Rules
from gpusa.crew.timetables.reading import PERIOD_DAYS
from gpusa.crew.timetables.timetable import Timetable
from gpusa.crew.timetables.zones import read_zone
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source

_LARGEST = 1e9
# The first of each pair may not exceed the second.
_ORDERED = (("min_rest", "max_rest"), ("max_duty_flying", "max_duty"), ("max_duty", "max_away"))
_PRICED = {"over_credit_cost": "max_credit", "over_crews_cost": "max_crews"}


def read_rules(rules: Any, bases: Any = None, **others: Any) -> Rules:
    """From a TOML file, a dict or nothing. The other arguments replace what those say."""
    try:
        given = dict(_loaded(rules))
        given |= {k: value for k, value in (others | {"bases": bases}).items() if value is not None}
        return _checked({key: value for key, value in given.items() if value is not None})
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
    return f"did you mean {near[0]!r}?" if near else f"there are {listing(known, 40)}"


def _checked(given: dict[str, Any]) -> Rules:
    known = [each.name for each in fields(Rules)]
    for key in (key for key in given if key not in known):
        raise InputError(f"{quoted(key)} is not a rule; {_suggestion(str(key), known)}")
    for key, table in ((key, table) for key, table in given.items() if isinstance(table, Mapping)):
        for misplaced in (name for name in table if name in known):
            raise InputError(
                f"{misplaced} stands under [{key}]; in TOML it must come before all tables"
            )
    bases = given.pop("bases", None)
    bases = bases.split(",") if isinstance(bases, str) else bases
    if not isinstance(bases, list | tuple) or not bases or not all(str(b).strip() for b in bases):
        raise InputError('the crews\' bases are needed: give --bases A,B or bases = ["A", "B"]')
    bases = list(dict.fromkeys(str(base).strip() for base in bases))
    law = law_rules(given.get("law"))
    readers: dict[str, Any] = dict.fromkeys(known, _number) | _readers(bases)
    rules = Rules(bases, **{k: readers[k](k, v) for k, v in (law | given).items()})
    # A value that the user never chose merely does not bind.
    usual = vars(Rules(bases)) | law
    _check_together(rules, {key for key in given if getattr(rules, key) != usual[key]}, given)
    return rules


def _readers(bases: list[str]) -> dict[str, Callable[[str, Any], Any]]:
    count, endless = partial(_number, is_count=True), partial(_number, may_be_endless=True)
    by_base = partial(_by_base, bases=bases)
    return {
        "law": partial(_choice, choices=LAWS),
        "repeat": partial(_choice, choices=list(PERIOD_DAYS)),
        "limits_clock": partial(_choice, choices=["base", "local", "acclimatised"]),
        "zones": _zones,
        "rest_covers_duty": _flag,
        "min_connection": partial(_by_airport, each=_number),
        "rest_cost": partial(_by_airport, each=endless),
        "duty_limits": partial(_by_clock, each=_by_legs),
        "flying_limits": partial(_by_clock, each=endless),
        "max_night_duties": partial(endless, is_count=True),
        "max_crews": partial(by_base, each=_by_day),
        **dict.fromkeys(("max_rest", "max_connection"), endless),
        **dict.fromkeys(("max_duty_legs", "max_duties"), partial(count, least=1)),
        **dict.fromkeys(("deadhead_share", "away_share", "duty_share"), _share),
        **dict.fromkeys(("max_credit", *_PRICED), partial(by_base, each=_number)),
    }


def _check_together(rules: Rules, chosen: set[str], given: dict[str, Any]) -> None:
    for low, high in _ORDERED:
        if getattr(rules, low) > getattr(rules, high) and (
            high == "max_rest" or {low, high} <= chosen
        ):
            values = (f"{key} = {getattr(rules, key):g}" for key in (low, high))
            raise InputError(
                "{} contradicts {}; lower the first or raise the second".format(*values)
            )
    connections = rules.min_connection
    usual = connections["default"] if isinstance(connections, dict) else connections
    if usual >= rules.min_rest:
        raise InputError("min_connection must be less than min_rest, or no duty has two legs")
    if usual > rules.max_connection:
        raise InputError("min_connection must be at most max_connection, or no duty has two legs")
    if rules.briefings >= min(rules.max_duty, rules.max_away):
        raise InputError("briefing and debriefing leave no time to fly; raise max_duty or max_away")
    for price, limit in _PRICED.items():
        if getattr(rules, price) and not getattr(rules, limit):
            raise InputError(f"{price} is the price of exceeding {limit}, which is not set")


def _choice(key: str, value: Any, choices: list[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key} must be {' or '.join(choices)}, not {quoted(value)}")
    return value


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return value


def _number(
    key: str, value: Any, is_count: bool = False, least: int = 0, may_be_endless: bool = False
) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if may_be_endless and (is_number or isinstance(value, str)) and value in (math.inf, "inf"):
        return math.inf
    if not is_number or not least <= value <= _LARGEST or (is_count and value != int(value)):
        wanted = "a whole number" if is_count else "a number (times are minutes)"
        raise InputError(f"{key} must be {wanted} from {least} to 1e9, not {quoted(value)}")
    return int(value) if value == int(value) else float(value)


def _share(key: str, value: Any) -> float:
    if (share := _number(key, value)) > 1:
        raise InputError(f"{key} is a share from 0 to 1; did you mean {share / 100:g}?")
    return share


def _table(key: str, table: Any, example: str) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table with lines such as {example}")
    return {str(name): value for name, value in table.items()}


def _zones(key: str, table: Any) -> dict[str, str]:
    zones = {name: str(zone) for name, zone in _table(key, table, 'CDG = "Europe/Paris"').items()}
    for name in (name for name, zone in zones.items() if read_zone(zone) is None):
        raise InputError(
            f'{key}.{name} must be such as "Europe/Paris" or "+02:00", not {quoted(zones[name])}'
        )
    return zones


def _by_airport(key: str, value: Any, each: Callable[[str, Any], float]) -> ByAirport:
    if not isinstance(value, Mapping):
        return each(key, value)
    if "default" not in value:
        raise InputError(f"as a table by airport, {key} needs a line default = ...")
    return {str(airport): each(f"{key}.{airport}", own) for airport, own in value.items()}


def _by_clock(key: str, table: Any, each: Callable[[str, Any], Any]) -> dict[str, Any]:
    checked = {}
    for time, value in _table(key, table, '"06:00" = ...').items():
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", time) or time.zfill(5) in checked:
            raise InputError(
                f'{key} needs distinct times of report such as "06:00", not {quoted(time)}'
            )
        checked[time.zfill(5)] = each(f'{key}."{time}"', value)
    return dict(sorted(checked.items()))


def _by_legs(key: str, value: Any) -> list[float]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    limits = [_number(key, each, may_be_endless=True) for each in listed]
    if any(fewer < more for fewer, more in pairwise(limits)):
        raise InputError(f"{key} lists the limits for 1, 2, ... legs, and so may not rise")
    return limits


def _by_day(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_number(key, each, is_count=True) for each in value]
    return _number(key, value, is_count=True)


def _by_base(
    key: str, value: Any, bases: list[str], each: Callable[[str, Any], Any]
) -> dict[str, Any]:
    table = value if isinstance(value, Mapping) else dict.fromkeys(bases, value)
    for base in (base for base in table if base not in bases):
        raise InputError(
            f"{quoted(base)} under {key} is not a base; {_suggestion(str(base), bases)}"
        )
    return {base: each(f"{key}.{base}", own) for base, own in table.items()}


def check_fit(timetable: Timetable, rules: Rules) -> list[str]:
    """Returns warnings of rules that can have no effect, or that undercut their law."""
    airports = sorted({place for leg in timetable.legs for place in (leg.origin, leg.destination)})
    for base in (base for base in rules.bases if base not in airports):
        raise InputError(f"no leg touches the base {quoted(base)}; {_suggestion(base, airports)}")
    for base, limit in rules.max_crews.items():
        if isinstance(limit, list) and len(limit) < len(timetable.days):
            raise InputError(
                f"max_crews.{base} lists {len(limit)} of the {len(timetable.days)} days"
            )
    warnings = []
    if laxer := laxer_keys(rules.to_dict()):
        warnings.append(
            f"These rules are laxer than {rules.law}, so a plan may break that law: "
            f"{listing(laxer)}. Leave them out to get the law's values."
        )
    if rules.depends_on_clock and timetable.is_universal:
        warnings.append(
            "The times are in UTC, and so the limits by time of report go by UTC. "
            "For the airports' clocks, give --local-times."
        )
    for key in ("min_connection", "rest_cost"):
        table = getattr(rules, key)
        if isinstance(table, dict) and (unknown := sorted(table.keys() - {"default", *airports})):
            warnings.append(f"No leg touches {listing(map(quoted, unknown))}, named under {key}.")
    has_aircraft = any(leg.aircraft for leg in timetable.legs)
    if (rules.aircraft_change_connection or rules.aircraft_change_cost) and not has_aircraft:
        warnings.append("The rules on changing aircraft need a column of aircraft: see --column.")
    return warnings
