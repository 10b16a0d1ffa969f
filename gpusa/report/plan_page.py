"""The report of a plan: sums by base, a timeline for each, and the table of pairings."""

import math
import re
from collections import Counter
from html import escape
from itertools import pairwise
from pathlib import Path

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.duties import Duty, work_of
from gpusa.crew.plans.result import Plan
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Timetable
from gpusa.engine.watcher import Watcher
from gpusa.report.frame import SHORTEST_CHARTED, course, page, table
from gpusa.report.pairing_table import pairing_table
from gpusa.report.phrases import amount, crew_change, leg_list, plan_facts
from gpusa.report.timeline import Numbered, Timeline

_LEGEND = (
    '<div class="legend"><span class="flown">flown</span><span class="deadhead">deadhead</span>'
    '<span class="rest">rest</span>On the base\'s clock. Click a day to zoom in, or a pairing for '
    "its duties.</div>"
)
# A rest takes a hotel for each time that it spans this minute of the day, and at least once.
_MIDDLE_OF_NIGHT = 180


def plan_page(title: str, timetable: Timetable, plan: Plan, watcher: Watcher) -> str:
    rules = read_rules(plan.rules)
    checker = PlanChecker(timetable, rules)
    everything = list(enumerate(map(checker.assess, plan.pairings), 1))
    by_base: dict[str, Numbered] = {base: [] for base in rules.bases}
    for pairing, numbered in zip(plan.pairings, everything, strict=True):
        by_base[pairing.base].append(numbered)
    sums = [_sums(*each) for each in (*by_base.items(), ("All", everything))]
    header = ("Base", "Pairings", "Pay", "Credit hours", "Deadheads", "Hotel nights")
    body = [f'<div class="sums">{table("Sums", header, sums)}</div>']
    if plan.stranded:
        stuck = [(each.base, leg_list(each)) for each in plan.stranded]
        body.append(table("Stranded, with no legal way home", ("Base", "Legs so far"), stuck))
    if everything:
        body.append(_crews_by_day(by_base, timetable, rules))
    for base, pairings in by_base.items():
        if pairings:
            drawn = Timeline(pairings, timetable).html()
            body.append(f"<section><h2>Base {escape(base)}</h2>{_LEGEND}{drawn}</section>")
    if plan.uncovered_rows:
        reasons = {each.leg: f"cannot be flown: {each.reason}" for each in plan.unflyable}
        rows = (
            (leg, reasons.get(leg, "no pairing of this plan flies it"))
            for leg in plan.uncovered_rows
        )
        body.append(table("Left uncovered", ("Leg", "Reason"), rows))
    if plan.missed_rows:
        exceeded = [(row.name, amount(row.amount), amount(row.cost)) for row in plan.missed_rows]
        listed = table("Exceeded at a price", ("Limit", "By", "Cost"), exceeded)
        body.append(f'<div class="sums">{listed}</div>')
    if changes := plan.changes:
        lists = (("removed", changes.removed), ("new", changes.added))
        lines = [(what, p.base, leg_list(p)) for what, pairings in lists for p in pairings]
        crews = table("Changes by crew", ("Crew", "Change"), map(crew_change, plan.crew_changes))
        body.append(crews + table("Changes", ("Pairing", "Base", "Legs"), lines) if lines else "")
    if everything:
        body.append(pairing_table(everything, len(plan.locked), timetable, rules))
    if plan.seconds >= SHORTEST_CHARTED:
        body.append(f'<div class="charts">{course(plan, watcher)}</div>')
    style, script = (Path(__file__).with_name(name).read_text() for name in ("plan.css", "plan.js"))
    body = [f"<style>{style}</style>", *body, f"<script>{script}</script>"]
    return page(title, plan, plan_facts(plan, timetable), body)


def _crews_by_day(by_base: dict[str, Numbered], timetable: Timetable, rules: Rules) -> str:
    period, counts = timetable.period // DAY, dict[str, Counter[int]]()
    for base, pairings in by_base.items():
        counts[base] = Counter()
        for _, each in pairings:
            first, last = (work_of(each.duties[k], each.base_clock, rules) for k in (0, -1))
            days = range(int(first.report // DAY), math.ceil(last.release / DAY))
            counts[base].update(day % period if period else day for day in days)
    counts["All bases"] = sum(counts.values(), Counter())
    days = range(min(counts["All bases"]), max(counts["All bases"]) + 1)
    header = ["Base", *(re.sub(r"^\d{4}-", "", timetable.day_name(day)) for day in days)]
    rows = ([base, *(str(own[day]) for day in days)] for base, own in counts.items())
    listed = table("Crews needed on each day", header, rows)
    return f'<div class="sums crews">{listed}</div>'


def _hotel_nights(duties: list[Duty]) -> int:
    nights = 0
    for (*_, (last, _)), ((first, _), *_) in pairwise(duties):
        if last.destination != duties[0][0][0].origin:  # At its base, a crew sleeps at home.
            shift = last.destination_clock - _MIDDLE_OF_NIGHT
            nights += max((first.departs + shift) // DAY - (last.arrives + shift) // DAY, 1)
    return nights


def _sums(base: str, pairings: Numbered) -> list[str]:
    duties = [each.duties for _, each in pairings]
    deadheads = sum(ridden for own in duties for duty in own for _, ridden in duty)
    nights = sum(map(_hotel_nights, duties))
    pay = sum(each.cost for _, each in pairings)
    credit = sum(each.credit for _, each in pairings)
    return [
        base,
        f"{len(pairings):,}",
        f"{pay:,.2f}",
        f"{credit / 60:,.1f}",
        f"{deadheads:,}",
        f"{nights:,}",
    ]
