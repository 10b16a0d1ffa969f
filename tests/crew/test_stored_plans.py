"""Plans that earlier releases wrote still open whole. Those in stored/ are never rewritten."""

import json

import pytest
from support import ROOT

import gpusa


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "stored").glob("plan-format-*")))
@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_plans_verify_and_serve_as_a_start(folder, name):
    stored, timetable = json.loads((folder / "plan.json").read_text()), folder / "timetable.csv"
    verdict = gpusa.verify_plan(timetable, folder / name, bases="HUB")
    assert verdict.valid and verdict.objective == stored["objective"]
    plan = gpusa.plan(timetable, stored["rules"], start=folder / name, steps=0).to_dict()
    assert plan["pairings"] == stored["pairings"] and plan.keys() >= stored.keys()
