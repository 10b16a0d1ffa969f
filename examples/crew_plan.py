"""From one day's timetable to a crew plan. docs/example.md walks through it."""

import csv
from collections.abc import Iterator
from pathlib import Path

import gpusa

BASE = "HUB"
# In minutes.
SHORTEST_SIT, LONGEST_DUTY, GUARANTEED_PAY = 30, 10 * 60, 5 * 60
Leg = dict[str, str]


def minutes(earlier: str, later: str) -> int:
    return 60 * (int(later[:2]) - int(earlier[:2])) + int(later[3:]) - int(earlier[3:])


def duties(legs: list[Leg], flown: list[Leg]) -> Iterator[list[Leg]]:
    """Every legal way to fly on after these legs and end the day at the base."""
    if minutes(flown[0]["departs"], flown[-1]["arrives"]) > LONGEST_DUTY:
        return
    if flown[-1]["to"] == BASE:
        yield flown
    for leg in legs:
        connects = minutes(flown[-1]["arrives"], leg["departs"]) >= SHORTEST_SIT
        if connects and leg["from"] == flown[-1]["to"]:
            yield from duties(legs, [*flown, leg])


def pay(duty: list[Leg]) -> int:
    return max(minutes(duty[0]["departs"], duty[-1]["arrives"]), GUARANTEED_PAY)


def main() -> None:
    legs = list(csv.DictReader(Path(__file__).with_name("timetable.csv").read_text().splitlines()))
    pairings = [duty for leg in legs if leg["from"] == BASE for duty in duties(legs, [leg])]
    covered = [[leg["leg"] for leg in duty] for duty in pairings]
    problem = gpusa.Problem.from_lists(
        [pay(duty) for duty in pairings],
        covered,
        row_names=[leg["leg"] for leg in legs],
        column_names=[" ".join(names) for names in covered],
    )
    plan = gpusa.solve(problem)
    print(f"{len(pairings)} pairings; {plan.status} at {plan.objective:.0f} paid minutes:")
    print(*plan.columns, sep="\n")

    short_staffed = gpusa.solve(problem.with_row(1, upper=3, name="crews"), uncovered_cost=1000)
    print("With three crews, cancel:", *short_staffed.uncovered_rows)


if __name__ == "__main__":
    main()
