"""Plans that are made again once some legs have been flown."""

import io
import itertools
import json
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import LinearConstraint, milp
from timetables import HEADER, legal_case, random_case

import gpusa
from gpusa.cli import main
from gpusa.crew.plans.result import Pairing
from gpusa.crew.plans.task import read_task


def changed_case(seed):
    """A plan, and its timetable with later legs cancelled, delayed and added."""
    rng, (text, rules) = random.Random(seed), (legal_case if seed % 2 else random_case)(seed, 4)
    rules = {key: value for key, value in rules.items() if not key.startswith(("max_cre", "over_"))}
    start = gpusa.plan(io.StringIO(text), rules, steps=3, threads=1)
    header, *lines = (line.split(",") for line in text.splitlines())
    now = sorted(datetime.fromisoformat(cells[3]) for cells in lines)[rng.randrange(len(lines) - 3)]
    kept = []
    for cells in lines:
        fate = rng.random() if datetime.fromisoformat(cells[3]) >= now else 1
        shift = timedelta(minutes=rng.choice([40, 300]))
        later = [(datetime.fromisoformat(each) + shift).isoformat() for each in cells[3:5]]
        kept += [cells] * (fate > 0.25) + [[*cells[:3], *later, *cells[5:]]] * (0.15 < fate <= 0.25)
        kept += [[f"N{cells[0]}", *cells[1:3], *later, *cells[5:]]] * (0.25 < fate < 0.4)
    keywords = {"start": start, "now": now, "change_cost": rng.choice([0, 30, 400, 20_000])}
    return "\n".join(map(",".join, [header, *kept])), keywords


def best_by_enumeration(task):
    """The least cost, and the legs so far of the stranded crews. It uses only the checker."""
    table, rules, checker, now = task.timetable, task.rules, task.checker, task.now_minute
    legs, future = (
        {leg.name: leg for leg in table.legs},
        [g for g in table.legs if g.departs >= now],
    )

    def onward(base, names, ridden):
        if legs[names[-1]].destination == base:
            pairing = Pairing(base, 0, names, ridden)
            if not (found := checker.assess(pairing)).faults:
                yield pairing, found.cost
        for leg, rides in itertools.product(future, (False, True)):
            if leg.origin == legs[names[-1]].destination and leg.departs > legs[names[-1]].arrives:
                yield from onward(base, [*names, leg.name], ridden + [leg.name] * rides)

    crews, settled, stranded = [], [], []
    for old in task.start:
        past = [name for name in old.legs if name in legs and legs[name].departs < now]
        so_far = Pairing(old.base, 0, past, [name for name in past if name in old.deadheads])
        if ways := past and past != old.legs and list(onward(old.base, past, so_far.deadheads)):
            crews.append(ways)
        elif past:
            settled.append(so_far)
            stranded += [past] * (legs[past[-1]].destination != old.base)
    new = [
        each
        for leg, rides in itertools.product(future, (False, True))
        if leg.origin in rules.bases
        for each in onward(leg.origin, [leg.name], [leg.name] * rides)
        if each[0].flown
    ]
    columns, before = [*itertools.chain(*crews), *new], {each.identity for each in task.start}
    needed = {leg.name for leg in table.needed}

    def net(pairing, cost):
        saved = rules.uncovered_cost * len(needed.intersection(pairing.flown))
        return cost - saved - task.change_cost * (pairing.identity in before)

    total = rules.uncovered_cost * len(needed) + task.change_cost * len(before)
    total += sum(net(each, checker.assess(each).cost) for each in settled)
    if columns:
        owners = [k for k, ways in enumerate(crews) for _ in ways] + [-1] * len(new)
        rows = [[leg.name in pairing.flown for pairing, _ in columns] for leg in future]
        rows += [[owner == crew for owner in owners] for crew in range(len(crews))]
        limits = LinearConstraint(np.array(rows, float), [0] * len(future) + [1] * len(crews), 1)
        costs = list(itertools.starmap(net, columns))
        total += milp(
            costs, constraints=limits, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
        ).fun
    return total, sorted(stranded)


def check_against_enumeration(seed):
    text, keywords = changed_case(seed)
    task, seen = read_task(io.StringIO(text), None, keywords), []
    best, stranded = best_by_enumeration(task)
    plan = gpusa.plan(io.StringIO(text), steps=50, threads=1, callback=seen.append, **keywords)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best))
    assert all(each.bound is None or each.bound <= best + 1e-6 for each in seen)
    assert sorted(each.legs for each in plan.stranded) == stranded
    gone = {leg.name for leg in task.timetable.legs if leg.departs < task.now_minute}

    def history(pairings):
        return sorted(
            own for p in pairings if (own := [t for t in p.leg_texts if t.strip("[]") in gone])
        )

    assert history(plan.pairings + plan.stranded) == history(task.start)
    assert gpusa.verify_plan(io.StringIO(text), plan).valid


@pytest.mark.parametrize("seed", range(60))
def test_small_changes_agree_with_enumeration(seed):
    check_against_enumeration(seed)


OUT_AND_BACK = HEADER + (
    "1,A,B,2027-03-01 08:00,2027-03-01 09:00\n2,B,A,2027-03-01 10:00,2027-03-01 11:00\n"
)
LATE = "3,B,A,2027-03-01 {}:00,2027-03-01 {}:00\n"
RULES = {"bases": "A", "max_duty": 400, "min_rest": 900}


