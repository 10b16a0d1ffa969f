"""How numbers and verdicts are put to people, on the terminal and in the report."""

from typing import TYPE_CHECKING

from gpusa.crew.plans.duties import Duty, route_of
from gpusa.crew.plans.result import CrewChange, Pairing, Plan, unavoidable_cost
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.law import law_label
from gpusa.result import MissedRow, Result

if TYPE_CHECKING:
    from gpusa.crew.rosters.check import RosterChecker
    from gpusa.crew.timetables.timetable import Timetable

_STOPS = {
    "time_limit": "stopped at the time limit",
    "steps": "stopped at the step limit",
    "gap": "stopped at the gap that was asked for",
    "target": "stopped at the target",
    "precision": "stopped, as the numbers are too far apart for a proof",
    "mismatch": "stopped, as gpusa found a fault in its own form of the model",
    "pricing": "the best among the columns that were generated",
    "interrupt": "interrupted",
}


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value + 0.0:.0f}" if value.is_integer() and abs(value) < 1e16 else f"{value:.10g}"


def percentage(share: float | None) -> str:
    if share is None:
        return "-"
    return f"{100 * share:.2g}%" if 0 < share < 1e-4 else f"{share:.2%}"


def hours(minutes: float) -> str:
    return "{}:{:02}".format(*divmod(int(minutes), 60))


