"""Small rostering problems that mix every feature, and their best cost by enumeration.

The oracle is the rosters' checker, which shares nothing with the kernel or the bound.
"""

import io
import math
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from itertools import combinations, pairwise, product
from typing import Any

import gpusa
from gpusa.crew.rosters.people import Person
from gpusa.crew.rosters.task import RosterInput, read_roster_task

_ZERO = datetime(2027, 3, 22)


class RandomRostering:
    def __init__(self, seed: int, pairings: int = 7, people: int = 3) -> None:
        rng = self._rng = random.Random(seed)
        self._days = rng.choice([5, 8, 14, 29]) * max(pairings // 20, 1)
        self._days, self._summer = min(self._days, 55), rng.choice([None, None, 1440 * 2 + 120])
        self._lines = ["leg,from,to,departs,arrives,fleet"]
        self.plan = {"pairings": [self._pairing(0, self._days) for _ in range(pairings)]}
        self._legs = [leg for each in self.plan["pairings"] for leg in each["legs"]]
        self._names = [f"N{k}" for k in range(people)]
        ranks = ["C", "F"] if self._has(0.2) else [""]
        self.rules = {"bases": ["A"], "roster": self._roster_rules(ranks)}
        self.rules |= {
            "briefing": rng.choice([0, 45, 22.5]),
            "deadhead_share": rng.choice([0.5, 0.3]),
        }
        self.tables = {"crew": self._crew(ranks), "requests": self._requests()}
        self.tables |= {"activities": self._activities()} if self._has(0.4) else {}
        self.more: dict[str, Any] = {"law": rng.choice([None, None, None, "easa", "faa117"])}
        if self._has(0.3):
            earlier = {"pairings": [self._pairing(-9, -5) for _ in range(3)]}
            self.more["before"] = gpusa.roster(
                self.timetable, earlier, io.StringIO(self.tables["crew"]), rules=self.rules, steps=2
            )
        if self._has(0.3):
            keywords = self.keywords | {"requests": None, "steps": 1}
            self.more["start"] = gpusa.roster(self.timetable, self.plan, **keywords)
            if self._has(0.7):
                self.more["now"] = self._time(rng.randrange(1440 * self._days // 2))

    @property
    def timetable(self) -> io.StringIO:
        return io.StringIO("\n".join(self._lines))

    @property
    def keywords(self) -> dict[str, Any]:
        tables = {name: io.StringIO(text) for name, text in self.tables.items()}
        return tables | self.more | {"rules": self.rules}

    def task(self) -> RosterInput:
        keywords = self.keywords
        return read_roster_task(self.timetable, self.plan, keywords["crew"], keywords)

    def solve(self, **search: Any) -> Any:
        return gpusa.roster(self.timetable, self.plan, **self.keywords, **search)

    def optimum(self) -> float:
        task = self.task()
        checker, rules, people = (
            task.checker,
            task.checker.rules,
            list(task.checker.people.values()),
        )
        free = [each for each in checker.pairings.values() if each.name not in task.begun]

        def cost_of(person: Person, chosen: tuple[Any, ...]) -> float:
            own = checker.account(person, [*person.begun, *chosen])
            saved = rules.open_cost * sum(len(each.flown) for each in chosen)
            changes = (rules.change_cost or 0) * len(own.lost)
            return own.denied + rules.fairness_cost * own.unfair + changes - saved

        def rosters(person: Person) -> Iterator[tuple[tuple[Any, ...], float]]:
            for count in range(len(free) + 1):
                for chosen in combinations(free, count):
                    if not checker.faults(person, [*person.begun, *chosen]):
                        yield chosen, cost_of(person, chosen) - cost_of(person, ())

        listed = [list(rosters(each)) for each in people]

        @cache
        def least(first: int, taken: tuple[tuple[str, str], ...]) -> float:
            if first == len(people):
                return 0
            rank = people[first].rank
            return min(
                cost + least(first + 1, tuple(sorted([*taken, *((p.name, rank) for p in chosen)])))
                for chosen, cost in listed[first]
                if all(taken.count((each.name, rank)) < rules.crew[rank] for each in chosen)
            )

        idle = checker.check({each.name: [p.name for p in each.begun] for each in people})
        return idle.objective + least(0, ())

    def false_statements(self, roster: Any) -> Iterator[str]:
        best = self.optimum()
        if roster.bound > best + 1e-6 or roster.objective < best - 1e-6:
            yield f"from {roster.bound} to {roster.objective}, and the optimum is {best}"
        elif roster.status == "optimal" and not math.isclose(roster.objective, best, abs_tol=1e-6):
            yield f"optimal at {roster.objective}, and the optimum is {best}"

    def _has(self, share: float) -> bool:
        return self._rng.random() < share

    def _time(self, minute: int) -> str:
        if self._summer is None:
            return f"{_ZERO + timedelta(minutes=minute):%Y-%m-%d %H:%M}"
        ahead = minute >= self._summer
        return f"{_ZERO + timedelta(minutes=minute + 60 * ahead):%Y-%m-%d %H:%M}+0{1 + ahead}:00"

    def _day(self, day: int) -> str:
        return f"{_ZERO + timedelta(day):%Y-%m-%d}"

    def _pairing(self, first_day: int, end_day: int) -> dict[str, Any]:
        rng, legs = self._rng, []
        minute, count = (
            rng.randrange(first_day * 1440, end_day * 1440, 30),
            rng.choice([2, 2, 3, 4]),
        )
        stops, fleet = ["A", *rng.sample("BCD", count - 1), "A"], rng.choice(["X", "X", "Y"])
        for origin, to in pairwise(stops):
            lands = minute + rng.randrange(60, 300, 30)
            legs.append(f"L{len(self._lines)}")
            self._lines.append(
                f"{legs[-1]},{origin},{to},{self._time(minute)},{self._time(lands)},{fleet}"
            )
            minute = lands + rng.choice([60, 60, 720, 900, 1920])
        ridden = [leg for leg in legs[1:] if self._has(0.2)]
        return {"base": "A", "legs": legs, "deadheads": ridden}

    def _roster_rules(self, ranks: list[str]) -> dict[str, Any]:
        rng = self._rng
        kinds = rng.sample(["duty", "flight_duty", "flying"], rng.randint(1, 2))
        rests = [{"minutes": 1800, "within": 5760}, {"minutes": 2160, "nights": 2, "every": 4320}]
        choices = {
            "min_rest": rng.choice([480, 720, 1500]),
            "rest_covers_duty": True,
            "max_days_in_row": rng.choice([2, 3, 4, 6, 20]),
            "min_days_off": rng.choice([8, 14, 22]),
            "min_double_days_off": rng.choice([4, 7, 11]),
            "max_credit": rng.choice([900, 1400.5, 2500]),
            "max_year_flying": 3000,
            "pairing_credit": 120,
            "limits": [
                {
                    "of": of,
                    "within": rng.choice([1440, 4320, 10080]),
                    "at_most": rng.choice([600, 900, 1300]),
                }
                for of in kinds
            ],
            "long_rest": rng.choice(rests),
            "open_cost": rng.choice([0, 40, 300.25]),
            "fairness_cost": rng.choice([0.1, 1, 7]),
            "change_cost": rng.choice([0, 150, 2000]),
        }
        crew = {rank: rng.choice([1, 1, 1, 2]) for rank in ranks}
        return {key: value for key, value in choices.items() if self._has(0.35)} | {"crew": crew}

    def _crew(self, ranks: list[str]) -> str:
        columns = {
            "rank": ranks,
            "fleets": ["", "", "", "X", "X Y"],
            "target_credit": ["", 600, 1000, 1500.5],
            "max_credit": ["", "", "", 800],
            "weight": ["", 1, 1.5, 0.33],
            "year_flying": ["", 2000, 53_500, 59_300],
        }
        lines = (
            [name, "A", *(str(self._rng.choice(c)) for c in columns.values())]
            for name in self._names
        )
        return "\n".join(map(",".join, [["name", "base", *columns], *lines]))

    def _requests(self) -> str:
        rng, lines = self._rng, ["name,kind,first_day,last_day,leg,points"]
        kinds = ["absent", "off", "off", "off", "leg", "leg", "leg", "leg", "pairing", "avoid"]
        for name, _ in product(self._names, range(rng.choice([0, 2, 5, 14]))):
            kind, first = rng.choice(kinds), rng.randrange(self._days)
            subjects = {
                "leg": rng.choice(self._legs),
                "pairing": str(rng.randint(1, len(self.plan["pairings"]))),
                "avoid": rng.choice([rng.choice(self._legs), self._lines[1].split(",")[2]]),
            }
            days = (
                ["", ""]
                if kind in subjects
                else map(self._day, (first, first + rng.choice([0, 0, 2])))
            )
            points = str(rng.choice([100, 100, 30, 1000, 12.5]))
            lines.append(",".join([name, kind, *days, subjects.get(kind, ""), points]))
        return "\n".join(lines)

    def _activities(self) -> str:
        rng, lines = self._rng, ["name,start,end,is_duty,credit"]
        for name in self._names:
            for day in rng.sample(range(self._days), rng.randint(0, 4)):
                hours = rng.randint(1, 9), rng.randint(10, 23)
                times = ",".join(f"{self._day(day)} {hour}:00" for hour in hours)
                lines.append(f"{name},{times},{rng.choice(['yes', 'no'])},{rng.choice([0, 300])}")
        return "\n".join(lines)
