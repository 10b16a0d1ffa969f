"""Plans that earlier releases wrote still open whole. Those in stored/ are never rewritten."""

import json

import pytest
from support import ROOT

import gpusa
from gpusa.crew.plans.files import read_plan
from gpusa.crew.plans.result import Pairing, Plan


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "stored").glob("plan-format-*")))
@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_plans_verify_and_serve_as_a_start(folder, name):
    stored, timetable = json.loads((folder / "plan.json").read_text()), folder / "timetable.csv"
    verdict = gpusa.verify_plan(timetable, folder / name, bases="HUB")
    assert verdict.valid and verdict.objective == stored["objective"]
    plan = gpusa.plan(timetable, stored["rules"], start=folder / name, steps=0).to_dict()
    assert plan["pairings"] == stored["pairings"] and plan.keys() >= stored.keys()


TWO_LINES = "pairing,base,leg,role,cost\n1,{},A,flown,{}\n1,{},B,deadhead,{}\n"


@pytest.mark.parametrize("cells", [("HUB", 5, "", ""), ("", "", "HUB", 5), ("HUB", 5, "HUB", 5)])
def test_base_and_cost_may_stand_on_any_line_of_a_pairing(write, cells):
    pairings = read_plan(write(TWO_LINES.format(*cells))).pairings
    assert pairings == [Pairing("HUB", 5, ["A", "B"], ["B"])]


@pytest.mark.parametrize(
    ("cells", "message"),
    [(("HUB", 5, "NOR", ""), "base is 'NOR', but 'HUB'"), (("HUB", 5, "", 6), "cost is 6, but 5")],
)
def test_lines_of_a_pairing_that_disagree_are_refused(write, cells, message):
    with pytest.raises(gpusa.InputError, match=f"line 3: the {message}"):
        read_plan(write(TWO_LINES.format(*cells)))


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_repeating_plan_verifies_and_serves_as_a_start(name):
    folder = ROOT / "tests" / "stored" / "week-plan-format-1"
    stored, timetable = json.loads((folder / "plan.json").read_text()), folder / "timetable.csv"
    given = {} if name == "plan.json" else {"rules": folder / "rules.toml", "local_times": True}
    verdict = gpusa.verify_plan(timetable, folder / name, **given)
    assert verdict.valid and verdict.objective == stored["objective"] and verdict.missed_rows
    plan = gpusa.plan(
        timetable, start=folder / name, steps=0, **({"rules": stored["rules"]} | given)
    )
    assert (
        plan.to_dict()["pairings"] == stored["pairings"] and plan.to_dict().keys() >= stored.keys()
    )


@pytest.mark.parametrize(
    ("header", "cells", "names"),
    [
        ("OP_CARRIER,flight", ("ZZ,1", "ZZ,2"), ["1", "2"]),
        ("OP_CARRIER,OP_CARRIER_FL_NUM", ("ZZ,1", "ZZ,2"), ["HUB-X/06:00", "X-HUB/08:00"]),
        ("flight,day", ("a,5", "b,5"), ["a/day5", "b/day5"]),
    ],
)
def test_legs_are_found_by_the_names_that_earlier_releases_gave(write, header, cells, names):
    lines = "{},2027-03-05,HUB,X,6:00,7:00\n{},2027-03-05,X,HUB,8:00,9:00\n".format(*cells)
    path = write(f"{header},date,from,to,departs,arrives\n{lines}")
    assert gpusa.verify_plan(
        path, {"pairings": [{"base": "HUB", "legs": names}]}, bases="HUB"
    ).valid


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_plan_with_a_stranded_crew_opens(name):
    folder = ROOT / "tests/stored/replan-format-1"
    stored = json.loads((folder / "plan.json").read_text())
    verdict = gpusa.verify_plan(
        folder / "timetable.csv", folder / name, bases="HUB", now=stored["now"]
    )
    assert verdict.valid and verdict.objective == stored["objective"] - stored["change_total"]
    assert stored["stranded"] and stored.items() <= Plan.from_dict(stored).to_dict().items()
