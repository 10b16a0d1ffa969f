"""`gpusa.verify_plan` and `gpusa.verify_roster`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpusa.crew.plans.check import PlanVerdict
from gpusa.crew.plans.files import StoredPlan, read_plan
from gpusa.crew.plans.matching import matched
from gpusa.crew.plans.task import RULE_KEYWORDS, now_of, reaching_in, remembered, task_of
from gpusa.crew.rosters.check import RosterVerdict
from gpusa.crew.rosters.files import read_roster
from gpusa.crew.rosters.task import read_roster_task
from gpusa.crew.rules.reader import read_rules, under_law
from gpusa.errors import listing


def verify_plan(
    timetable: Any,
    plan: Any,
    rules: Any = None,
    bases: Any = None,
    *,
    law: str | None = None,
    repeat: str | None = None,
    uncovered_cost: float | None = None,
    column: Any = None,
    local_times: bool | None = None,
    first_day: Any = None,
    last_day: Any = None,
    fleet: Any = None,
    lock: Any = None,
    now: Any = None,
    date_order: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> PlanVerdict:
    """Check a `Plan` or its file against a timetable and rules. What is not given is as the plan
    states it."""
    keywords, stored = dict(locals()), read_plan(plan)
    del keywords["timetable"], keywords["plan"]
    own = stored.rules if isinstance(stored.rules, Mapping) else {}
    replaced = {key: keywords.get(key) for key in RULE_KEYWORDS}
    adds_law = rules is None and law and own
    if rules is None:
        rules = under_law(own, law) if law and own else stored.rules
    read = read_rules(rules, **replaced)
    # These two say how the timetable is read, so other rules do not replace them by silence.
    kept = {key: own[key] for key in ("repeat", "zones") if own.get(key) and not getattr(read, key)}
    read = read_rules(read.to_dict() | kept) if kept else read
    held = StoredPlan(stored.locked) if lock is None else read_plan(lock)
    task = task_of(timetable, read, remembered(keywords, stored), None, reaches_back_to=stored)
    task = replace(task, now=now_of(stored.now if now is None else now, task.timetable))
    pairings = matched(stored, task.timetable)
    verdict = task.checker.check(pairings, stored.objective)
    if adds_law:  # The plan's own rules still hold where they are the stricter.
        earlier = replace(task, rules=read_rules(own, **replaced | {"law": None}))
        faults = verdict.faults + earlier.checker.check(pairings).faults
        verdict = replace(verdict, faults=list(dict.fromkeys(faults)))
    present = {each.identity for each in pairings}
    missing = [
        f"The locked pairing {listing(each.legs)} is not in the plan."
        for each in (matched if lock is None else reaching_in)(held, task.timetable)
        if each.identity not in present
    ]
    return replace(
        verdict, faults=verdict.faults + missing, notices=task.timetable.warnings + verdict.notices
    )


def verify_roster(
    timetable: Any,
    plan: Any,
    crew: Any,
    roster: Any,
    *,
    requests: Any = None,
    activities: Any = None,
    before: Any = None,
    rules: Any = None,
    law: str | None = None,
    bases: Any = None,
    repeat: str | None = None,
    column: Any = None,
    local_times: bool | None = None,
    first_day: Any = None,
    last_day: Any = None,
    fleet: Any = None,
    now: Any = None,
    date_order: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> RosterVerdict:
    """Check a `Roster` or its file against the inputs of `gpusa.roster`. Rules and flags that are
    not given are as the roster states them. The objective leaves out the price of changes."""
    keywords, stored = dict(locals()), read_roster(roster)
    # The roster is its own start, which lends its rules and says who has begun which pairing.
    keywords |= {"start": replace(stored, pairings=None), "now": stored.now if now is None else now}
    task = read_roster_task(timetable, plan, crew, keywords, is_checked=True)
    verdict = task.checker.check(stored.given, stored.objective)
    changed = [
        f"Pairing {name} has other legs than when the roster was made."
        for name, old in (stored.pairings or {}).items()
        if (new := task.checker.pairings.get(name)) and new.legs != old.legs
    ]
    return replace(verdict, faults=verdict.faults + changed, notices=task.warnings)
