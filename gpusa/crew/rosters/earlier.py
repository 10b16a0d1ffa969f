"""What a roster takes over from others: from last period's, and from the one that it replaces."""

from collections.abc import Callable, Hashable
from itertools import pairwise

from gpusa.crew.rosters.assignments import Assignment, moment_text
from gpusa.crew.rosters.files import StoredRoster
from gpusa.crew.rosters.people import Person
from gpusa.errors import InputError, listing


def carry_in(
    before: StoredRoster, people: dict[str, Person], pairings: list[Assignment], warnings: list[str]
) -> list[Assignment]:
    """Gives each person their earlier duties. Returns the pairings that are not flown there."""
    if before.pairings is None:
        raise InputError("--before needs the roster as JSON, since only that has its times")
    if strangers := [name for name in before.given if name not in people]:
        warnings.append(f"These people of --before are not in the crew: {listing(strangers)}.")
    staffed = dict[str, Assignment]()
    for name, own in before.given.items():
        for unknown in (each for each in own if each not in before.pairings):
            raise InputError(f"--before gives {name} the pairing {unknown}, but not its times")
        flown = [before.pairings[each] for each in own]
        staffed.update(zip(own, flown, strict=True))
        if person := people.get(name):
            stated = set(map(_key, person.activities))
            person.earlier = flown + [a for a in before.activities[name] if _key(a) not in stated]
    taken = set(_matched(staffed, pairings, _key).values())
    left = [each for each in pairings if each not in taken]
    if not left and pairings:
        raise InputError("--before has this plan's own pairings; to change a roster, give --start")
    return left


def counterparts(start: StoredRoster, pairings: list[Assignment]) -> dict[str, Assignment]:
    """By the start's name, the pairing that each has become. A plan that is made again numbers its
    pairings anew, so they are known by their legs, or else by the first leg that they fly."""
    if start.pairings is None:
        return {each.name: each for each in pairings}
    found = _matched(start.pairings, pairings, lambda each: each.legs)
    taken = set(found.values())
    left = [each for each in pairings if each not in taken]
    for name, old in start.pairings.items():
        fitting = [new for new in left if new.legs[:1] == old.legs[:1] and new.base == old.base]
        if fitting and name not in found:
            found[name] = max(fitting, key=lambda new: _likeness(new, old))
            left.remove(found[name])
    return found


def hand_over(
    start: StoredRoster,
    people: dict[str, Person],
    pairings: list[Assignment],
    begun: set[str],
    warnings: list[str],
) -> None:
    """Gives each person what they hold in the start. They keep the pairings that have begun."""
    now = counterparts(start, pairings)
    for name, own in start.given.items():
        kept = list(dict.fromkeys(now[each] for each in own if each in now))
        if person := people.get(name):
            person.held = [each.name for each in kept]
            person.begun = [each for each in kept if each.name in begun]
        elif any(each.name in begun for each in kept):
            raise InputError(
                f"{name} has flown in the start, and so must stay in the crew; "
                "enter them as absent from now on"
            )
        elif own:
            warnings.append(
                f"{name} of the start is not in the crew, so others get their pairings."
            )


def check_fixed(person: Person) -> None:
    duties = sorted((each for each in person.fixed if each.is_duty), key=lambda each: each.report)
    for first, second in pairwise(duties):
        if second.report < first.release:
            raise InputError(
                f"{person.name} has both {first.name} and {second.name} at "
                f"{moment_text(second.report)}, and neither can be moved"
            )


def _key(assignment: Assignment) -> tuple[object, ...]:
    return assignment.legs, assignment.report, assignment.release


def _matched(
    earlier: dict[str, Assignment],
    pairings: list[Assignment],
    key: Callable[[Assignment], Hashable],
) -> dict[str, Assignment]:
    """For each earlier pairing, one of its own with the same key. Two crews that ride each
    other's flights have the same legs and times, so the closest in what they fly go first."""
    by_key: dict[Hashable, list[Assignment]] = {}
    for each in pairings:
        by_key.setdefault(key(each), []).append(each)
    alike = [(name, old, new) for name, old in earlier.items() for new in by_key.get(key(old), ())]
    found, taken = dict[str, Assignment](), set[Assignment]()
    for name, _, new in sorted(alike, key=lambda match: _flights_apart(*match[1:])):
        if name not in found and new not in taken:
            found[name] = new
            taken.add(new)
    return found


def _flights_apart(old: Assignment, new: Assignment) -> int:
    """The flights, known by their times, that only one of the two flies."""
    before, after = ({at for duty in each.duties for at in duty.flights} for each in (old, new))
    return len(before ^ after)


def _likeness(new: Assignment, old: Assignment) -> tuple[bool, int]:
    """Two crews may begin with the same leg, which one of them only rides."""
    flights = (each.duties[0].flights[:1] for each in (new, old))
    return next(flights) == next(flights), len(set(new.legs) & set(old.legs))
