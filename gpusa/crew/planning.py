"""`gpusa.plan`: reads a timetable and its rules, and returns the checked plan."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from gpusa._native import Stop
from gpusa.core.interrupts import on_interrupt
from gpusa.crew.planner.planner import Planner
from gpusa.crew.plans.check import PlanChecker, PlanVerdict
from gpusa.crew.plans.files import read_plan
from gpusa.crew.plans.result import Changes, Pairing, Plan, Unflyable
from gpusa.crew.pricing.pricer import PairingPricer
from gpusa.crew.pricing.unflyable import find_unflyable
from gpusa.crew.rules import Rules, check_fit, read_rules
from gpusa.crew.timetables.timetable import Timetable, read_timetable
from gpusa.errors import InputError
from gpusa.options import Options
from gpusa.result import Improvement, relative_gap
from gpusa.search.watcher import Progress, Watcher


def plan(
    timetable: Any,
    rules: Any = None,
    *,
    bases: Any = None,
    start: Any = None,
    callback: Callable[[Plan], object] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **search: Any,
) -> Plan:
    """Make legal pairings that fly each leg once, as cheaply as the limits on the search allow.

    `timetable` is a CSV or xlsx file, a folder, a DataFrame or a list of those. `rules` is a TOML
    file or a dict. `start` is an earlier plan, and `callback` gets a `Plan` at each improvement.
    The other keywords are those of `solve`.
    """
    options = Options.from_keywords(search)
    read = read_rules(rules, bases, options.uncovered_cost)
    table = read_timetable(timetable, date_order, encoding, sheet)
    return Planning(table, read, options, start, Watcher(), callback).run()


def verify_plan(
    timetable: Any,
    plan: Any,
    rules: Any = None,
    bases: Any = None,
    *,
    uncovered_cost: float | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> PlanVerdict:
    """Check a `Plan` or its file against the rules, which by default are those that it states."""
    stored = read_plan(plan)
    read = read_rules(stored.rules if rules is None else rules, bases, uncovered_cost)
    table = read_timetable(timetable, date_order, encoding, sheet)
    check_fit(table, read)
    return PlanChecker(table, read).check(stored.pairings, stored.objective)


class Planning:
    def __init__(
        self,
        timetable: Timetable,
        rules: Rules,
        options: Options,
        start: Any,
        watcher: Watcher,
        on_plan: Callable[[Plan], object] | None,
    ) -> None:
        check_fit(timetable, rules)
        if options.runs > 1:
            raise InputError("runs does not apply to a plan; try other seeds instead")
        self._earlier = None if start is None else read_plan(start).pairings
        self._options, self._watcher, self._on_plan = options, watcher, on_plan
        self._started, self._stop = time.monotonic(), Stop(options.seconds)
        self._checker, self._pricer = PlanChecker(timetable, rules), PairingPricer(timetable, rules)
        self._pool = ThreadPoolExecutor(options.thread_count, "gpusa")
        self._planner = Planner(self._pricer, options, self._stop, self._pool, self._note)
        self._notices = list(timetable.notices)
        self._history: list[Improvement] = []
        self._unflyable: list[Unflyable] = []

    def run(self) -> Plan:
        planner, pricer = self._planner, self._pricer
        legal = [each for each in self._earlier or () if not self._checker.assess(each).faults]
        with on_interrupt(self._stop.request), self._pool, planner.phases.of("other"):
            planner.begin(pricer.columns_of([p for p in legal if len(p.legs) > len(p.deadheads)]))
            suspects = pricer.activity(planner.flown)[pricer.is_leg] == 0
            found = find_unflyable(
                pricer, suspects, self._options.thread_count, self._stop, planner.keep
            )
            self._unflyable = found or []
            planner.give_up([each.leg for each in self._unflyable])
            if found is None:
                self._notices.append("There was no time to find out which legs cannot be flown.")
            if not planner.stopped_by:
                planner.improve()
        stopped_by = planner.stopped_by
        self._stop.request()  # A GPU that has not been opened yet is no longer wanted.
        return self._plan(stopped_by)

    def _note(self, source: str) -> None:
        planner, seconds = self._planner, time.monotonic() - self._started
        bound = min(planner.bound, planner.cost) if math.isfinite(planner.bound) else None
        if source:
            self._history.append(Improvement(seconds, planner.cost, bound, source))
            if self._on_plan:
                self._on_plan(self._plan(None))
        latest = self._history[-1].source if self._history else ""
        self._watcher.trace.append(Progress(seconds, planner.cost, bound, 0, latest))
        self._watcher.on_progress(self._watcher.trace[-1])

    def _plan(self, stopped_by: str | None) -> Plan:
        planner = self._planner
        pairings = self._pricer.pairings_of(planner.best)
        verdict = self._checker.check(pairings, planner.cost)
        if not verdict.valid:
            raise AssertionError(f"the check refuses the plan: {verdict.faults[:1]}")
        bound = min(planner.bound, verdict.objective) if math.isfinite(planner.bound) else None
        bound = verdict.objective if stopped_by == "proof" else bound
        return Plan(
            status="optimal" if stopped_by == "proof" else "feasible",
            objective=verdict.objective,
            bound=bound,
            gap=relative_gap(verdict.objective, bound),
            seconds=time.monotonic() - self._started,
            uncovered_rows=verdict.uncovered_rows,
            pairings=pairings,
            unflyable=self._unflyable,
            changes=None if self._earlier is None else _changes(self._earlier, pairings),
            stopped_by=stopped_by,
            history=list(self._history),
            rules=self._pricer.rules.to_dict(),
            notices=self._notices + planner.dispatcher.notices,
            phase_seconds=dict(planner.phases.seconds),
        )


def _changes(earlier: list[Pairing], pairings: list[Pairing]) -> Changes:
    before, after = ({each.identity for each in listed} for listed in (earlier, pairings))
    # JSON has no NaN, which stands for a cost that the earlier plan did not state.
    removed = [
        replace(each, cost=0.0) if math.isnan(each.cost) else each
        for each in earlier
        if each.identity not in after
    ]
    return Changes(len(before & after), removed, [p for p in pairings if p.identity not in before])
