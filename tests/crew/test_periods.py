"""Timetables that repeat, edges of a month, fleets, and plans that are locked or are a start."""

import json

import pytest
from support import ROOT, run_command

import gpusa

PLAIN = "leg,from,to,departs,arrives"
NIGHT_STOP = f"{PLAIN}\nout,HUB,OUT,20:00,21:00\nback,OUT,HUB,08:00,09:00\n"
DAILY_STOP = f"{PLAIN},days\nout,HUB,OUT,20:00,21:00,Daily\nback,OUT,HUB,08:00,09:00,Daily\n"
WEEK, RULES = ROOT / "examples" / "week.csv", ROOT / "examples" / "rules.toml"


def test_the_verdict_suggests_repeating_and_that_flies_all(write):
    path = write(NIGHT_STOP)
    status = next(
        line
        for line in run_command("plan", path, "--bases", "HUB").stdout.splitlines()
        if line.startswith("Status")
    )
    assert "2 of 2 legs uncovered and nothing flown" in status and "--repeat day" in status
    plan = gpusa.plan(path, bases="HUB", repeat="day")
    assert plan.to_dict()["pairings"] == [
        {"base": "HUB", "cost": 540, "legs": ["out", "back"], "deadheads": [], "periods": [0, 1]}
    ]


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_stored_week_verifies_and_starts_a_replan(name, tmp_path):
    out, flags = tmp_path / name, ("--rules", RULES, "--local-times")
    plan = json.loads(
        run_command("plan", WEEK, *flags, "--steps", 0, "--out", out, "--json").stdout
    )
    assert any(any(each["periods"]) for each in plan["pairings"])
    remembered = flags if name == "plan.csv" else ()
    verdict = json.loads(run_command("verify", WEEK, out, *remembered, "--json").stdout)
    assert verdict["valid"] and verdict["objective"] == plan["objective"]
    again = run_command("plan", WEEK, "--rules", RULES, *remembered, "--steps", 0, "--start", out)
    assert f"{len(plan['pairings'])} kept, 0 removed, 0 new" in again.stdout


def test_more_than_a_period_cannot_repeat(write):
    path = write(f"{PLAIN},date\na,HUB,X,6:00,7:00,2027-03-01\nb,X,HUB,6:00,7:00,2027-03-09\n")
    with pytest.raises(gpusa.InputError, match="needs a timetable of one week"):
        gpusa.plan(path, bases="HUB", repeat="week")


def test_a_month_hands_its_crews_on_to_the_next(write):
    path, days = (
        write(DAILY_STOP),
        {"bases": "HUB", "first_day": "2027-04-01", "last_day": "2027-04-02"},
    )
    march = gpusa.plan(path, bases="HUB", first_day="2027-03-31", last_day="2027-03-31")
    assert [each.legs for each in march.pairings] == [["out/2027-03-31", "back/2027-04-01"]]
    alone = gpusa.plan(path, **days)
    assert alone.uncovered_rows == ["back/2027-04-01"] and "--lock" in alone.advice
    april = gpusa.plan(path, lock=march, **days)
    assert (april.status, april.objective, april.uncovered_rows) == ("optimal", 3 * 540, [])
    assert april.pairings[:1] == april.locked == march.pairings
    assert gpusa.verify_plan(path, april).valid
    assert "locked pairing" in gpusa.verify_plan(path, alone, lock=march).faults[0]


def test_locked_pairings_count_against_the_limits(write):
    lines = [
        f"{n}{k},{a},{b},{h}:00,{h + 1}:00"
        for k in (1, 2)
        for n, a, b, h in (("o", "HUB", "X", 6 * k), ("b", "X", "HUB", 6 * k + 2))
    ]
    path = write("\n".join([PLAIN, *lines]))
    lock = {"pairings": [{"base": "HUB", "legs": ["o1", "b1"]}]}
    assert gpusa.plan(path, {"max_crews": 1}, bases="HUB", lock=lock).uncovered_rows == ["o2", "b2"]
    priced = gpusa.plan(path, {"max_crews": 0, "over_crews_cost": 7}, bases="HUB", lock=lock)
    assert priced.objective == priced.bound == 2 * 240 + 2 * 7 and priced.missed_rows[0].amount == 2
    whole = gpusa.plan(path, bases="HUB", lock=priced)
    assert (whole.status, whole.pairings) == ("optimal", priced.pairings)
    with pytest.raises(gpusa.InputError, match=r"locked pairings cannot stay.*max_duty_legs"):
        gpusa.plan(path, {"max_duty_legs": 1}, bases="HUB", lock=lock)


def test_other_fleets_are_only_ridden(write):
    path = write(f"{PLAIN},fleet\na,HUB,X,6:00,7:00,A320\nb,X,HUB,8:00,9:00,E190\n")
    plan = gpusa.plan(path, bases="HUB", fleet="E190")
    assert plan.pairings[0].deadheads == ["a"] and not plan.uncovered_rows and not plan.warnings
    both = gpusa.plan(path, bases="HUB")
    assert "may only be ridden" in gpusa.verify_plan(path, both, fleet=["E190"]).faults[0]
    with pytest.raises(gpusa.InputError, match="there are A320, E190"):
        gpusa.plan(path, bases="HUB", fleet="E195")


def round_trips(*days):
    legs = (
        "a{0},HUB,X,6:00,7:00,2027-03-0{1}\nb{0},X,HUB,8:00,9:00,2027-03-0{1}\n".format(*d)
        for d in days
    )
    return f"{PLAIN},date\n" + "".join(legs)


def test_a_start_survives_that_legs_are_renamed(write):
    few, more = (
        write(round_trips("11", "22"), "few.csv"),
        write(round_trips("11", "22", "13"), "more.csv"),
    )
    before = gpusa.plan(few, bases="HUB")
    after = gpusa.plan(more, bases="HUB", start=before)
    assert (after.changes.kept, len(after.changes.added)) == (2, 1)
    assert gpusa.plan(few, bases="HUB", start=after).changes.kept == 2


def test_the_order_of_a_tables_lines_means_nothing(write):
    plan = write("pairing,base,leg,role\n1,HUB,b1,flown\n1,HUB,a1,flown\n", "plan.csv")
    assert gpusa.verify_plan(write(round_trips("11")), plan, bases="HUB").valid


def test_riding_a_leg_that_nobody_flies_gets_a_notice(write):
    path = write(f"{PLAIN}\nlong,HUB,X,5:00,14:00\nb,X,HUB,15:00,16:00\n")
    plan = gpusa.plan(path, bases="HUB")
    notice = "Crews ride legs that nobody flies: long."
    assert notice in plan.notices and gpusa.verify_plan(path, plan).notices == [notice]


def test_a_base_that_no_leg_leaves(write):
    plan = gpusa.plan(
        write(f"{PLAIN}\na,X,HUB,6:00,7:00\n"), bases="HUB", law="faa117", repeat="day"
    )
    assert (plan.status, plan.uncovered_rows, plan.pairings) == ("optimal", ["a"], [])
