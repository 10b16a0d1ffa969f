"""Each way that airlines write a timetable is read right, asked about or warned of."""

import io
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
from support import run_command

import gpusa
from gpusa.crew.plans.task import read_task
from gpusa.crew.timetables.reading import MOST_LEGS
from gpusa.crew.timetables.weekdays import read_weekdays

PLAIN = "leg,from,to,departs,arrives"


@pytest.fixture
def read(write):
    def timetable(*lines, rules=None, **keywords):
        path = write("\n".join(lines) + "\n")
        return read_task(path, rules, {"bases": "AAA"} | keywords).timetable

    return timetable


def spans(table):
    return [(leg.departure, leg.arrives - leg.departs) for leg in table.legs]


@pytest.mark.parametrize(
    ("header", "line", "expected"),
    [
        ("from,to,DepHour,DepMin,ArrHour,ArrMin", "AAA,B,7,5,9,0", ("07:05", 115)),
        (f"{PLAIN},month,day", "a,AAA,B,7:05a,1:00p,3,9", ("day 9 07:05", 355)),
        (PLAIN, "a,AAA,B,705.0,900.0", ("07:05", 115)),
        (PLAIN, "a,AAA,B,0005,0020", ("00:05", 15)),
        (PLAIN, "a,AAA,B,0.25,0.3125", ("06:00", 90)),
        (PLAIN, "a,AAA,B,46447.25,46447.3125", ("2027-03-01 06:00", 90)),
        (PLAIN, "a,AAA,B,202703010600,202703010730", ("2027-03-01 06:00", 90)),
        (f"{PLAIN},date", "a,AAA,B,1899-12-30 23:00:00,1899-12-30,46447", ("2027-03-01 23:00", 60)),
        (f"year,month,day,{PLAIN}", "2027,4,2,a,AAA,B,1900,2030", ("2027-04-02 19:00", 90)),
        (f"year,month,day,{PLAIN}", "2027,Apr,2,a,AAA,B,1900,2030", ("2027-04-02 19:00", 90)),
        (f"{PLAIN},date,arr day", "a,AAA,B,09:00,10:00,2027-03-01,1", ("2027-03-01 09:00", 1500)),
        (f"{PLAIN},arrival day offset", "a,AAA,B,09:00,08:00,+1", ("09:00", 1380)),
        (
            f"{PLAIN},date,dep day offset",
            "a,AAA,B,1:00,2:00,2027-03-01,1",
            ("2027-03-02 01:00", 60),
        ),
        ("from,to,departs,block time", "AAA,B,23:00,2h 5m", ("23:00", 125)),
        ("from,to,departs,duration", "AAA,B,23:00,1.5", ("23:00", 90)),
        ("depaAirport,arriAirport,std,sta", "AAA,B,06:00,07:00", ("06:00", 60)),
        ("ori,des,start_time,end_time", "AAA,B,06:00,07:00", ("06:00", 60)),
        (
            "ORIGIN,ORIGIN_CITY,DEST,DEP_TIME,CRS_DEP_TIME,ARR_TIME,CRS_ARR_TIME",
            "AAA,Aville,BBB,1519,1500,1633,1610",
            ("15:00", 70),
        ),
        (
            f"{PLAIN},date,dep zone,arr zone",
            "a,AAA,B,02:00,11:00,2027-03-02,Pacific/Auckland,Pacific/Honolulu",
            ("2027-03-02 02:00+13:00", 480),
        ),
        (
            f"{PLAIN},date,dep zone,arr zone",
            "a,AAA,B,01:45,01:25,2027-11-07,America/Chicago,America/Chicago",
            ("2027-11-07 01:45-05:00", 40),
        ),
    ],
)
def test_a_leg_is_read(read, header, line, expected):
    assert spans(read(header, line)) == [expected]


