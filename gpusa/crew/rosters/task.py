"""All that a roster is made from, read and checked."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpusa.core.collection import no_collection
from gpusa.crew.plans.files import StoredPlan, read_plan
from gpusa.crew.plans.matching import matched
from gpusa.crew.plans.task import remembered, task_of
from gpusa.crew.rosters.assignments import Assignment, laid_out
from gpusa.crew.rosters.check import MARGIN_DAYS, RosterChecker
from gpusa.crew.rosters.earlier import carry_in, check_fixed, hand_over
from gpusa.crew.rosters.files import StoredRoster, read_roster
from gpusa.crew.rosters.people import Person, read_activities, read_crew
from gpusa.crew.rosters.requests import read_requests
from gpusa.crew.rules.reader import merged_rules, read_rules, under_law
from gpusa.crew.rules.roster_rules import RosterRules
from gpusa.crew.rules.rules import USUAL_CHANGE_COST, Rules
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.now import Now
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.services import is_date
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, listing

MOST_DAYS = 62
# For one base and rank. The table of who wants which seat then takes 300 MB.
MOST_PEOPLE, MOST_SEATS = 5000, 30_000


@dataclass(frozen=True)
class RosterInput:
    checker: RosterChecker  # It has the people, the pairings, the period and the rules.
    stated_rules: dict[str, Any]
    reading: dict[str, Any]
    start: StoredRoster | None
    now: str | None
    begun: frozenset[str]  # The pairings that no longer change hands.
    notices: list[str]
    warnings: list[str]


def read_roster_task(
    timetable: Any, plan: Any, crew: Any, keywords: dict[str, Any], is_checked: bool = False
) -> RosterInput:
    """`keywords` has the other keywords of `roster`. The start, or else the plan, lends the rules
    and the way of reading that it remembers. With `is_checked`, the start is a roster to check."""
    stored = read_plan(plan)
    start, before = (
        None if keywords.get(key) is None else read_roster(keywords[key])
        for key in ("start", "before")
    )
    if keywords.get("now") is not None and not start:
        raise InputError("--now needs the roster so far, as --start")
    rules = _rules(stored, start, keywords)
    lent = {**(start.reading if start else {}), **Reading.of(keywords).to_dict()}
    table, reading = _timetable(timetable, stored, rules, lent)
    notices, warnings = list(table.notices), list(table.warnings)
    with no_collection():
        pairings, period = _pairings(stored, table, rules, reading, notices, warnings)
        own = RosterRules.of(rules.roster, rules.law)
        people = read_crew(crew, rules.bases, own, reading, warnings)
        if keywords.get("activities") is not None:
            read_activities(keywords["activities"], people, period, reading, warnings)
        if (requests := keywords.get("requests")) is not None:
            is_replanned = bool(start) and not (is_checked and keywords["now"] is None)
            read_requests(
                requests, people, pairings, table, period, reading, warnings, is_replanned
            )
    if before:
        pairings = carry_in(before, people, pairings, warnings)
    now = None if keywords.get("now") is None else Now.of(keywords["now"], table)
    begun = {each.name for each in pairings if now and now.has_passed(each.departs, each.offset)}
    if start and (now or not is_checked):
        hand_over(start, people, pairings, begun, warnings)
    usual = USUAL_CHANGE_COST if now else 0
    own = replace(
        own,
        crew=own.crew or dict.fromkeys((each.rank for each in people.values()), 1),
        change_cost=usual if own.change_cost is None else own.change_cost,
    )
    _check_people(list(people.values()), pairings, own, warnings)
    checker = RosterChecker(people, {each.name: each for each in pairings}, period, own)
    if begun and not is_checked:
        for fault in checker.check(
            {p.name: [a.name for a in p.begun] for p in people.values()}
        ).faults:
            raise InputError(f"what has begun in the start cannot stay as it is. {fault}")
    stated = rules.to_dict(), reading.to_dict()
    return RosterInput(
        checker, *stated, start, now and now.text, frozenset(begun), notices, warnings
    )


def _rules(plan: StoredPlan, start: StoredRoster | None, keywords: dict[str, Any]) -> Rules:
    own = (start and start.rules) or (plan.rules if isinstance(plan.rules, dict) else {})
    given, law = merged_rules(keywords.get("rules")), keywords.get("law")
    if given.keys() - {"roster"}:  # These replace the remembered rules for pairings.
        own = {key: own[key] for key in ("bases", "repeat", "zones", "roster") if key in own}
    elif law and own:
        own = under_law(own, law)
    homes = list(dict.fromkeys(each.base for each in plan.pairings))
    if (change_cost := keywords.get("change_cost")) is not None:
        given["roster"] = (own | given).get("roster", {}) | {"change_cost": change_cost}
    repeat = keywords.get("repeat")
    return read_rules({"bases": homes} | own | given, keywords.get("bases"), law=law, repeat=repeat)


def _timetable(
    given: Any, plan: StoredPlan, rules: Rules, keywords: dict[str, Any]
) -> tuple[Timetable, Reading]:
    """The days in `keywords` are the roster's, and the timetable is read on the plan's own."""
    reading = remembered(keywords, plan)
    planned = _on_days(reading, plan.reading)
    repeats = rules.repeat or any(each.periods for each in plan.pairings)
    if repeats:
        reading = _on_days(reading, keywords)
    # A plan's table does not say which days it is for, so those are taken to be the roster's.
    used = planned if repeats or plan.rules else reading
    return task_of(given, rules, used, None, plan).timetable, reading


def _on_days(reading: Reading, stated: Mapping[str, Any]) -> Reading:
    return replace(reading, first_day=stated.get("first_day"), last_day=stated.get("last_day"))


def _pairings(
    plan: StoredPlan,
    table: Timetable,
    rules: Rules,
    reading: Reading,
    notices: list[str],
    warnings: list[str],
) -> tuple[list[Assignment], range]:
    """Those that begin in the period, and the period."""
    first, last = reading.window
    if table.repeat and not (first and last):
        raise InputError("this plan repeats, so a roster needs --first-day and --last-day")
    if not (table.repeat or is_date(table.first_day)):
        raise InputError("a roster needs dates, and this timetable's days are only numbered")
    days = _checked_period(first, last) if first and last else None
    names = plan.names or map(str, range(1, len(plan.pairings) + 1))
    named = dict(zip(names, matched(plan, table), strict=True))
    everything = laid_out(named, table, rules, days, warnings)
    pairings = [p for p in everything if (first or 0) <= p.departs // DAY <= (last or p.departs)]
    if not pairings:
        raise InputError(
            f"the plan has no pairing{' that begins on those days' * bool(everything)}"
        )
    if left := len(everything) - len(pairings):
        notices.append(f"{left:,} of the plan's pairings begin on other days, and are left out.")
    period = _checked_period(first or pairings[0].days[0], last or pairings[-1].days[0])
    for each in pairings:
        if each.days[0] < period[0] - MARGIN_DAYS or each.days[-1] > period[-1] + MARGIN_DAYS:
            raise InputError(
                f"pairing {each.name} reaches over {MARGIN_DAYS} days beyond the period"
            )
    return pairings, period


def _checked_period(first: int, last: int) -> range:
    if last - first >= MOST_DAYS:
        raise InputError(
            f"a roster has at most {MOST_DAYS} days, and this one would have {last - first + 1}; "
            "choose a part with --first-day and --last-day"
        )
    return range(first, last + 1)


def _check_people(
    people: list[Person], pairings: list[Assignment], rules: RosterRules, warnings: list[str]
) -> None:
    at_base = Counter(each.base for each in pairings)
    for (base, rank), count in Counter((each.base, each.rank) for each in people).items():
        if (seats := at_base[base] * rules.crew[rank]) > MOST_SEATS or count > MOST_PEOPLE:
            raise InputError(
                f"{f'{base} {rank}'.strip()} has {count:,} people for {seats:,} seats, and one "
                f"base and rank may have {MOST_PEOPLE:,} for {MOST_SEATS:,}; "
                "split it by fleet or by days"
            )
    for person in people:
        check_fixed(person)
    flown = {leg.fleet.casefold() for each in pairings for leg in each.flown} - {""}
    if unknown := sorted({fleet for each in people for fleet in each.fleets} - flown):
        warnings.append(
            f"No pairing has the crew's fleets {listing(unknown)}."
            + " The timetable names no fleets, so anyone may fly anything." * (not flown)
        )
    has_targets = any(each.target is not None for each in people)
    if has_targets != bool(rules.fairness_cost):
        warnings.append(
            "Fair credit needs both target_credit in the crew and roster.fairness_cost."
        )
