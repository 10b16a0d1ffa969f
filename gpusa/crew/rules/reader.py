"""Reads rules from TOML or a dict, and refuses those that are wrong or fit no timetable."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from gpusa.crew.rules.law import LAWS, law_rules, laxer_keys
from gpusa.crew.rules.roster_rules import checked_roster_table
from gpusa.crew.rules.rules import LAW_KEYS, ByAirport, Rules
from gpusa.crew.rules.values import choice_of, flag_of, number_of, suggestion, table_of
from gpusa.crew.timetables.reading import PERIOD_DAYS
from gpusa.crew.timetables.timetable import Timetable
from gpusa.crew.timetables.zones import read_zone
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source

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


def merged_rules(given: Any) -> dict[str, Any]:
    """Of a list of files or dicts. A later one overrides keys, also within the table [roster]."""
    merged: dict[str, Any] = {}
    for each in given if isinstance(given, list | tuple) else [given]:
        try:
            own = dict(_loaded(each))
            if "roster" in own:
                own["roster"] = merged.get("roster", {}) | checked_roster_table(
                    "roster", own["roster"]
                )
        except InputError as error:
            raise InputError(
                f"{each}: {error}" if isinstance(each, str | os.PathLike) else error
            ) from None
        merged |= own
    return merged


def _loaded(rules: Any) -> Mapping[str, Any]:
    if rules is None or isinstance(rules, Mapping):
        return rules or {}
    if not isinstance(rules, str | os.PathLike):
        raise InputError(f"rules must be a TOML file or a dict, not a {type(rules).__name__}")
    try:
        return tomllib.loads(source.decoded(source.normalised(source.load(Path(rules))))[0])
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def _checked(given: dict[str, Any]) -> Rules:
    known = [each.name for each in fields(Rules)]
    for key in (key for key in given if key not in known):
        raise InputError(f"{quoted(key)} is not a rule; {suggestion(str(key), known)}")
    for key, table in ((key, table) for key, table in given.items() if isinstance(table, Mapping)):
        for misplaced in (name for name in table if name in known and key != "roster"):
            raise InputError(
                f"{misplaced} stands under [{key}]; in TOML it must come before all tables"
            )
    bases = given.pop("bases", None)
    bases = bases.split(",") if isinstance(bases, str) else bases
    if not isinstance(bases, list | tuple) or not bases or not all(str(b).strip() for b in bases):
        raise InputError('the crews\' bases are needed: give --bases A,B or bases = ["A", "B"]')
    bases = list(dict.fromkeys(str(base).strip() for base in bases))
    law = law_rules(given.get("law"))
    readers: dict[str, Any] = dict.fromkeys(known, number_of) | _readers(bases)
    rules = Rules(bases, **{k: readers[k](k, v) for k, v in (law | given).items()})
    # A value that the user never chose merely does not bind.
    usual = vars(Rules(bases)) | law
    _check_together(rules, {key for key in given if getattr(rules, key) != usual[key]}, given)
    return rules


def _readers(bases: list[str]) -> dict[str, Callable[[str, Any], Any]]:
    count, endless = partial(number_of, is_count=True), partial(number_of, may_be_endless=True)
    by_base = partial(_by_base, bases=bases)
    return {
        "law": partial(choice_of, choices=LAWS),
        "repeat": partial(choice_of, choices=list(PERIOD_DAYS)),
        "limits_clock": partial(choice_of, choices=["base", "local", "acclimatised"]),
        "zones": _zones,
        "roster": checked_roster_table,
        "rest_covers_duty": flag_of,
        "min_connection": partial(_by_airport, each=number_of),
        "rest_cost": partial(_by_airport, each=endless),
        "duty_limits": partial(_by_clock, each=_by_legs),
        "flying_limits": partial(_by_clock, each=endless),
        "max_night_duties": partial(endless, is_count=True),
        "max_crews": partial(by_base, each=_by_day),
        **dict.fromkeys(("max_rest", "max_connection"), endless),
        **dict.fromkeys(("max_duty_legs", "max_duties"), partial(count, least=1)),
        **dict.fromkeys(("deadhead_share", "away_share", "duty_share"), _share),
        **dict.fromkeys(("max_credit", *_PRICED), partial(by_base, each=number_of)),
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


def _share(key: str, value: Any) -> float:
    if (share := number_of(key, value)) > 1:
        raise InputError(f"{key} is a share from 0 to 1; did you mean {share / 100:g}?")
    return share


def _zones(key: str, table: Any) -> dict[str, str]:
    zones = {name: str(zone) for name, zone in table_of(key, table, 'CDG = "Europe/Paris"').items()}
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
    for time, value in table_of(key, table, '"06:00" = ...').items():
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", time) or time.zfill(5) in checked:
            raise InputError(
                f'{key} needs distinct times of report such as "06:00", not {quoted(time)}'
            )
        checked[time.zfill(5)] = each(f'{key}."{time}"', value)
    return dict(sorted(checked.items()))


def _by_legs(key: str, value: Any) -> list[float]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    limits = [number_of(key, each, may_be_endless=True) for each in listed]
    if any(fewer < more for fewer, more in pairwise(limits)):
        raise InputError(f"{key} lists the limits for 1, 2, ... legs, and so may not rise")
    return limits


def _by_day(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [number_of(key, each, is_count=True) for each in value]
    return number_of(key, value, is_count=True)


def _by_base(
    key: str, value: Any, bases: list[str], each: Callable[[str, Any], Any]
) -> dict[str, Any]:
    table = value if isinstance(value, Mapping) else dict.fromkeys(bases, value)
    for base in (base for base in table if base not in bases):
        raise InputError(
            f"{quoted(base)} under {key} is not a base; {suggestion(str(base), bases)}"
        )
    return {base: each(f"{key}.{base}", own) for base, own in table.items()}


def check_fit(timetable: Timetable, rules: Rules) -> list[str]:
    """Returns warnings of rules that can have no effect, or that undercut their law."""
    airports = sorted({place for leg in timetable.legs for place in (leg.origin, leg.destination)})
    for base in (base for base in rules.bases if base not in airports):
        raise InputError(f"no leg touches the base {quoted(base)}; {suggestion(base, airports)}")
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


def under_law(stored: Mapping[str, Any], law: str) -> dict[str, Any]:
    """A plan's rules with a law's in their place, but for values that its user chose and that are
    no laxer than the law."""
    own = read_rules(stored).to_dict()
    usual = Rules(own["bases"]).to_dict() | law_rules(own.get("law"))
    chosen = {key: value for key, value in own.items() if value != usual.get(key)}
    lost = [*LAW_KEYS, *laxer_keys(chosen | {"law": law})]
    return own | law_rules(law) | {key: chosen[key] for key in chosen if key not in lost}