@pytest.mark.parametrize(
    ("times", "keywords", "expected", "said"),
    [
        ("7,9", {}, ("07:00", 120), "whole hours"),
        ("530,640", {}, ("05:30", 70), "--time-format minutes"),
        ("7.25,9.50", {}, ("07:25", 145), "--time-format hours"),
        ("530,680", {"time_format": "minutes"}, ("08:50", 150), ""),
        ("7.25,9.5", {"time_format": "hours"}, ("07:15", 135), ""),
        ("7.25,9.5", {"time_format": "hhmm"}, ("07:25", 145), ""),
    ],
)
def test_plain_numbers_come_with_a_warning(read, times, keywords, expected, said):
    table = read(PLAIN, f"a,AAA,B,{times}", **keywords)
    assert spans(table) == [expected]
    assert said in table.warnings[0] if said else not table.warnings


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([PLAIN, "a,AAA,B,530,680"], "line 2: .*'680'.*--time-format minutes"),
        ([PLAIN, "a,AAA,B,7.25,9.75"], "line 2: .*--time-format hours"),
        ([f"{PLAIN},day", "a,AAA,B,6:00,7:00,246", "b,B,AAA,8:00,9:00,2"], "--column days='day'"),
        ([f"{PLAIN},days", "a,AAA,B,6:00,7:00,Moonday"], "line 2: .*no weekdays"),
        ([f"{PLAIN},duration", "a,AAA,B,6:00,7:00,180"], "line 2: .*--local-times"),
        ([f"{PLAIN},ride_only", "a,AAA,B,6:00,7:00,maybe"], "line 2: ride_only"),
        ([f"{PLAIN},month,day", "a,AAA,B,6:00,7:00,3,9", "b,B,AAA,6:00,7:00,4,1"], "'year'"),
        ([f"{PLAIN},when", "a,AAA,B,6:00,7:00,2027-03-01"], "--column date='when'"),
        (["von,nach,ab,an", "AAA,B,6:00,7:00"], "--column from=HEADER"),
        (["from,to,departs,an", "AAA,B,6:00,7:00"], "--column arrives=HEADER"),
        ([f"{PLAIN},dep time", "a,AAA,B,6:00,7:00,6:05"], "--column departs='departs'"),
        (["trip_id,arrival_time,departure_time,stop_id,stop_sequence", "1,6:00,6:00,A,1"], "GTFS"),
    ],
)
def test_what_is_in_doubt_is_asked(read, lines, message):
    with pytest.raises(gpusa.InputError, match=message):
        read(*lines)


def test_columns_can_be_named(read):
    column = {"from": "von", "to": "nach", "departs": "ab", "arrives": "an", "days": "day"}
    table = read("von,nach,ab,an,day,note", "AAA,B,6:00,7:00,246,x", column=column)
    assert [leg.departure for leg in table.legs] == ["Tue 06:00", "Thu 06:00", "Sat 06:00"]
    assert "'von' as from" in table.notices[0] and "not needed: 'note'" in table.notices[0]
    with pytest.raises(gpusa.InputError, match="no 'von' among 'leg'"):
        read(PLAIN, "a,AAA,B,6:00,7:00", column=["from=von"])


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        ("1234567", "1234567|Daily|Daily.|1-7|MTWTFSS|1111111|Mon-Sun|YYYYYYY"),
        ("135", "1.3.5..|135|1 3 5|1030500|1010100|M-W-F--|Mo,We,Fr|MoWeFr|Mon/Wed/Fri|.M.W.F."),
        ("13567", "Except TUE/THU|daily except Tue and Thu|X24|ex Tu Th"),
        ("12345", "Weekdays|Mon to Fri|Monday - Friday"),
        ("167", "Sat-Mon"),
        ("4", "Thu|thursday|Thurs.|4|...4..."),
    ],
)
def test_weekdays_in_their_spellings(days, spellings):
    for text in spellings.split("|"):
        assert read_weekdays(text) == {int(day) - 1 for day in days}, text


@pytest.mark.parametrize("text", ["", "0", "8", "31", "T", "S", "sometimes", ".......", "X1234567"])
def test_what_is_no_weekday(text):
    assert read_weekdays(text) is None


