"""Plans against a full enumeration that shares no code with the pricing."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import vary
from timetables import HEADER, legal_case, random_case, short_round_trips

import gpusa
from gpusa.crew.pairing.bounding import Bounding
from gpusa.crew.pairing.planner import Planner
from gpusa.crew.plans.candidate import Candidate
from gpusa.crew.plans.result import Pairing
from gpusa.crew.plans.task import read_task
from gpusa.crew.rules import law


def all_pairings(task):
    table, rules, checker = task.timetable, task.rules, task.checker
    periods = range(-1, 5) if table.period else [0]
    copies = [(leg.later(k * table.period), k) for leg in table.legs for k in periods]

    def paths(path):
        first, last = path[0][0], path[-1][0]
        if last.destination == first.origin:
            yield path
        for leg, period in copies:
            follows = leg.origin == last.destination and leg.departs > last.arrives
            is_new = all(leg.name != other.name for other, _ in path)
            if follows and is_new and leg.arrives - first.departs <= rules.max_away:
                yield from paths([*path, (leg, period)])

    for first in (leg for leg in table.legs if leg.origin in rules.bases and leg.day >= 0):
        for path in paths([(first, 0)]):
            legs, later = [leg.name for leg, _ in path], [k for _, k in path] * bool(table.period)
            # What is illegal with every leg ridden is so in any case.
            if checker.assess(Pairing(first.origin, 0, legs, legs, later)).faults:
                continue
            for rides in itertools.product([False, True], repeat=len(legs)):
                ridden = list(itertools.compress(legs, rides))
                pairing = Pairing(first.origin, 0, legs, ridden, later)
                if all(rides) or (found := checker.assess(pairing)).faults:
                    continue
                if not task.accept or task.accept(Candidate(pairing, checker)):
                    yield pairing, found


def optimum(task):
    """And the legs that no pairing flies."""
    table, rules, listed = task.timetable, task.rules, list(all_pairings(task))
    flies = {
        leg.name: [leg.name in set(p.legs) - set(p.deadheads) for p, _ in listed]
        for leg in table.legs
    }
    needed = [leg.name for leg in table.needed]
    limits = [
        ([f.credit * (p.base == base) for p, f in listed], limit, rules.over_credit_cost.get(base))
        for base, limit in rules.max_credit.items()
    ] + [
        (
            [sum(d[0][0].day == day for d in f.duties) * (p.base == base) for p, f in listed],
            limit,
            rules.over_crews_cost.get(base),
        )
        for base, limit in rules.max_crews.items()
        for day in range(len(table.days))
    ]
    rows, upper, prices = zip(*[(row, 1, None) for row in flies.values()], *limits, strict=True)
    saved = rules.uncovered_cost * np.sum([flies[name] for name in needed], 0)
    best = milp(
        np.append([found.cost for _, found in listed] - saved, [price or 0 for price in prices]),
        constraints=LinearConstraint(np.hstack([rows, -np.eye(len(rows))]), ub=upper),
        integrality=[1] * len(listed) + [0] * len(rows),
        bounds=Bounds(0, [1] * len(listed) + [np.inf if price else 0 for price in prices]),
        options={"mip_rel_gap": 0},
    ).fun
    never = [name for name in needed if not any(flies[name])]
    return best + rules.uncovered_cost * len(needed), never


def check_against_enumeration(path, rules, **keywords):
    best, never = optimum(read_task(path, rules, keywords))
    plans = []
    plan = gpusa.plan(path, rules, steps=50, threads=1, callback=plans.append, **keywords)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", *[pytest.approx(best)] * 2)
    assert all(each.bound is None or each.bound <= best + 1e-6 for each in plans)
    assert gpusa.verify_plan(path, plan).valid
    assert [each.leg for each in plan.unflyable] == never
    return plan


@pytest.mark.parametrize("seed", range(45))
def test_under_plain_rules(seed, write):
    text, rules = random_case(seed)
    check_against_enumeration(write(text), rules)


@pytest.mark.parametrize("seed", range(60))
def test_under_rules_of_every_kind(seed, write):
    text, rules = legal_case(seed, 4)
    check_against_enumeration(write(text), rules)


@pytest.mark.parametrize("repeat", ["day", "week"])
@pytest.mark.parametrize("seed", range(20))
def test_when_the_timetable_repeats(seed, repeat, write):
    text, rules = legal_case(seed, 2 if repeat == "day" else 4, repeat)
    check_against_enumeration(write(text), rules)


@pytest.mark.parametrize("seed", range(12))
def test_with_later_legs_that_need_no_crew(seed, write):
    text, rules = random_case(seed, 4)
    check_against_enumeration(write(text), rules, last_day="2027-03-01")


@pytest.mark.parametrize("seed", range(12))
def test_with_a_veto(seed, write):
    def accept(pairing):
        return len(pairing.legs) != 2 and not any(duty[0].is_deadhead for duty in pairing.duties)

    text, rules = random_case(seed, 4)
    plan = check_against_enumeration(write(text), rules, accept=accept)
    assert all(len(each.legs) != 2 for each in plan.pairings)


@pytest.mark.parametrize("seed", range(40))
def test_under_limits_over_weeks_that_are_scaled_down_to_days(seed, write, monkeypatch):
    rng, folder = random.Random(seed), write("", "laws/easa.toml").parent
    rest = rng.choice(["within = 1900", "every = 1300", "nights = 1, every = 1100", "every = 9000"])
    of, within = rng.choice(law.COUNTED), rng.choice([1200, 9000])
    limit = f'{{ of = "{of}", within = {within}, at_most = {rng.randrange(250, 900)} }}'
    write(f"long_rest = {{ minutes = 640, {rest} }}\nlimits = [{limit}]", "laws/easa-weeks.toml")
    monkeypatch.setattr(law, "_FOLDER", folder)
    law.weekly_limits.cache_clear()
    try:
        text, rules = legal_case(seed, 4)
        check_against_enumeration(write(text), rules | {"law": "easa", "max_duties": 4})
    finally:
        law.weekly_limits.cache_clear()


@pytest.mark.parametrize("seed", range(20))
def test_with_runs_of_nights(seed, write):
    rng, lines = random.Random(seed), []
    for day, (origin, to) in enumerate(zip("ABCBC", "BCBCA", strict=True), 1):
        hour = rng.choice([2, 3, 3, 12])
        lines.append(
            f"L{day},{origin},{to},2027-03-0{day} {hour}:00,2027-03-0{day} {hour + 2}:00\n"
        )
    rules = {"bases": "A", "max_duties": 5, "max_night_duties": rng.choice([1, 2])}
    check_against_enumeration(write(HEADER + "".join(lines)), rules)


@pytest.fixture
def gains_of_parts(monkeypatch):
    """Leaves a plan to its parts, which are small. Lists what each saves."""
    vary(monkeypatch, "crew.pairing.bounding", MOST_LISTED=-1)
    vary(monkeypatch, "crew.pairing.planner", PART_LEGS=(3, 8), FEWEST_TURNS=2000)
    monkeypatch.setattr(Planner, "_first_dive", lambda *given: None)
    monkeypatch.setattr("gpusa.crew.pairing.planner.greedy_plan", lambda p, *rest: p.artificials)
    gains, take_up = [], Planner._take_up

    def spy(planner, master):
        before = planner.cost
        take_up(planner, master)
        gains.append(before - planner.cost)

    monkeypatch.setattr(Planner, "_take_up", spy)
    return gains


@pytest.mark.parametrize("limit", [{"steps": 60}, {"time_limit": 60}], ids=["counted", "timed"])
@pytest.mark.parametrize("seed", range(10))
def test_parts_alone_reach_the_optimum(seed, limit, write, gains_of_parts):
    text, rules = random_case(3 * seed, 4) if seed % 2 else legal_case(3 * seed, 4)
    best, _ = optimum(read_task(path := write(text), rules, {}))
    plan = gpusa.plan(path, rules, target=best + 1e-6, threads=2, **limit)
    assert plan.objective == pytest.approx(best) and (plan.bound or 0) <= best + 1e-6
    assert gpusa.verify_plan(path, plan).valid
    assert max(gains_of_parts) > 0 or not plan.pairings


@pytest.mark.parametrize("may_list", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_bounds_and_proofs_with_priced_cuts(seed, may_list, write, monkeypatch):
    bounds, take, candidates = [], Bounding._take, Bounding.candidates

    def has_priced_cut(bound):
        return any(price > 1 for _, price in bound.penalties)

    def candidates_after_a_cut(bounding, cost):
        return candidates(bounding, cost) if may_list and has_priced_cut(bounding._best) else None

    monkeypatch.setattr(Bounding, "_take", lambda own, new: bounds.append(new) or take(own, new))
    monkeypatch.setattr(Bounding, "candidates", candidates_after_a_cut)
    text, rules = short_round_trips(seed)
    best, _ = optimum(read_task(path := write(text), rules, {}))
    plan = gpusa.plan(path, rules, steps=20, threads=1)
    with_cuts = max(each.value for each in bounds if has_priced_cut(each))
    assert max(each.value for each in bounds if not each.penalties) < with_cuts <= best + 1e-6
    assert plan.objective == pytest.approx(best) and (plan.status == "optimal" or not may_list)
