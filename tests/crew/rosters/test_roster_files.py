"""`gpusa roster` from its inputs to what is handed out, and rosters in batches."""

import json
from datetime import UTC, datetime

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from icalendar import Calendar
from support import ROOT

import gpusa
from gpusa.cli import main
from gpusa.crew.rosters.result import Roster

STORED = ROOT / "tests" / "stored" / "roster-format-1"
NAMES = ["007", "=1+1", "<b>Zoë</b>", "../Ada"]
TIMETABLE = """flight,from,to,departs,arrives
G1,A,B,2027-03-01 08:00+01:00,2027-03-01 10:00+01:00
G2,B,A,2027-03-02 08:00+01:00,2027-03-02 10:00+01:00
G3,A,C,2027-03-02 09:00+01:00,2027-03-02 10:00+01:00
G4,C,A,2027-03-02 11:00+01:00,2027-03-02 12:00+01:00
"""
INPUTS = "t.csv plan.csv --crew crew.xlsx --requests crew.xlsx"


@pytest.fixture
def command(tmp_path, write, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TIMETABLE, "t.csv")
    write(
        "pairing,base,leg,role\n1,A,G1,flown\n1,A,G2,flown\n2,A,G3,flown\n2,A,G4,flown\n",
        "plan.csv",
    )
    book = openpyxl.Workbook()
    wishes = [["name", "kind", "leg"], [NAMES[0], "leg", "G1"], [NAMES[1], "leg", "G4"]]
    for title, rows in {
        "Crew": [["name", "base"], *([n, "A"] for n in NAMES)],
        "Requests": wishes,
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            sheet.cell(sheet.max_row, 1).data_type = "s"
    book.save("crew.xlsx")

    def run(line, status=0):
        done = CliRunner().invoke(main, line.split())
        assert done.exit_code == status, done.output
        return done.stdout

    return run


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_each_file_is_read_back(command, suffix):
    assert "optimal" in command(f"roster {INPUTS} --out r.{suffix}")
    assert "200 points granted" in command(f"verify {INPUTS} r.{suffix}")
    again = json.loads(command(f"roster {INPUTS} --start r.{suffix} --steps 0 --json"))
    assert again["changes"] == [] and again["granted"] == 200


def test_a_workbook_of_several_sheets_is_told_a_remedy_that_exists(command):
    book = openpyxl.load_workbook("crew.xlsx")
    book["Crew"].title = "Staff"
    book.save("crew.xlsx")
    with pytest.raises(gpusa.InputError, match=r"\(Staff, Requests\); call one crew$"):
        gpusa.roster("t.csv", "plan.csv", "crew.xlsx")
    with pytest.raises(gpusa.InputError, match=r"; keep only one$"):
        gpusa.roster("t.csv", "crew.xlsx", "crew.xlsx")


def test_a_grid_may_get_a_title(command, tmp_path, write):
    command(f"roster {INPUTS} --out r.csv")
    write("March, draft\n\n" + (tmp_path / "r.csv").read_text("utf-8-sig"), "r.csv")
    assert "200 points granted" in command(f"verify {INPUTS} r.csv")


def test_names_stay_text_everywhere(command, tmp_path):
    command(f"roster {INPUTS} --out r.xlsx --report r.html --calendars ics")
    cells = [row[0] for row in openpyxl.load_workbook("r.xlsx")["roster"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    page = (tmp_path / "r.html").read_text()
    assert "&lt;b&gt;Zoë" in page and "<b>Zoë" not in page
    assert (
        len(list((tmp_path / "ics").iterdir())) == len(NAMES) == len(list(tmp_path.rglob("*.ics")))
    )
    command(f"roster {INPUTS} --out r.csv")
    grid = pd.read_csv("r.csv", dtype=str, keep_default_na=False)
    assert list(grid["name"][:2]) == ["'007", "'=1+1"] and list(grid["2027-03-02"]) == [
        "'1",
        "'2",
        "",
        "",
    ]


def test_a_calendar_has_each_duty_at_its_true_time(command, tmp_path):
    command(f"roster {INPUTS} --calendars ics")
    events = Calendar.from_ical((tmp_path / "ics" / "007.ics").read_bytes()).walk("VEVENT")
    assert [(each["summary"], each.decoded("dtstart")) for each in events] == [
        ("A-B", datetime(2027, 3, 1, 7, tzinfo=UTC)),
        ("B-A", datetime(2027, 3, 2, 7, tzinfo=UTC)),
    ]


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"007": ["1", "2"]}, "where min_rest is 0"),
        ({"007": ["1"], "=1+1": ["1"]}, "Pairing 1 has 2 people, and needs 1"),
        ({"007": ["9"]}, "there is no pairing 9"),
        ({"Nobody": []}, "'Nobody' is not in the crew"),
    ],
)
def test_verify_names_what_is_broken(command, write, given, fault):
    write(json.dumps({"rosters": [{"name": k, "pairings": v} for k, v in given.items()]}), "r.json")
    assert fault in command(f"verify {INPUTS} r.json", status=1)


def test_a_batch_rosters_each_plan_under_each_law_and_notices_a_changed_crew(command, write):
    write("name,base\nAda,A\n", "few.csv")
    line = "batch plan.csv --timetable t.csv --crew few.csv --out b --json --jobs 1"
    line += " --law easa --law faa117"
    assert [(e["name"], e["open"]) for e in json.loads(command(line))["instances"]] == [
        ("plan.csv+easa", 1),
        ("plan.csv+faa117", 1),
    ]
    keywords = {"timetable": "t.csv", "crew": "few.csv", "law": ["easa", "faa117"], "jobs": 1}
    assert all(entry.skipped for entry in gpusa.solve_batch("plan.csv", "b", **keywords))
    write("name,base\nAda,A\nBo,A\n", "few.csv")
    assert [entry.result.open for entry in gpusa.solve_batch("plan.csv", "b", **keywords)] == [
        [],
        [],
    ]


def test_a_repeating_plan_is_laid_out_on_its_weekdays():
    week = STORED.with_name("week-plan-format-1")
    plan = json.loads((week / "plan.json").read_text())
    crew = pd.DataFrame({"name": range(9), "base": plan["pairings"][0]["base"]})
    days = {"first_day": "2027-03-03", "last_day": "2027-03-16"}
    found = gpusa.roster(week / "timetable.csv", plan, crew, steps=20, **days)
    assert len(found.pairings) == 2 * len(plan["pairings"]) and not found.open
    for each in found.pairings:
        number, day = each["name"].split("/")
        weekdays = [leg.split("/")[1] for leg in plan["pairings"][int(number) - 1]["legs"]]
        dates = [leg.split("/")[1] for leg in each["legs"]]
        assert [
            f"{datetime.fromisoformat(date):%a}" for date in dates
        ] == weekdays and day == dates[0]
    with pytest.raises(gpusa.InputError, match="needs --first-day and --last-day"):
        gpusa.roster(week / "timetable.csv", plan, crew)


@pytest.mark.parametrize("name", ["roster.json", "roster.csv", "roster.xlsx"])
def test_stored_rosters_open(name):
    files = (STORED / each for each in ("timetable.csv", "plan.csv", "crew.csv", name))
    verdict = gpusa.verify_roster(
        *files, requests=STORED / "requests.csv", rules=STORED / "rules.toml"
    )
    stored = json.loads((STORED / "roster.json").read_text())
    assert verdict.valid and verdict.objective == stored["objective"] > 0
    assert stored.items() <= Roster.from_dict(stored).to_dict().items()
