"""The people of one base and rank and their seats, as the arrays of kernels/roster/job.cuh."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpusa import _native
from gpusa.backends.base import Array
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import starts_of
from gpusa.crew.plans.weeks import stretches_of
from gpusa.crew.rosters.assignments import TICKS, Assignment
from gpusa.crew.rosters.check import MARGIN_DAYS, RosterChecker, against, runs_of
from gpusa.crew.rosters.people import Aversion, Person
from gpusa.crew.rules.law import COUNTED
from gpusa.crew.timetables.moments import DAY

KERNEL = "roster_step"
NOBODY = -1
# All costs together stay below this, so that the kernel's keys and the bound's sums are exact.
_MOST_TOTAL = 2.0**48
_BARRED_POINTS = -(1 << 51)
# It stands for no limit, and twice it still fits 32 bits.
_ENDLESS = 10**9
# No rule looks further than so many days from the period.
_REACH_DAYS = 500
# Where only fairness is at stake, so many minutes of credit count as a typical request.
_TYPICAL_MINUTES = 30


class Pool:
    """Its costs are whole numbers: the user's, times `scale`. A roster's worth is the negative of
    its cost, but for a constant."""

    def __init__(
        self, people: list[Person], seats: list[Assignment], checker: RosterChecker
    ) -> None:
        self.people, self.seats, self._checker, rules = people, seats, checker, checker.rules
        self._zero = (checker.period[0] - _REACH_DAYS) * DAY
        self._reports = np.array([each.report for each in seats])
        self._releases = np.array([each.release for each in seats])
        self._first_days, self._last_days = self._reports // DAY, (self._releases - 1) // DAY
        self._offsets = np.array([math.nan if s.offset is None else s.offset for s in seats])
        self._rests = np.array([checker.needed_rest(each, each) for each in seats])
        # The seats of one pairing are neighbours.
        self._copies = copies = rules.crew[people[0].rank]
        self._places = {each.name: at for at, each in enumerate(seats[::copies])}
        self._aversions = list(map(_undecided, people))
        self.values: dict[str, Any] = {"seats": len(seats), "people": len(people)}
        self._enter_seats()
        self._enter_people()
        self._enter_rules()
        self.rounding = (
            0.0  # How far whole numbers may put a roster's cost off, in the user's unit.
        )
        self.scale = self._fitting_scale()
        self._enter_costs()
        self._enter_tastes()
        self.values["tastes"].flags.writeable = True
        _native.bar_illegal(self.packed, self.values["tastes"])
        self.values["tastes"].flags.writeable = False
        self.tastes = self.values["tastes"].reshape(len(people), len(seats))
        self.can_be_taken = self.tastes.any(axis=0)

    @cached_property
    def fields(self) -> dict[str, Any]:
        return {f"pool.{name}": value for name, value in self.values.items()}

    @cached_property
    def packed(self) -> bytes:
        return job_struct(KERNEL).pack(job_struct(KERNEL).blank | self.fields)

    @cached_property
    def unit(self) -> float:
        """A typical request's points, which set the temperature."""
        own, stakes = self.values, [self._typical_points]
        stakes += [np.median(own["aversion_costs"]) / 4] if own["aversion_costs"].size else []
        stakes = [min((each for each in stakes if each), default=0)]
        stakes.append(own["unfair_costs"].mean() * TICKS * _TYPICAL_MINUTES)
        return float(max(stakes) or max(own["open_costs"].mean() / 100, 1))

    @cached_property
    def grain(self) -> int:
        """Every roster's worth is a multiple of it."""
        own = self.values
        credit = np.gcd.reduce(np.append(own["credits"], own["targets"]))
        points = own["taste_points"][own["taste_points"] > 0]
        terms = points, own["aversion_costs"], own["open_costs"], own["unfair_costs"] * credit
        return int(np.gcd.reduce(np.concatenate(terms))) or 1

    def holders_of(self, held: list[list[str]]) -> Array:
        """Seats for each person's pairings, as far as there are any."""
        holders, taken = np.full(len(self.seats), NOBODY, np.int32), [0] * len(self._places)
        for person, names in enumerate(held):
            for place in (self._places[name] for name in names if name in self._places):
                if taken[place] < self._copies:
                    holders[place * self._copies + taken[place]] = person
                    taken[place] += 1
        return holders

    def granted(self, holders: Array, worth: int) -> float:
        """The part of a worth that comes from requests, but for a constant."""
        own, seats = self.values, np.flatnonzero(holders >= 0)
        credit = np.bincount(holders[seats], own["credits"][seats], len(self.people))
        kept = np.isin(holders[seats] * len(self.seats) + seats // self._copies, self._held).sum()
        unfair = own["unfair_costs"] @ np.abs(credit - own["targets"])
        others = own["open_costs"][holders < 0].sum() + unfair
        return float((worth + others) / self.scale - kept * (self._checker.rules.change_cost or 0))

    def _enter(self, name: str, values: ArrayLike) -> None:
        array = np.ascontiguousarray(values, job_struct(KERNEL).array_types[f"pool.{name}"]).ravel()
        array.flags.writeable = False
        self.values[name] = array

    def _limited(self, name: str, values: ArrayLike) -> None:
        self._enter(name, np.floor(np.clip(np.array(values, float), -_ENDLESS, _ENDLESS)))

    def _masks(self, name: str, sets: list[Any]) -> None:
        first = self._checker.period[0] - MARGIN_DAYS
        masks = (sum(1 << day - first for day in days).to_bytes(16, "little") for days in sets)
        self._enter(name, np.frombuffer(b"".join(masks), "<i8"))

    def _enter_seats(self) -> None:
        readies = self._releases + self._rests
        for offset in np.unique(self._offsets[self._offsets > self._offsets.min()]):
            # A rest in which the clock is put forward is shorter than it looks.
            later = np.append(0, self._reports[self._offsets == offset])
            needed = self._releases + self._rests + (offset - self._offsets).clip(0)
            readies = np.maximum(readies, later[np.searchsorted(later, needed) - 1] + 1)
        self._enter("reports", self._reports - self._zero)
        self._enter("readies", readies - self._zero)
        self._enter("credits", [each.credit for each in self.seats])
        self._masks("days", [each.days for each in self.seats])
        self.values["capacity"], free_from = 0, 0
        for ready, report in sorted(zip(readies.tolist(), self._reports.tolist(), strict=True)):
            if report >= free_from:
                self.values["capacity"], free_from = self.values["capacity"] + 1, ready

    def _enter_people(self) -> None:
        checker, rules, people = self._checker, self._checker.rules, self.people
        end = (checker.period[-1] + _REACH_DAYS) * DAY
        fixed = [
            sorted(
                (a for a in each.fixed if a.is_duty and self._zero < a.release and a.report < end),
                key=lambda assignment: assignment.report,
            )
            for each in people
        ]
        everything = [*self.seats, *(each for own in fixed for each in own)]
        spans = [stretches_of(each.duties, kind) for each in everything for kind in COUNTED]
        times = np.array([span for own in spans for span in own]).clip(self._zero, end) - self._zero
        start = starts_of(list(map(len, spans)))
        self._enter("span_start", start)
        self._enter("span_minutes", np.diff(starts_of(times[:, 1] - times[:, 0])[start]))
        self._enter("span_begins", times[:, 0])
        self._enter("span_ends", times[:, 1])
        self._enter("fixed_start", len(self.seats) + starts_of(list(map(len, fixed))))
        self.values["most_fixed"] = max(map(len, fixed))

        days = [checker.working_days(each.fixed) for each in people]
        self._long_runs = [
            [r for r in runs_of(own) if len(r) > rules.max_days_in_row] for own in days
        ]
        self._masks("fixed_days", days)
        self._masks(
            "fixed_runs", [d.difference(*r) for d, r in zip(days, self._long_runs, strict=True)]
        )
        off = np.minimum([checker.time_off(each.fixed) for each in people], checker.least_off())
        self._enter("most_days", len(checker.period) - off[:, 0])
        self._enter("least_doubles", off[:, 1])
        credit = np.array([sum(a.credit for a in (*p.begun, *p.activities)) for p in people])
        self._limited("most_credits", (np.array([p.most_credit for p in people]) - credit).clip(0))
        self._limited("targets", np.array([each.target or 0 for each in people]) - credit)
        flying = [
            min(getattr(rules, rule) - before for rule, before in each.flown_before.items())
            - sum(pairing.flying for pairing in each.begun)
            for each in people
        ]
        self._limited("most_flying", np.clip(flying, 0, None))

    def _enter_rules(self) -> None:
        rules = self._checker.rules
        self._masks("period_days", [self._checker.period])
        self._enter("limit_kinds", [COUNTED.index(each.of) for each in rules.limits])
        self._enter("limit_windows", [each.within for each in rules.limits])
        self._enter("limit_minutes", [each.at_most for each in rules.limits])
        for key in ("minutes", "nights", "within", "every"):
            self._limited(f"rest_{key}", [getattr(each, key) for each in rules.long_rests])
        self.values |= {"limits": len(rules.limits), "long_rests": len(rules.long_rests)}
        self.values["most_in_row"] = int(min(rules.max_days_in_row, 128))

    def _fitting_scale(self) -> float:
        """Ticks times a power of ten, so that decimal prices become whole."""
        rules, own = self._checker.rules, self.values
        credit = own["credits"].sum(dtype=float) + np.abs(own["targets"]).sum(dtype=float)
        total = rules.open_cost * sum(len(each.flown) for each in self.seats)
        total += rules.fairness_cost * credit / TICKS
        for each in self.people:
            total += each.asked + sum(aversion.points for aversion in each.aversions)
            total += (rules.change_cost or 0) * len(each.held)
        return float(TICKS * 10.0 ** math.floor(math.log10(_MOST_TOTAL / TICKS / (total or 1))))

    def _whole(self, costs: ArrayLike, times: float = 1) -> Array:
        """Each of the costs may count so many times."""
        scaled = np.array(costs, float) * self.scale
        whole: Array = np.round(scaled).astype(np.int64)
        errors = np.abs(whole - scaled)
        self.rounding += float(times * errors[errors > 1e-14 * scaled].sum() / self.scale)
        return whole

    def _enter_costs(self) -> None:
        rules, own = self._checker.rules, self.values
        self._enter("open_costs", self._whole([rules.open_cost * len(s.flown) for s in self.seats]))
        prices = [rules.fairness_cost / TICKS * (each.target is not None) for each in self.people]
        most = np.abs(own["targets"]).max() + own["capacity"] * float(own["credits"].max())
        self._enter("unfair_costs", self._whole(prices, most))
        self._enter("aversion_start", starts_of(list(map(len, self._aversions))))
        self._enter(
            "aversion_costs", self._whole([a.points for own in self._aversions for a in own])
        )

    def _enter_tastes(self) -> None:
        tastes = np.ones((len(self.people), len(self.seats)), np.uint16)
        points, hits, held, asked = [], [], [], []
        change_cost, by_fleets = self._checker.rules.change_cost or 0, dict[frozenset[str], Array]()
        for number, person in enumerate(self.people):
            wanted = {self._places[n]: own for n, own in person.wanted.items() if n in self._places}
            asked += [min(filter(None, wanted.values()), default=0)]
            for place in (self._places[name] for name in person.held if name in self._places):
                wanted[place] = wanted.get(place, 0) + change_cost
                held.append(number * len(self.seats) + place)
            own_points = np.zeros(len(self._places), np.int64)
            own_points[list(wanted)] = self._whole(list(wanted.values()))
            own_points = own_points.repeat(self._copies)
            own_hits = np.zeros(len(self.seats), np.int64)
            for bit, aversion in enumerate(self._aversions[number]):
                own_hits[self._hit_by(aversion)] |= 1 << bit
            # The first two tastes are those of a barred seat, and of one that means nothing.
            seats = np.flatnonzero(own_points | own_hits)
            codes = [
                np.unique(own[seats], return_inverse=True)[1] for own in (own_points, own_hits)
            ]
            _, firsts, kinds = np.unique(codes[0] * len(seats) + codes[1], True, True)
            tastes[number, seats] = kinds + 2
            points.append(np.append([_BARRED_POINTS, 0], own_points[seats[firsts]]))
            hits.append(np.append([0, 0], own_hits[seats[firsts]]))
            if person.fleets and person.fleets not in by_fleets:
                by_fleets[person.fleets] = np.array([not person.may_fly(s) for s in self.seats])
            unrated = [by_fleets[person.fleets]] if person.fleets else []
            for barred in (*unrated, *self._clashes(number)):
                tastes[number, barred] = 0
        self._held, asked = np.array(held), list(filter(None, asked))
        self._typical_points = self.scale * float(
            np.median(asked) if asked else change_cost / 4 * bool(held)
        )
        self._enter("tastes", tastes)
        self._enter("taste_start", starts_of(list(map(len, points))))
        self._enter("taste_points", np.concatenate(points))
        self._enter("taste_hits", np.concatenate(hits))

    def _on_days(self, first: int, last: int) -> Array:
        touches: Array = (self._first_days <= last) & (self._last_days >= first)
        return touches

    def _hit_by(self, aversion: Aversion) -> Array:
        if aversion.days:
            return self._on_days(aversion.days[0], aversion.days[-1])
        places = np.array([self._places[n] for n in aversion.pairings if n in self._places], int)
        seats: Array = np.add.outer(places * self._copies, np.arange(self._copies)).ravel()
        return seats

    def _clashes(self, number: int) -> list[Array]:
        """Masks of the seats that the person's absences and fixed duties leave no room for."""
        person = self.people[number]
        masks = [self._on_days(days[0], days[-1]) for days in person.absences]
        masks += [self._on_days(run[0] - 1, run[-1] + 1) for run in self._long_runs[number]]
        for fixed in person.fixed:
            shifts = np.nan_to_num(
                self._offsets - (math.nan if fixed.offset is None else fixed.offset)
            )
            after = (self._checker.needed_rest(fixed, fixed) + shifts.clip(0)) * fixed.is_duty
            before = (self._rests + (-shifts).clip(0)) * fixed.is_duty
            masks.append(
                (self._reports < fixed.release + after) & (fixed.report < self._releases + before)
            )
        return masks


def _undecided(person: Person) -> list[Aversion]:
    """Those that the fixed duties do not deny already, the dearest first."""
    left = (a for a in person.aversions if a.points and not against(a, person, person.begun))
    return sorted(left, key=lambda each: -each.points)


def pools_of(checker: RosterChecker, begun: frozenset[str]) -> list[Pool]:
    groups: dict[tuple[str, str], list[Person]] = {}
    for person in checker.people.values():
        groups.setdefault((person.base, person.rank), []).append(person)
    pools = []
    for (base, rank), people in groups.items():
        pairings = (p for p in checker.pairings.values() if p.base == base and p.name not in begun)
        if seats := [each for each in pairings for _ in range(checker.rules.crew[rank])]:
            pools.append(Pool(people, seats, checker))
    return pools
