"""One search for a plan, from its task to the checked result."""

import math
from dataclasses import replace

from gpusa.crew.pairing.planner import Planner
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.unflyable import find_unflyable
from gpusa.crew.pairing.reasons import Reasons, advice
from gpusa.crew.pairing.remainder import Remainder
from gpusa.crew.plans.candidate import Candidate
from gpusa.crew.plans.changes import changes_between
from gpusa.crew.plans.history import history_of
from gpusa.crew.plans.result import CrewChange, Pairing, Plan, Unflyable, with_bound
from gpusa.crew.plans.task import PlanInput
from gpusa.engine.context import Context
from gpusa.engine.watcher import Progress, Watcher
from gpusa.result import Improvement, RunOutcome


class Planning:
    def __init__(self, task: PlanInput, context: Context, watcher: Watcher) -> None:
        self._task, self._context, self._watcher = task, context, watcher
        self._checker = task.checker
        self._past = history_of(
            task.start or [], task.timetable, task.rules, task.now_minute, task.accept, task.locked
        )
        self._remainder = remainder = Remainder(task, self._past)
        accept = task.accept and self._accepts
        self._pricer = PairingPricer(remainder.timetable, task.rules, remainder.premises, accept)
        self._planner = Planner(self._pricer, context, self._note)
        self._notices = task.timetable.notices + task.timetable.warnings
        self._history: list[Improvement] = []
        self._unflyable: list[Unflyable] = []

    def run(self) -> Plan:
        planner, pricer = self._planner, self._pricer
        remainder = self._remainder
        with self._context.phases.of("other"):
            planner.begin(pricer.columns_of(remainder.kept), pricer.columns_of(remainder.ways_home))
            self._give_up_unflyable()
            if not planner.stopped_by:
                planner.improve()
        plan, seed = self._plan(planner.stopped_by), self._context.options.seed
        outcome = RunOutcome(seed, plan.status, plan.objective, plan.seconds, planner.turns)
        return replace(plan, runs=[outcome])

    def _accepts(self, pairing: Pairing) -> object:
        assert self._task.accept
        return self._task.accept(Candidate(self._remainder.restored(pairing), self._checker))

    def _give_up_unflyable(self) -> None:
        planner, pricer, context = self._planner, self._pricer, self._context
        threads, stop = context.options.thread_count, context.stop
        suspects = (
            pricer.activity(planner.flown)[pricer.is_leg] == 0
        ) & pricer.plan_rows.needs_crew
        with context.phases.of("pricing"):
            found = find_unflyable(pricer, suspects, threads, stop, planner.keep)
        if found is None:
            self._notices.append("There was no time to find out which legs cannot be flown.")
            return
        self._unflyable = Reasons(pricer, self._remainder.timetable).of(*found, threads, stop)
        planner.give_up(found[0] | found[1])

    def _note(self, source: str) -> None:
        planner, seconds = self._planner, self._context.seconds
        cost, bound = planner.totals
        if source:
            self._history.append(Improvement(seconds, cost, bound, source))
            if self._watcher.on_improvement:
                self._watcher.on_improvement(self._plan(None))
        latest = self._history[-1].source if self._history else ""
        self._watcher.on_progress(
            Progress(seconds, cost, bound, 0, latest, planner.unavoidable_cost)
        )

    def _plan(self, stopped_by: str | None) -> Plan:
        task, planner, (cost, bound) = self._task, self._planner, self._planner.totals
        remainder, stranded, now = self._remainder, self._past.stranded, task.now_minute
        pairings = remainder.fixed + list(
            map(remainder.restored, self._pricer.pairings_of(planner.best))
        )
        changes, crew_changes, change_total = None, list[CrewChange](), 0.0
        if task.start is not None:
            departed = {
                leg.name for leg in task.timetable.legs if now is not None and leg.departs < now
            }
            changes, crew_changes = changes_between(task.start, pairings + stranded, departed)
            change_total = float(task.change_cost * len(changes.removed))
        verdict = self._checker.check(pairings + stranded, cost - change_total)
        if not verdict.valid:
            raise AssertionError(f"the check refuses the plan: {verdict.faults[:1]}")
        is_proved, uncovered = stopped_by == "proof", verdict.uncovered_rows
        objective = verdict.objective + change_total
        bound = objective if is_proved else bound and min(bound, objective)
        plan = Plan(
            status="optimal" if is_proved else "feasible",
            objective=objective,
            bound=None,
            gap=None,
            seconds=self._context.seconds,
            uncovered_rows=uncovered,
            pairings=pairings,
            unflyable=self._unflyable,
            changes=changes,
            stopped_by=stopped_by,
            history=list(self._history),
            rules=task.rules.to_dict(),
            notices=self._notices + verdict.notices + self._context.notices,
            phase_seconds=self._context.phases.seconds,
            missed_rows=verdict.missed_rows,
            warnings=task.timetable.warnings + verdict.notices,
            advice=advice(
                task.timetable, task.rules, uncovered, self._unflyable, is_proved, bool(task.now)
            ),
            reading=task.reading.to_dict(),
            locked=task.locked,
            now=task.now.text if task.now else None,
            stranded=stranded,
            crew_changes=crew_changes,
            past_total=math.fsum(p.cost for p in self._past.ended + stranded)
            + remainder.premises.missed_total,
            change_total=change_total,
        )
        return with_bound(plan, bound)
