"""The report of a roster: its grid, the spread of credit, the requests and the margins."""

from html import escape
from pathlib import Path

from gpusa.crew.rosters.assignments import day_of, day_text
from gpusa.crew.rosters.files import day_cells, days_shown, pairing_days
from gpusa.crew.rosters.result import PersonRoster, Roster
from gpusa.crew.timetables.weekdays import WEEKDAYS
from gpusa.engine.watcher import Watcher
from gpusa.report.charts import Series, chart
from gpusa.report.frame import SHORTEST_CHARTED, course, page, table
from gpusa.report.phrases import amount, hours, roster_facts

_LEGEND = (
    '<p class="legend"><span class="flown">pairing</span><span class="deadhead">activity</span>'
    '<span class="away">absent</span><span class="rest">day off as requested</span>'
    '<span class="denied">requested off, but working</span></p>'
)
_IN_DAYS = ("max_days_in_row", "min_days_off", "min_double_days_off")


def roster_page(title: str, roster: Roster, watcher: Watcher) -> str:
    groups: dict[str, list[PersonRoster]] = {}
    for person in roster.rosters:
        groups.setdefault(f"{person.base} {person.rank}".strip(), []).append(person)
    header = (
        "Base",
        "People",
        "Pairings",
        "Least credit",
        "Mean",
        "Most",
        "Points granted",
        "Denied",
    )
    body = [_narrow(table("Sums", header, (_sums(*each) for each in groups.items())))]
    charts = [_credit_chart(*each) for each in groups.items()]
    charts += [course(roster, watcher)] * (roster.seconds >= SHORTEST_CHARTED)
    body.append(f'<div class="charts">{"".join(charts)}</div>')
    if roster.open:
        rows = ((each.pairing, each.rank, each.reason) for each in roster.open)
        body.append(table("Open seats", ("Pairing", "Rank", "Reason"), rows))
    if roster.changes:
        lines = ((c.name, *map(", ".join, (c.removed, c.added, c.altered))) for c in roster.changes)
        body.append(
            _narrow(table("Changes", ("Name", "Loses", "Gets", "Keeps with other legs"), lines))
        )
    body += [_grid(name, people, roster) for name, people in groups.items()]
    if roster.denied_days:
        lines = (
            (e.name, e.first_day, e.last_day, ", ".join(e.instead)) for e in roster.denied_days
        )
        body.append(_narrow(table("Days off denied", ("Name", "From", "To", "Instead"), lines)))
    body.append(_margins(roster.rosters))
    style = Path(__file__).with_name("roster.css").read_text()
    return page(title, roster, roster_facts(roster), [f"<style>{style}</style>", *body])


def _narrow(html: str) -> str:
    return f'<div class="sums">{html}</div>'


def _sums(name: str, people: list[PersonRoster]) -> list[str]:
    credits = [each.credit for each in people]
    return [
        name,
        f"{len(people):,}",
        f"{sum(len(each.pairings) for each in people):,}",
        *map(hours, (min(credits), sum(credits) / len(credits), max(credits))),
        *(amount(float(sum(each[key] for each in people))) for key in ("granted", "denied")),
    ]


def _credit_chart(name: str, people: list[PersonRoster]) -> str:
    ranked = list(enumerate(sorted(people, key=lambda each: each.credit), 1))
    credits = Series("credit", [(k, each.credit / 60) for k, each in ranked], "line")
    targets = [(k, each.target_credit / 60) for k, each in ranked if each.target_credit is not None]
    series = [credits, Series("target", targets, "dots")]
    return chart(f"Hours of credit at {name}", series, "people, by credit")


def _grid(name: str, people: list[PersonRoster], roster: Roster) -> str:
    days, days_of = days_shown(roster), pairing_days(roster)
    routes = {each["name"]: " | ".join(each["routes"]) for each in roster.pairings}
    heads = "".join(
        f'<th title="{day_text(day)}">{WEEKDAYS[(day - 1) % 7][:2]}<br>{day_text(day)[-2:]}</th>'
        for day in days
    )
    rows = []
    for person in people:
        asked = [range(day_of(first), day_of(last) + 1) for first, last in person.days_asked]
        cells, shown = [], list[str]()
        for day, names in zip(days, day_cells(person, days_of, days), strict=True):
            is_asked = any(day in each for each in asked)
            cells.append(
                _cell(names, [each for each in names if each not in shown], is_asked, routes)
            )
            shown = names
        rows.append(
            f"<tr><th>{escape(person.name)}</th>{''.join(cells)}<td>{hours(person.credit)}</td></tr>"
        )
    return (
        f'<h2>{escape(name)}</h2>{_LEGEND}<div class="grid"><table>'
        f"<thead><tr><th>Name</th>{heads}<th>Credit</th></tr></thead>{''.join(rows)}</table></div>"
    )


def _cell(names: list[str], new: list[str], is_asked: bool, routes: dict[str, str]) -> str:
    """A pairing or an activity is named on its first day."""
    if not names:
        return f"<td{' class=off' * is_asked}></td>"
    kind = "pairing" if names[0] in routes else "absent" if names == ["(absent)"] else "activity"
    kind += " first" * bool(new) + " asked" * (is_asked and kind != "absent")
    text = " ".join(each.partition("/")[0] if each in routes else each[1:-1] for each in new)
    hint = "; ".join(f"{each} {routes.get(each, '')}".strip() for each in names)
    return f'<td class="{kind}" title="{escape(hint)}"><span>{escape(text)}</span></td>'


def _margins(people: list[PersonRoster]) -> str:
    rules = list(dict.fromkeys(rule for each in people for rule in each.margins))

    def cell(person: PersonRoster, rule: str) -> str:
        if (margin := person.margins.get(rule)) is None:
            return ""
        return f"{margin:g}" if rule in _IN_DAYS else hours(margin)

    rows = (
        [
            each.name,
            amount(float(each.granted)),
            amount(float(each.denied)),
            *(cell(each, r) for r in rules),
        ]
        for each in people
    )
    header = ["Name", "Points granted", "Denied", *(rule.replace("_", " ") for rule in rules)]
    note = "<p class=note>A margin is what a roster leaves of a limit, in days or in hours.</p>"
    listed = table("Requests, and margins to the limits", header, rows)
    return f'<div class="sums margins">{listed.replace("<table>", f"{note}<table>", 1)}</div>'
