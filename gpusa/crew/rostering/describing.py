"""Turns who holds which seat into a checked Roster."""

from collections.abc import Iterator

from gpusa.backends.base import Array
from gpusa.core.collection import no_collection
from gpusa.crew.rostering.pool import Pool
from gpusa.crew.rostering.reasons import open_seats
from gpusa.crew.rosters.assignments import TICKS, Assignment, day_text
from gpusa.crew.rosters.check import RosterChecker, against, overlap
from gpusa.crew.rosters.earlier import counterparts
from gpusa.crew.rosters.people import Person
from gpusa.crew.rosters.result import DeniedDays, PersonChange, PersonRoster, Roster
from gpusa.crew.rosters.task import RosterInput

Own = dict[str, list[Assignment]]  # Each person's pairings, in order.


def pairings_by_person(task: RosterInput, holders: dict[Pool, Array]) -> Own:
    own = {name: sorted(p.begun, key=lambda a: a.report) for name, p in task.checker.people.items()}
    for pool, held in holders.items():
        for seat, holder in zip(pool.seats, held.tolist(), strict=True):
            if holder >= 0:
                own[pool.people[holder].name].append(seat)
    return own


@no_collection()
def described(task: RosterInput, holders: dict[Pool, Array]) -> Roster:
    """Without what only the search knows, such as the bound."""
    checker, own = task.checker, pairings_by_person(task, holders)
    verdict = checker.check({name: [a.name for a in pairings] for name, pairings in own.items()})
    if verdict.faults:
        raise AssertionError(f"the check refuses the roster: {verdict.faults[0]}")
    people = checker.people.values()
    lost = sum(len(set(each.held) - {a.name for a in own[each.name]}) for each in people)
    return Roster(
        status="feasible",
        objective=verdict.objective,
        bound=None,
        gap=None,
        granted=verdict.granted,
        denied=verdict.denied,
        seconds=0,
        first_day=day_text(checker.period[0]),
        last_day=day_text(checker.period[-1]),
        stopped_by=None,
        rosters=[_of_person(checker, each, own[each.name]) for each in people],
        open=list(open_seats(task, list(holders), own)),
        denied_days=[denied for each in people for denied in _denied_days(each, own[each.name])],
        pairings=[each.to_dict() for each in checker.pairings.values()],
        changes=list(_changes(task, own)) if task.start else None,
        change_total=float((checker.rules.change_cost or 0) * lost),
        now=task.now,
        rules=task.stated_rules,
        reading=task.reading,
        history=[],
        notices=task.notices + task.warnings,
        warnings=task.warnings,
    )


def _of_person(checker: RosterChecker, person: Person, own: list[Assignment]) -> PersonRoster:
    account, shown = checker.account(person, own), range(checker.period[0], 1 << 30)
    measures = checker.measures(person, [each for each in own if each not in person.begun])
    margins: dict[str, float] = {}
    for each in measures:
        margins[each.rule] = min(round(each.margin, 2), margins.get(each.rule, each.margin + 1))
    return PersonRoster(
        person.name,
        person.base,
        person.rank,
        [each.name for each in own],
        account.credit / TICKS,
        None if person.target is None else person.target / TICKS,
        checker.time_off([*own, *person.fixed])[0],
        account.granted,
        account.denied,
        margins,
        [each.to_dict() for each in person.activities if overlap(each.days, shown)],
        [_ends(days) for days in person.absences if overlap(days, shown)],
        [_ends(each.days) for each in person.aversions if each.days],
    )


def _ends(days: range) -> list[str]:
    return [day_text(days[0]), day_text(days[-1])]


def _denied_days(person: Person, own: list[Assignment]) -> Iterator[DeniedDays]:
    for aversion in (each for each in person.aversions if each.days):
        if instead := against(aversion, person, own):
            first, last = _ends(aversion.days)
            earlier = " of last period"
            names = [each.name + earlier * (each in person.earlier) for each in instead]
            yield DeniedDays(person.name, first, last, names)


def _changes(task: RosterInput, own: Own) -> Iterator[PersonChange]:
    assert task.start
    start, now = task.start, counterparts(task.start, list(task.checker.pairings.values()))
    for name in own | start.given:
        before, after = start.given.get(name, []), own.get(name, [])
        kept = {now[old]: old for old in before if now.get(old) in after}
        was = start.pairings or {}
        change = PersonChange(
            name,
            [old for old in before if old not in kept.values()],
            [each.name for each in after if each not in kept],
            [new.name for new, old in kept.items() if old in was and _differs(new, was[old])],
        )
        if change.removed or change.added or change.altered:
            yield change


def _differs(new: Assignment, old: Assignment) -> bool:
    return new.legs != old.legs or new.duties != old.duties