def test_weekdays_make_a_week_and_a_period_makes_dates(read):
    table = read(f"{PLAIN},Mon,Tue,Wed,Thu,Fri,Sat,Sun", "a,AAA,B,6:00,7:00,1,0,0,1,0,0,0")
    assert (table.repeat, [leg.name for leg in table.legs]) == ("week", ["a/Mon", "a/Thu"])
    table = read(f"{PLAIN},days,start date,end date", "a,AAA,B,6:00,7:00,Thu,2027-03-01,2027-03-11")
    assert [leg.name for leg in table.legs] == ["a/2027-03-04", "a/2027-03-11"] and not table.repeat
    lines = (f"{n},AAA,B,6:00,7:00,{day},2027-03-01,2027-03-02" for n, day in ("a1", "b5"))
    assert "line 3" in read(f"{PLAIN},days,valid from,valid to", *lines).warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("status", ("", "Cancelled"), "cancelled: b"),
        ("CANCELLED", ("0.00", "1.00"), "cancelled: b"),
        ("fleet", ("A320", "E190"), "--fleet"),
        ("aircraft", ("A320", "B738"), "--fleet"),
        ("duration", ("60", "67"), "60 minutes against 67"),
        ("season code", ("S27", "W27"), "'season code' is not used"),
    ],
)
def test_what_may_change_the_plan_is_said_even_when_quiet(write, header, cells, warning):
    path = write(
        "{},{}\na,AAA,B,6:00,7:00,{}\nb,B,AAA,8:00,9:00,{}\n".format(PLAIN, header, *cells)
    )
    assert warning in run_command("plan", path, "--bases", "AAA", "--quiet").stderr


def test_local_times_by_airport_code_or_by_the_rules(read):
    lines = f"{PLAIN},date", "a,JFK,LAX,8:00,11:00,2027-03-01", "b,LAX,JFK,13:00,21:30,2027-03-01"
    assert "look local" in read(*lines, bases="JFK").warnings[0]
    local = read(*lines, bases="JFK", local_times=True)
    assert spans(local) == [("2027-03-01 08:00-05:00", 360), ("2027-03-01 13:00-08:00", 330)]
    own = read(*lines, bases="JFK", local_times=True, rules={"zones": {"LAX": "-07:00"}})
    assert [minutes for _, minutes in spans(own)] == [300, 390]
    with pytest.raises(gpusa.InputError, match=r"line 2: no time zone is known for 'B'.*\[zones\]"):
        read(PLAIN, "a,AAA,B,6:00,7:00", local_times=True)


def test_a_flight_number_may_leave_an_airport_twice(read):
    table = read(PLAIN, "s,AAA,B,6:00,7:00", "s,B,AAA,8:00,9:00", "s,AAA,B,10:00,11:00")
    assert [leg.name for leg in table.legs] == ["s/AAA/06:00", "s/B", "s/AAA/10:00"]


def test_a_workbook_with_typed_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*PLAIN.split(","), "date"])
    book.active.append(["a", "AAA", "B", time(22, 30), time(0, 0), datetime(2027, 3, 1)])
    book.save(path := tmp_path / "legs.xlsx")
    assert spans(read_task(path, None, {"bases": "AAA"}).timetable) == [("2027-03-01 22:30", 90)]


def test_a_gtfs_archive_is_refused_by_name():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("stop_times.txt", "trip_id\n")
    with pytest.raises(gpusa.InputError, match="GTFS"):
        gpusa.plan(io.BytesIO(data.getvalue()), bases="A")


def test_too_many_legs_are_refused(read):
    with pytest.raises(gpusa.InputError, match=f"more than {MOST_LEGS:,} legs"):
        read(PLAIN, *["a,AAA,B,6:00,7:00"] * (MOST_LEGS + 100))
    weekly = [f"{k},AAA,B,6:00,7:00,Daily" for k in range(1000)]
    with pytest.raises(gpusa.InputError, match=f"more than {MOST_LEGS:,} legs"):
        read(f"{PLAIN},days", *weekly, first_day="2027-01-01", last_day="2027-12-31")
