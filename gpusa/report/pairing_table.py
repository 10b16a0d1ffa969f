"""The table of a plan's pairings, with a line for each duty."""

import math
from html import escape

from gpusa.crew.plans.duties import Assessment, Duty, measures
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.crew.timetables.timetable import Leg, Timetable
from gpusa.report.phrases import amount, hours
from gpusa.report.timeline import Numbered

_HEADER = ("No.", "Base", "Pay", "Day", "Report", "Legs", "Release", "Duty", "Margin", "Rest")


def pairing_table(pairings: Numbered, locked: int, timetable: Timetable, rules: Rules) -> str:
    """The first so many are locked."""
    bodies = "".join(
        _pairing(number, each, number <= locked, timetable, rules) for number, each in pairings
    )
    return (
        '<h2>Pairings</h2><p class="note">Times are local, and deadheads stand in brackets. The '
        "margin is what a duty leaves of its tightest limit.</p>"
        '<div class="search"><input type="search" aria-label="Search the pairings" '
        'placeholder="Flight, airport or day"> <button>Print</button> <output></output></div>'
        f'<div class="pairings"><table><thead><tr>{"".join(f"<th>{name}</th>" for name in _HEADER)}'
        f"</tr></thead>{bodies}</table></div>"
    )


def _pairing(
    number: int, pairing: Assessment, is_locked: bool, timetable: Timetable, rules: Rules
) -> str:
    duties, lines = pairing.duties, []
    shared = (f"{number}{' locked' * is_locked}", duties[0][0][0].origin, amount(pairing.cost))
    for k, duty in enumerate(duties):
        first, last, rest = duty[0][0], duty[-1][0], ""
        if k + 1 < len(duties):
            minutes = duties[k + 1][0][0].departs - last.arrives - rules.briefings
            rest = f"{hours(minutes)} at {last.destination}"
        report = math.floor(first.departs + first.origin_clock - rules.briefing)
        release = math.ceil(last.arrives + last.destination_clock + rules.debriefing)
        day = report // DAY
        cells = (
            escape(timetable.day_name(day)),
            clock_text(report),
            " ".join(_leg(leg, ridden) for leg, ridden in duty),
            clock_text(release) + f" {release // DAY - day:+}" * (release // DAY != day),
            hours(last.arrives - first.departs + rules.briefings),
            _margin(duty, pairing.base_clock, rules),
            escape(rest),
        )
        heads = "".join(f'<th rowspan="{len(duties)}">{escape(each)}</th>' for each in shared)
        lines.append(f"<tr>{heads * (k == 0)}{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    names = " ".join(leg.name for duty in duties for leg, _ in duty)
    return f'<tbody id="p{number}" data-legs="{escape(names)}">{"".join(lines)}</tbody>\n'


def _leg(leg: Leg, ridden: bool) -> str:
    departs, arrives = leg.departs + leg.origin_clock, leg.arrives + leg.destination_clock
    text = (
        f"<b>{escape(leg.number)}</b> {escape(leg.origin)} {clock_text(departs)}"
        f"&ndash;{clock_text(arrives)} {escape(leg.destination)}"
    )
    return f'<span class="deadhead">[{text}]</span>' if ridden else f"<span>{text}</span>"


def _margin(duty: Duty, base_clock: int, rules: Rules) -> str:
    legs, *others = measures(duty, base_clock, rules)
    rule, used, limit = min(reversed(others), key=lambda each: each.limit - each.amount)
    full = f"<br><small>no more legs, by {legs.rule}</small>" * (legs.amount == legs.limit)
    return f"{hours(limit - used)} <small>to {rule} {hours(limit)}</small>{full}"