@pytest.mark.parametrize(("lands", "is_stranded"), [(14, False), (15, True)])
def test_the_clock_of_a_duty_runs_on(lands, is_stranded):
    start = gpusa.plan(io.StringIO(OUT_AND_BACK), RULES)
    changed = "".join(OUT_AND_BACK.splitlines(True)[:2]) + LATE.format(lands - 1, lands)
    plan = gpusa.plan(io.StringIO(changed), start=start, now="2027-03-01 09:30")
    assert [each.legs for each in plan.stranded] == [["1"]] * is_stranded
    assert [each.legs for each in plan.pairings] == [["1", "3"]] * (not is_stranded)
    assert [(c.before, c.after, c.drops) for c in plan.crew_changes] == [(1, 1, ["2"])]


def test_a_stranded_crew_is_shown_stored_and_brought_home_later(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        done = CliRunner().invoke(main, line.split())
        assert done.exit_code == 0, done.output
        return done.stdout

    write(OUT_AND_BACK, "t.csv")
    run("plan t.csv --bases A --out old.json")
    write(OUT_AND_BACK.replace("2,B,A", "2,C,A"), "t.csv")
    again = "plan t.csv --start old.json --now 2027-03-01T09:30 --change-cost 7"
    assert "no legal way to A: the crew of 1." in run(f"{again} --out new.json --report r.html")
    assert "Stranded" in (tmp_path / "r.html").read_text()
    run(f"{again} --out new.csv")
    assert "Valid" in run("verify t.csv new.csv --bases A --now 2027-03-01T09:30")
    write(OUT_AND_BACK.replace("2,B,A", "4,B,A"), "t.csv")
    for start in ("new.json", "new.csv --bases A"):
        plan = json.loads(run(f"plan t.csv --start {start} --now 2027-03-01T09:45 --json"))
        assert [each["legs"] for each in plan["pairings"]] == [["1", "4"]] and not plan["stranded"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"now": "2027-03-01", "start": None}, "needs the plan so far"),
        ({"now": "soon"}, "is no moment"),
        ({"now": "3/4/2027 12:00"}, "is no moment"),
        ({"now": "2027-03-01 09:00+01:00"}, "has an offset"),
        ({"now": "2027-04-01"}, "no leg departs after"),
        ({"now": "2027-03-01", "repeat": "day"}, "this one repeats"),
        (
            {"change_cost": 1, "start": {"pairings": [{"base": "A", "legs": ["1"]}] * 2}},
            "crews fly 1",
        ),
        ({"change_cost": -1}, "change_cost must be a number"),
    ],
)
def test_bad_input(keywords, message):
    start = gpusa.plan(io.StringIO(OUT_AND_BACK), RULES)
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.plan(io.StringIO(OUT_AND_BACK), RULES, **{"start": start} | keywords)


def test_a_start_lends_its_rules_unless_others_are_given():
    start = gpusa.plan(io.StringIO(OUT_AND_BACK), RULES | {"duty_guarantee": 500})
    costs = (
        gpusa.plan(io.StringIO(OUT_AND_BACK), rules, start=start).objective
        for rules in (None, RULES)
    )
    assert list(costs) == [500, 240]


def test_a_lock_takes_only_the_pairings_that_reach_into_these_days():
    overnight = "5,A,B,2027-03-02 18:00,2027-03-02 19:00\n6,B,A,2027-03-03 12:00,2027-03-03 13:00\n"
    before = gpusa.plan(
        io.StringIO(OUT_AND_BACK + overnight), RULES | {"max_away": 1500}, last_day="2027-03-02"
    )
    assert len(before.pairings) == 2
    for text in (OUT_AND_BACK + overnight, HEADER + overnight):
        plan = gpusa.plan(io.StringIO(text), RULES, first_day="2027-03-03", lock=before)
        assert [each.legs for each in plan.pairings] == [["5", "6"]]
        assert gpusa.verify_plan(io.StringIO(text), plan, lock=before).valid


@pytest.mark.parametrize("seed", range(6))
def test_a_high_price_keeps_a_repeating_plan_whole_under_other_pay(seed):
    text, rules = legal_case(seed, 4, "week")
    start = gpusa.plan(io.StringIO(text), rules, steps=3, threads=1)
    other = rules | {"deadhead_cost": 900, "duty_guarantee": 50, "change_cost": 1e6}
    plan = gpusa.plan(io.StringIO(text), other, start=start, steps=20, threads=1)
    assert (plan.changes.removed, plan.change_total) == ([], 0)


def test_accept_is_not_asked_about_pairings_that_have_ended():
    lines = [HEADER]
    for day in (1, 3):
        lines.append(f"out{day},HUB,AAA,2027-03-0{day} 08:00,2027-03-0{day} 09:00")
        lines.append(f"back{day},AAA,HUB,2027-03-0{day} 10:00,2027-03-0{day} 11:00")
    text, asked = "\n".join(each.strip() for each in lines), []
    start = gpusa.plan(io.StringIO(text), {"bases": ["HUB"]}, steps=1)

    def accept(pairing):
        return not asked.extend(pairing.legs)

    gpusa.plan(io.StringIO(text), start=start, now="2027-03-02 12:00", accept=accept, steps=1)
    assert set(asked) == {"out3", "back3"}
