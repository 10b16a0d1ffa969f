"""What the commands write can be had from Python, and opens in pandas."""

import re

import pandas as pd
import pytest
from support import ROOT

import gpusa

WEEK, RULES = ROOT / "examples/week.csv", ROOT / "examples/rules.toml"


@pytest.fixture(scope="module")
def plan():
    """Its clocks differ, and change on the second day."""
    days = {"first_day": "2027-03-13", "last_day": "2027-03-14"}
    return gpusa.plan(WEEK, RULES, local_times=True, steps=1, **days)


def test_pandas_reads_a_plans_times_in_one_call(plan, tmp_path):
    gpusa.save(plan, tmp_path / "plan.csv", WEEK)
    legs = pd.read_csv(tmp_path / "plan.csv", parse_dates=["departs_at", "arrives_at"])
    assert ",".join(legs.columns[:10]) == "pairing,base,duty,leg,from,to,departs,arrives,role,cost"
    assert list(legs["departs_at"]) == list(map(pd.Timestamp, legs["departs"]))
    assert (legs["arrives_at"] - legs["departs_at"]).min() > pd.Timedelta(minutes=30)
    assert legs["cost"].sum() == pytest.approx(plan.objective)
    assert list(gpusa.to_frame(plan, WEEK)["arrives_at"]) == list(legs["arrives_at"])


def test_a_plans_workbook_has_its_duties_and_is_read_back(plan, tmp_path):
    gpusa.save(plan, tmp_path / "plan.xlsx", WEEK)
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    pairings, duties, legs = (sheets[name] for name in ("pairings", "duties", "legs"))
    assert list(pairings["cost"]) == [each.cost for each in plan.pairings]
    first, flown = legs.iloc[0], legs[legs["role"] == "flown"]
    assert duties["report"][0] == pd.Timestamp(first["departs"][:16]) - pd.Timedelta(minutes=45)
    block = (flown["arrives_at"] - flown["departs_at"]).dt.round("min").sum()
    assert pd.Timedelta(minutes=duties["block_time"].sum()) == block
    assert list(duties["margin_max_duty"]) == list(960 - duties["duty_time"])
    verdict = gpusa.verify_plan(WEEK, tmp_path / "plan.xlsx", RULES, **plan.reading)
    assert verdict.valid and verdict.objective == pytest.approx(plan.objective)


def test_the_report_counts_the_crews_of_each_day(plan, tmp_path):
    gpusa.save(plan, tmp_path / "plan.html", WEEK)
    section = (tmp_path / "plan.html").read_text().split("Crews needed on each day")[1]
    days, counts = (re.findall(r"<t[hd]>(.*?)<", line)[1:] for line in section.split("\n")[:2])
    pairings = gpusa.to_frame(plan, WEEK, "pairings")
    first, last = (pairings[end].dt.strftime("%m-%d") for end in ("report", "release"))
    assert days[0] == "03-13" and counts == [str(sum((first <= d) & (d <= last))) for d in days]


def test_a_result_and_a_roster_are_saved_in_each_format(plan, tmp_path):
    problem = gpusa.generate(20, 200)
    result = gpusa.solve(problem, duals=True)
    for suffix in (".json", ".csv", ".sol"):
        gpusa.save(result, tmp_path / f"result{suffix}", problem)
        assert gpusa.verify(problem, tmp_path / f"result{suffix}").objective == result.objective
    assert gpusa.to_frame(result, problem)["cost"].sum() == result.objective
    assert list(gpusa.to_frame(result, problem, "rows")["dual"]) == result.lp.duals
    crew = pd.DataFrame({"name": ["Ada", "Bo"], "base": "DEN"})
    roster = gpusa.roster(WEEK, plan, crew, steps=2)
    for found, name in ((result, "result.html"), (roster, "roster.html"), (roster, "calendars")):
        gpusa.save(found, tmp_path / name, problem)
    assert (
        "Ada" in (tmp_path / "roster.html").read_text() and (tmp_path / "calendars/Bo.ics").exists()
    )
    assert len(gpusa.to_frame(roster, table="open")) == len(roster.open) > 0


def test_the_wrong_source_is_refused(plan, tmp_path):
    result = gpusa.solve(gpusa.generate(20, 200))
    for found, source, message in (
        (plan, None, "give the plan's timetable"),
        (plan, pd.read_csv(WEEK)[2:], "another timetable"),
        (result, gpusa.Problem([1], [[1]]), "another problem"),
        ({}, None, "not a dict"),
    ):
        with pytest.raises(gpusa.InputError, match=message):
            gpusa.save(found, tmp_path / "out.csv", source)


def test_a_batch_takes_problems_and_gives_the_spread_of_their_runs(tmp_path):
    problems = {"mon/day": gpusa.generate(60, 900, 1), "tuesday": gpusa.generate(60, 900, 2)}
    keywords = {"runs": 3, "steps": 1, "finish": "none", "jobs": 1}
    entries = gpusa.solve_batch(problems, tmp_path, **keywords)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary["name"]) == ["mon_day", "tuesday"]
    for entry, (_, line) in zip(entries, summary.iterrows(), strict=True):
        spread = vars(entry.result.spread)
        assert dict(line[list(spread)]) == pytest.approx(spread) and line["runs"] == 3
    problems["tuesday"] = problems["tuesday"].with_row(1, upper=50)
    assert [e.skipped for e in gpusa.solve_batch(problems, tmp_path, **keywords)] == [True, False]