def printable(text: str) -> str:
    """Names come from files, and must not be able to steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def verdict(result: Result | Plan | Roster) -> str:
    stopped = _STOPS.get(result.stopped_by or "", "still running")
    return {
        "optimal": "optimal (proved: no better solution exists)",
        "feasible": f"feasible (a better solution may exist; {stopped})",
        "infeasible": "infeasible (proved: no solution exists)",
        "unknown": f"unknown (no solution was found, but one may exist; {stopped})",
    }[result.status]


def _outcome(result: Result | Plan | Roster) -> dict[str, str]:
    lines = {"Status": verdict(result)}
    if result.objective is not None:
        lines["Objective"] = amount(result.objective)
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percentage(result.gap)})"
        lines["Bound"] = amount(result.bound) + gap
    return lines


def facts(result: Result) -> dict[str, str]:
    """The result in a few labelled lines."""
    lines = _outcome(result)
    lines["Time"] = f"{result.seconds:.2f} s on {result.backend}, seed {result.seed}"
    lines |= _gpu_share(result)
    if result.history:
        last = result.history[-1]
        lines["Found"] = f"after {last.seconds:.2f} s, by {last.source}"
    if len(result.runs) > 1 and (spread := result.spread):
        lines["Runs"] = (
            f"best {amount(spread.best)} in {spread.hits} of {len(result.runs)}, "
            f"mean {amount(spread.mean)}, worst {amount(spread.worst)}"
        )
    if len(result.alternatives) > 1:
        lines["Next best"] = ", ".join(amount(each.objective) for each in result.alternatives[1:11])
    return lines


def _gpu_share(found: Result | Plan | Roster) -> dict[str, str]:
    return (
        {"GPU": f"did about {found.gpu_share:.0%} of the kernels' work"} if found.gpu_share else {}
    )


def extent(timetable: "Timetable") -> str:
    needed, days = len(timetable.needed), len(timetable.days)
    when = f"every {timetable.repeat}" if timetable.repeat else f"on {_counted(days, 'day')}"
    others = len(timetable.legs) - needed
    return (
        f"{_counted(needed, 'leg')} {when}"
        + f", and {others:,} that need no crew" * bool(others)
        + "."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plan_facts(plan: Plan, timetable: "Timetable") -> dict[str, str]:
    legs, deadheads = len(timetable.needed), sum(len(each.deadheads) for each in plan.pairings)
    lines = _outcome(plan) | {"Time": f"{plan.seconds:.2f} s"} | _gpu_share(plan)
    if plan.stranded:
        lines["Status"] += f", with {_counted(len(plan.stranded), 'crew')} stranded"
    if uncovered := len(plan.uncovered_rows):
        lacking = f"{uncovered:,} of {_counted(legs, 'leg')} uncovered"
        lacking += " and nothing flown" * (not plan.pairings)
        ridden = {leg for each in plan.pairings for leg in each.deadheads} & {*plan.uncovered_rows}
        lacking += f", and crews ride {len(ridden):,} that nobody flies" * bool(ridden)
        lines["Status"] += f", with {lacking}: {plan.advice}"
    if plan.gap and (fixed := unavoidable_cost(plan)):
        kinds = ["locked pairings"] * bool(plan.locked) + ["unflyable legs"] * bool(plan.unflyable)
        kinds += ["the past"] * bool(plan.past_total)
        lines["Bound"] = (
            f"{lines['Bound'][:-1]}, without the {amount(fixed)} of {' and '.join(kinds)})"
        )
    flown = f"{legs - uncovered:,} of {_counted(legs, 'leg')} flown"
    locked = f" ({len(plan.locked):,} locked)" * bool(plan.locked)
    lines["Plan"] = (
        f"{_counted(len(plan.pairings), 'pairing')}{locked}, {flown}, "
        f"{_counted(deadheads, 'deadhead')}"
    )
    if law := law_label(plan.rules):
        lines["Law"] = law
    lines |= _runs(plan)
    if changes := plan.changes:
        lines["Changes"] = (
            f"{changes.kept} kept, {len(changes.removed)} removed, {len(changes.added)} new"
        ) + f", at a price of {amount(plan.change_total)}" * bool(plan.change_total)
    return lines


def _runs(found: Plan | Roster) -> dict[str, str]:
    if len(costs := [run.objective for run in found.runs if run.objective is not None]) < 2:
        return {}
    return {"Runs": f"best {amount(min(costs))} of {len(costs)}, worst {amount(max(costs))}"}


def roster_extent(checker: "RosterChecker") -> str:
    pairings, days = (
        _counted(len(checker.pairings), "pairing"),
        _counted(len(checker.period), "day"),
    )
    return f"{pairings} on {days}, for a crew of {len(checker.people):,}."


def roster_facts(roster: Roster) -> dict[str, str]:
    lines = _outcome(roster) | {"Time": f"{roster.seconds:.2f} s"} | _gpu_share(roster)
    if roster.open:
        lines["Status"] += f", with {_counted(len(roster.open), 'seat')} open"
    if roster.gap and roster.granted:
        lines["Bound"] = f"{lines['Bound'][:-1]} of the points granted)"
    given = _counted(sum(len(each.pairings) for each in roster.rosters), "seat")
    lines["Roster"] = f"{given} given to a crew of {len(roster.rosters):,}"
    if asked := roster.granted + roster.denied:
        lines["Requests"] = f"{amount(roster.granted)} of {amount(asked)} points granted"
    if days := sum(len(each.days_asked) for each in roster.rosters):
        lines["Requests"] = lines.get("Requests", "no points") + (
            f", with {days - len(roster.denied_days):,} of {_counted(days, 'request')} for days off"
        )
    if law := law_label(roster.rules):
        lines["Law"] = law
    if roster.changes is not None:
        lines["Changes"] = f"for {len(roster.changes):,} of the crew"
    return lines | _runs(roster)


def leg_list(pairing: Pairing) -> str:
    return " ".join(pairing.leg_texts)


def crew_change(change: CrewChange) -> tuple[str, str]:
    """Which crew it is, and what changes for it."""
    parts = [f"{verb} {' '.join(change[verb])}" for verb in ("drops", "takes") if change[verb]]
    if change.before is None:
        return f"A further crew of {change.base}", f"{parts[0]}, as pairing {change.after}"
    fate = f"is now pairing {change.after}" if change.after else "is no longer needed"
    return f"Crew {change.before} of {change.base}", "; ".join([*parts, fate])


def route(duties: list[Duty]) -> str:
    """Its airports, with ~ for a deadhead and | for a rest."""
    return " | ".join(map(route_of, duties))


def miss(row: MissedRow) -> str:
    side = "over" if row.amount > 0 else "short"
    return f"{row.name} ({amount(abs(row.amount))} {side}, costs {amount(row.cost)})"


def row_lists(result: Result) -> dict[str, list[str]]:
    """The rows that need a planner's attention."""
    lists = {
        "Left uncovered": result.uncovered_rows,
        "Missed at a price": [miss(row) for row in result.missed_rows],
        "Rows that cannot all be met": result.conflict_rows,
        "The nearest choice misses": result.nearest.broken_rows if result.nearest else [],
    }
    return {label: rows for label, rows in lists.items() if rows}
