"""SSIM files."""

import pytest
from support import data_file

import gpusa
from gpusa.crew.task import read_task


def record(number, route, times, period="01MAR2714MAR27", days="1      ", **more):
    fields = {
        1: f"3 ZZ {number:>4}01{more.get('leg', 1):02}J{period}{days}{more.get('rate', ' ')}",
        37: route[:3] + times[:4] * 2 + more.get("zones", "+0100+0100")[:5],
        55: route[4:] + times[5:] * 2 + more.get("zones", "+0100+0100")[5:],
        73: more.get("fleet", "320"),
        138: f"ZZ {more['onward']:>4}" if "onward" in more else "",
        193: more.get("shifts", ""),
    }
    line = ""
    for place, text in fields.items():
        line = line.ljust(place - 1) + text
    return line.ljust(200)


@pytest.fixture
def read(write):
    def timetable(*records, mode="L", **keywords):
        lines = ["1AIRLINE STANDARD SCHEDULE DATA SET", "0" * 200, f"2{mode}ZZ", *records, "5 ZZ"]
        return read_task(write("\n".join(lines)), None, {"bases": "AAA"} | keywords).timetable

    return timetable


def shown(table):
    return [(leg.name, leg.departure[11:], leg.arrives - leg.departs) for leg in table.legs]


def test_periods_are_expanded(read):
    weekly, fortnightly = (record(1, "AAA BBB", "2300 0100", rate=rate) for rate in " 2")
    expected = [("ZZ1/2027-03-01", "23:00+01:00", 120), ("ZZ1/2027-03-08", "23:00+01:00", 120)]
    assert shown(read(weekly)) == expected and shown(read(fortnightly)) == expected[:1]


def test_in_universal_time_the_weekdays_are_those_of_utc(read):
    line = record(1, "AAA BBB", "2200 2330", "01MAR2701MAR27", zones="+0900+0800")
    assert shown(read(line, mode="U")) == [("ZZ1/2027-03-02", "07:00+09:00", 90)]


@pytest.mark.parametrize(
    "second",
    [
        {"period": "01MAR2701MAR27"},
        {"period": "01MAR2701MAR27", "shifts": "11"},
        {"period": "02MAR2702MAR27", "days": " 2     ", "shifts": "11"},
    ],
)
def test_a_second_leg_after_midnight(read, second):
    first = record(1, "AAA BBB", "2200 0030", "01MAR2701MAR27", shifts="01")
    table = read(first, record(1, "BBB CCC", "0130 0300", leg=2, **second))
    assert shown(table)[1] == ("ZZ1/2027-03-02", "01:30+01:00", 90)


def test_onward_flights_are_one_aircraft(read):
    lines = [
        record(1, "AAA BBB", "0800 0900", "01MAR2701MAR27", onward=3),
        record(2, "BBB AAA", "0940 1040", "01MAR2701MAR27"),
        record(3, "BBB AAA", "1000 1100", "01MAR2701MAR27"),
    ]
    first, other, onward = read(*lines).legs
    assert first.aircraft == onward.aircraft != other.aircraft


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (record(1, "AAA BBB", "0800 0970"), "line 4: '0970' is no time"),
        (record(1, "AAA BBB", "0800 0900", "31FEB2701MAR27"), "line 4: '31FEB27' is no date"),
        (record(1, "AAA BBB", "0800 0900")[:60], "line 4: the record is cut off"),
        (record(1, "AAA BBB", "0800 0900", "01MAR2700XXX00"), "line 4: .*--last-day"),
    ],
)
def test_a_bad_record_is_refused_by_place(read, line, message):
    with pytest.raises(gpusa.InputError, match=message):
        read(line)


def test_a_real_season():
    path = data_file("schedules/operators/season.ssim")
    august = {"bases": "RUN", "first_day": "2005-08-01", "last_day": "2005-08-31"}
    assert len(read_task(path, None, august).timetable.needed) == 665
    plan = gpusa.plan(path, fleet="733,735", steps=30, gap=0.01, **august)
    assert plan.gap <= 0.01 and not plan.uncovered_rows and gpusa.verify_plan(path, plan).valid
