"""The report of a plan: sums by base, and each base's pairings on a timeline."""

from html import escape
from itertools import pairwise

from gpusa.crew.plans.check import Assessment, PlanChecker
from gpusa.crew.plans.result import Plan
from gpusa.crew.rules import read_rules
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Timetable
from gpusa.report.frame import SHORTEST_CHARTED, course, page, table
from gpusa.report.phrases import amount, plan_facts, route
from gpusa.search.watcher import Watcher

# In pixels. A timeline that is wider than the page scrolls.
_PAGE_WIDTH = 1080
_LEAST_DAY_WIDTH = 150
_LINE_HEIGHT = 18
_HEAD_HEIGHT = 22
_LABELLED_WIDTH = 26
# Pairings share a line if this many pixels lie between them.
_LEAST_DISTANCE = 14
_LEGEND = (
    '<div class="legend"><span class="flown">flown</span><span class="deadhead">deadhead</span>'
    '<span class="rest">rest</span>A line joins a pairing. Point at a leg for its times.</div>'
)
Numbered = list[tuple[int, Assessment]]


def plan_page(title: str, timetable: Timetable, plan: Plan, watcher: Watcher) -> str:
    rules = read_rules(plan.rules)
    checker = PlanChecker(timetable, rules)
    by_base: dict[str, Numbered] = {base: [] for base in rules.bases}
    for number, pairing in enumerate(plan.pairings, 1):
        by_base[pairing.base].append((number, checker.assess(pairing)))
    everything = [each for pairings in by_base.values() for each in pairings]
    sums = [_sums(*each) for each in (*by_base.items(), ("All", everything))]
    header = ("Base", "Pairings", "Pay", "Credit hours", "Deadheads", "Hotel nights")
    body = [f'<div class="sums">{table("Sums", header, sums)}</div>']
    if plan.uncovered_rows:
        reasons = {each.leg: f"cannot be flown: {each.reason}" for each in plan.unflyable}
        rows = (
            (leg, reasons.get(leg, "no pairing of this plan flies it"))
            for leg in plan.uncovered_rows
        )
        body.append(table("Left uncovered", ("Leg", "Reason"), rows))
    if changes := plan.changes:
        lists = (("removed", changes.removed), ("new", changes.added))
        lines = [(what, p.base, route(p)) for what, pairings in lists for p in pairings]
        body.append(table("Changes", ("Pairing", "Base", "Legs"), lines) if lines else "")
    for base, pairings in by_base.items():
        if pairings:
            body.append(f"<h2>Base {escape(base)}</h2>{_LEGEND}{_timeline(pairings, timetable)}")
    if plan.seconds >= SHORTEST_CHARTED:
        body.append(f'<div class="charts">{course(plan, watcher)}</div>')
    return page(title, plan, plan_facts(plan, timetable), body)


def _sums(base: str, pairings: Numbered) -> list[str]:
    duties = [each.duties for _, each in pairings]
    deadheads = sum(ridden for own in duties for duty in own for _, ridden in duty)
    # A crew that rests at its base sleeps at home.
    nights = sum(duty[-1][0].destination != own[0][0][0].origin for own in duties for duty in own)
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


def _timeline(pairings: Numbered, timetable: Timetable) -> str:
    minutes = max(leg.arrives for leg in timetable.legs) + 60
    scale = max(_PAGE_WIDTH / minutes, _LEAST_DAY_WIDTH / DAY)
    line_ends: list[float] = []
    drawn = []
    for number, pairing in pairings:
        begin = pairing.duties[0][0][0].departs * scale
        line = next((k for k, end in enumerate(line_ends) if end < begin), len(line_ends))
        line_ends[line : line + 1] = [pairing.duties[-1][-1][0].arrives * scale + _LEAST_DISTANCE]
        top = _HEAD_HEIGHT + line * _LINE_HEIGHT
        drawn.append(f'<g transform="translate(0 {top})">{_pairing(number, pairing, scale)}</g>')
    height = _HEAD_HEIGHT + len(line_ends) * _LINE_HEIGHT
    step = DAY if minutes > 3 * DAY else DAY // 4
    grid = []
    for at in range(0, minutes, step):
        day, hour = divmod(at // 60, 24)
        label = f"{hour:02}:00" if hour else "".join(timetable.days[day : day + 1])
        grid.append(f'<path class="grid" d="M{at * scale:.1f} 0v{height}"/>')
        grid.append(f'<text x="{at * scale + 4:.1f}" y="14">{label}</text>')
    size = f'width="{minutes * scale:.0f}" height="{height}"'
    return f'<div class="timeline"><svg {size} role="img">{"".join(grid + drawn)}</svg></div>'


def _pairing(number: int, pairing: Assessment, scale: float) -> str:
    def bar(kind: str, begin: int, end: int, height: int, hint: str) -> str:
        return (
            f'<rect class="{kind}" x="{begin * scale:.1f}" y="{7 - height // 2}" '
            f'width="{(end - begin) * scale:.1f}" height="{height}">'
            f"<title>{escape(f'Pairing {number}: {hint}')}</title></rect>"
        )

    duties = pairing.duties
    parts = [
        bar(
            "away",
            duties[0][0][0].departs,
            duties[-1][-1][0].arrives,
            2,
            f"pay {amount(pairing.cost)}",
        )
    ]
    for (*_, (last, _)), ((first, _), *_) in pairwise(duties):
        parts.append(bar("rest", last.arrives, first.departs, 6, f"rest at {last.destination}"))
    for leg, ridden in (each for duty in duties for each in duty):
        hint = f"{leg.name}, {leg.origin} {leg.departure} to {leg.destination} {leg.arrival}"
        parts.append(bar("deadhead" if ridden else "flown", leg.departs, leg.arrives, 14, hint))
        if (leg.arrives - leg.departs) * scale >= _LABELLED_WIDTH and len(leg.destination) <= 4:
            middle = (leg.departs + leg.arrives) * scale / 2
            parts.append(
                f'<text class="stop" x="{middle:.1f}" y="11">{escape(leg.destination)}</text>'
            )
    return "".join(parts)
