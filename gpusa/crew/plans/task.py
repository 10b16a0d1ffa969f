"""All that a plan is made from, read and checked."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.files import StoredPlan, read_plan
from gpusa.crew.plans.matching import matched
from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules.reader import check_fit, read_rules, under_law
from gpusa.crew.rules.rules import USUAL_CHANGE_COST, Rules
from gpusa.crew.timetables.expansion import Span
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.now import Now
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.timetable import Timetable, read_timetable
from gpusa.errors import InputError, listing

# The keywords that replace a rule.
RULE_KEYWORDS = ("bases", "law", "repeat", "uncovered_cost", "change_cost")
_MOST_DAYS_AWAY = 60


@dataclass(frozen=True)
class PlanInput:
    timetable: Timetable
    rules: Rules
    reading: Reading
    locked: list[Pairing] = field(default_factory=list)
    start: list[Pairing] | None = None
    accept: Callable[[Any], object] | None = None
    now: Now | None = None

    @property
    def checker(self) -> PlanChecker:
        return PlanChecker(self.timetable, self.rules, self.now_minute)

    @property
    def now_minute(self) -> int | None:
        return self.now.minute_of(self.timetable) if self.now else None

    @property
    def change_cost(self) -> float:
        stated = self.rules.change_cost
        return USUAL_CHANGE_COST * bool(self.now) if stated is None else stated


def read_task(timetable: Any, rules: Any, keywords: dict[str, Any]) -> PlanInput:
    """`keywords` has the other keywords of `plan`. A start lends what it remembers of those."""
    if (accept := keywords.get("accept")) is not None and not callable(accept):
        raise InputError(f"accept must be a function of a pairing, not a {type(accept).__name__}")
    lock, start = (
        None if keywords.get(key) is None else read_plan(keywords[key]) for key in ("lock", "start")
    )
    lent = rules_of_start(rules, start, keywords.get("law"))
    read = read_rules(lent, **{key: keywords.get(key) for key in RULE_KEYWORDS})
    if start is None:
        if keywords.get("now") is not None:
            raise InputError("--now needs the plan so far, as --start")
        return replace(task_of(timetable, read, Reading.of(keywords), lock), accept=accept)
    try:
        task = _as_remembered(timetable, read, keywords, lock, start)
    except InputError as error:
        try:
            task = task_of(timetable, read, Reading.of(keywords), lock)
        except InputError:
            raise error from None
        task.timetable.warnings.append(f"The start's way of reading is not used, as {error}.")
    if lent is not rules:
        task.timetable.notices.append("The rules are those of the start.")
    pairings = matched(start, task.timetable, may_guess=True)
    task = replace(
        task, start=pairings, accept=accept, now=now_of(keywords.get("now"), task.timetable)
    )
    flown = Counter(leg for each in pairings for leg in each.flown)
    if (task.now or task.change_cost) and (twice := [leg for leg in flown if flown[leg] > 1]):
        raise InputError(f"the start has several crews fly {listing(twice)}")
    known = {leg.name for leg in task.timetable.legs}
    if task.now and (gone := [leg for each in pairings for leg in each.legs if leg not in known]):
        cancelled = listing(dict.fromkeys(gone), 12)
        task.timetable.warnings.append(f"These legs are taken to be cancelled: {cancelled}.")
    return task


def rules_of_start(given: Any, start: StoredPlan | None, law: str | None) -> Any:
    """Without rules, a start lends its own."""
    if given is not None or not (start and isinstance(start.rules, dict)):
        return given
    return under_law(start.rules, law) if law else start.rules


def now_of(given: Any, timetable: Timetable) -> Now | None:
    if given is not None and timetable.repeat:
        raise InputError("--now needs a plan with dates, and this one repeats")
    return None if given is None else Now.of(given, timetable)


def reaching_in(lock: StoredPlan, timetable: Timetable) -> list[Pairing]:
    """The pairings that have a leg on the timetable's first day or later."""
    present = {leg.name for leg in timetable.legs if leg.day >= 0}
    return [each for each in matched(lock, timetable) if not present.isdisjoint(each.legs)]


def remembered(keywords: dict[str, Any], plan: StoredPlan) -> Reading:
    unset = {"local_times": False} if keywords.get("local_times") is False else {}
    return Reading.of({**plan.reading, **Reading.of(keywords).to_dict(), **unset})


def task_of(
    timetable: Any,
    rules: Rules,
    reading: Reading,
    lock: StoredPlan | None,
    reaches_back_to: StoredPlan | None = None,
) -> PlanInput:
    """Before the first day, it keeps the legs of the lock, or of that other plan."""
    days_away = math.ceil(min(rules.max_away / DAY, _MOST_DAYS_AWAY))
    span = Span(
        rules.repeat, days_away, max(days_away, _days_before(lock or reaches_back_to, reading))
    )
    table = read_timetable(timetable, reading, span, rules.zones)
    table.warnings.extend(check_fit(table, rules))
    if rules.depends_on_clock and not any(leg.origin_clock for leg in table.legs):
        table.notices.append("The limits by time of report go by the timetable's one clock.")
    task = PlanInput(table, replace(rules, repeat=table.repeat), reading)
    return replace(task, locked=_checked_lock(task, lock)) if lock else task


def _as_remembered(
    timetable: Any,
    rules: Rules,
    keywords: dict[str, Any],
    lock: StoredPlan | None,
    start: StoredPlan,
) -> PlanInput:
    own, reading = Reading.of(keywords).to_dict(), remembered(keywords, start)
    lent = [key for key in reading.to_dict() if key not in own]
    stored_rules = start.rules if isinstance(start.rules, dict) else {}
    for key in ("repeat", "zones"):
        if stored_rules.get(key) and not getattr(rules, key):
            rules = read_rules(rules.to_dict() | {key: stored_rules[key]})
            lent.append(key)
    if start.locked and not lock:
        lock, lent = StoredPlan(start.locked), [*lent, "lock"]
    task = task_of(timetable, rules, reading, lock)
    if lent:
        task.timetable.warnings.append(f"As in the start: {listing(lent, 20)}.")
    return task


def _days_before(lock: StoredPlan | None, reading: Reading) -> int:
    """How long before the first day the locked pairings may begin."""
    if not (lock and reading.first_day):
        return 0
    names = " ".join(name for pairing in lock.pairings for name in pairing.legs)
    try:
        earliest = date.fromisoformat(min(re.findall(r"/(\d{4}-\d\d-\d\d)", names)))
    except ValueError:
        return 366  # The legs' names have no dates, so allow for a year.
    return (date.fromisoformat(reading.first_day) - earliest).days


def _checked_lock(task: PlanInput, lock: StoredPlan) -> list[Pairing]:
    checker = task.checker
    locked = [replace(p, cost=checker.assess(p).cost) for p in reaching_in(lock, task.timetable)]
    if left := len(lock.pairings) - len(locked):
        (task.timetable.notices if locked else task.timetable.warnings).append(
            f"{left:,} of the {len(lock.pairings):,} pairings to lock have no leg on these days, "
            "and are left out."
        )
    for fault in checker.check(locked).faults:
        raise InputError(f"the locked pairings cannot stay as they are. {fault}")
    return locked
