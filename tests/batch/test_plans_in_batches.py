"""The best of several plans, and many plans to compare."""

import csv
import json

import pytest
from support import ROOT, run_command
from timetables import random_case

import gpusa

EXAMPLE = ROOT / "examples" / "timetable.csv"


def test_the_best_run_repeats_alone_from_its_seed():
    seen = []
    plan = gpusa.plan(EXAMPLE, bases="HUB", steps=1, runs=3, callback=seen.append)
    best = min(plan.runs, key=lambda run: run.objective)
    assert len({run.seed for run in plan.runs}) == 3 and seen[-1].objective == plan.objective
    assert gpusa.plan(EXAMPLE, bases="HUB", steps=1, seed=best.seed).pairings == plan.pairings


def test_an_error_in_one_run_ends_all():
    with pytest.raises(ZeroDivisionError):
        gpusa.plan(EXAMPLE, bases="HUB", runs=4, time_limit=300, accept=lambda _: 1 / 0)


def test_timetables_under_several_rules(write, tmp_path):
    for seed in (1, 2):
        write(random_case(seed)[0], f"in/t{seed}.csv")
    write(random_case(3)[0], "in/month/day_1.csv")
    write("from,to\nA,B\n", "in/bad.csv")
    rules = [write(f"duty_guarantee = {k}", f"g{k}.toml") for k in (0, 400)]
    flags = ["--bases", "A", "--rules", rules[0], "--rules", rules[1], "--out", tmp_path / "out"]
    assert run_command("batch", tmp_path / "in", *flags).returncode == 1
    summary = csv.DictReader((tmp_path / "out/summary.csv").read_text("utf-8-sig").splitlines())
    rows = {row["name"]: row for row in summary}
    assert len(rows) == 8 and "--column" in rows["bad.csv+g0"]["error"]
    alone = gpusa.plan(tmp_path / "in/month", rules[1], bases="A")
    assert float(rows["month+g400"]["objective"]) == alone.objective
    assert int(rows["month+g400"]["pairings"]) == len(alone.pairings)
    assert gpusa.verify_plan(tmp_path / "in/t1.csv", tmp_path / "out/t1.csv+g0.json").valid

    rules[0].write_text("duty_guarantee = 1")
    again = gpusa.solve_batch(tmp_path / "in", tmp_path / "out", bases="A", rules=rules)
    assert {each.name for each in again if each.skipped} == {
        "month+g400",
        "t1.csv+g400",
        "t2.csv+g400",
    }
    assert json.loads((tmp_path / "out/t1.csv+g0.json").read_text())["rules"]["duty_guarantee"] == 1
