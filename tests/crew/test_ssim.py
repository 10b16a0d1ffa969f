"""SSIM files."""

import random
from datetime import date, datetime, timedelta
from itertools import chain

import pytest
from support import data_file

import gpusa
from gpusa.crew.plans.task import read_task


def record(number, route, times, period="01MAR2714MAR27", days="1      ", **more):
    fields = {
        1: f"3{more.get('suffix', ' ')}ZZ {number:>4}01{more.get('leg', 1):02}"
        f"{more.get('service', 'J')}{period}{days}{more.get('rate', ' ')}",
        37: route[:3] + times[:4] * 2 + more.get("zones", "+0100+0100")[:5],
        55: route[4:] + times[5:] * 2 + more.get("zones", "+0100+0100")[5:],
        73: more.get("fleet", "320"),
        138: f"ZZ {more['onward']:>4}" if "onward" in more else "",
        145: more.get("onward_marks", ""),
        149: more.get("operator", ""),
        193: more.get("shifts", ""),
    }
    line = ""
    for place, text in fields.items():
        line = line.ljust(place - 1) + text
    return line.ljust(200)


@pytest.fixture
def read(write):
    def timetable(*records, mode="L", valid="", per_line=1, **keywords):
        carrier = f"2{mode}ZZ".ljust(14) + valid
        lines = ["1AIRLINE STANDARD SCHEDULE DATA SET", "0" * 200, carrier, *records, "5 ZZ"]
        if per_line > 1:
            blocks = (lines[at : at + per_line] for at in range(0, len(lines), per_line))
            lines = ["".join(line.ljust(200) for line in block) for block in blocks]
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


def random_flight(rng, number, is_universal):
    """The records of a flight of several legs, and each leg's UTC departure and minutes."""
    stops = ["AAA", *rng.sample(["BBB", "CCC", "DDD", "EEE"], rng.randint(1, 4))]
    offsets = [timedelta(minutes=rng.choice([-600, -300, 0, 60, 330, 720])) for _ in stops]
    weekdays = rng.sample(range(7), rng.randint(1, 6))
    first_day = datetime(2027, 3, rng.randint(5, 12))
    last_day = first_day + timedelta(rng.randint(6, 15))
    days = [
        k
        for k in range((last_day - first_day).days + 1)
        if (first_day.weekday() + k) % 7 in weekdays
    ]
    # Files differ in whose period a later leg states, and in whether they give the days' shifts.
    repeats_period, states_shifts = rng.random() < 0.5, rng.random() < 0.7
    clocks = [timedelta()] * len(stops) if is_universal else offsets
    departs = first_day + timedelta(minutes=rng.randrange(1440)) - clocks[0]
    records, legs = [], []
    for k in range(len(stops) - 1):
        minutes = rng.randrange(40, 800)
        shown = departs + clocks[k], departs + timedelta(minutes=minutes) + clocks[k + 1]
        shifts = [(each.date() - first_day.date()).days for each in shown]
        later = 0 if repeats_period else shifts[0]
        signs = ("-" if each < timedelta() else "+" for each in offsets[k : k + 2])
        records.append(
            record(
                number,
                f"{stops[k]} {stops[k + 1]}",
                "{:%H%M} {:%H%M}".format(*shown),
                "".join(
                    f"{each + timedelta(later):%d%b%y}".upper() for each in (first_day, last_day)
                ),
                "".join(str(d + 1) if (d - later) % 7 in weekdays else " " for d in range(7)),
                leg=k + 1,
                zones="".join(
                    f"{s}{datetime.min + abs(o):%H%M}"
                    for s, o in zip(signs, offsets[k:], strict=False)
                ),
                shifts="".join("A" if each < 0 else str(each) for each in shifts) * states_shifts,
            )
        )
        legs += [(f"ZZ{number}", departs + timedelta(day), minutes) for day in days]
        departs += timedelta(minutes=minutes + rng.randrange(30, 600))
    return records, legs


@pytest.mark.parametrize("seed", range(60))
def test_random_flights_of_several_legs_come_back_as_they_were_written(read, seed):
    rng, mode = random.Random(seed), "UL"[seed % 2]
    records, legs = zip(*(random_flight(rng, k, mode == "U") for k in range(1, 9)), strict=True)
    table = read(*chain(*records), mode=mode, per_line=rng.choice([1, 5, 999]))
    found = [
        (
            leg.number,
            (at := datetime.fromisoformat(leg.departure)).replace(tzinfo=None) - at.utcoffset(),
            leg.arrives - leg.departs,
        )
        for leg in table.legs
    ]
    assert sorted(found) == sorted(chain(*legs))


def test_a_later_leg_without_its_first_has_its_own_period(read):
    line = record(1, "AAA BBB", "0010 0110", "02MAR2702MAR27", " 2     ", leg=2, shifts="11")
    assert shown(read(line)) == [("ZZ1/2027-03-02", "00:10+01:00", 60)]


def test_an_open_period_ends_with_the_schedule(read):
    table = read(record(1, "AAA BBB", "0800 0900", "00XXX0000XXX00"), valid="08MAR2731MAR27")
    assert [date.fromisoformat(leg.departure[:10]).day for leg in table.legs] == [8, 15, 22, 29]


def test_copies_and_trucks_are_no_legs_and_a_bus_is_only_ridden(read):
    kinds = [
        {},
        {"operator": "L"},
        {"operator": "Z"},
        {"service": "V"},
        {"service": "U"},
        {"fleet": "TRN"},
        {},
    ]
    lines = [
        record(k, "AAA BBB", f"0{k}00 0900", "01MAR2701MAR27", **more)
        for k, more in enumerate(kinds, 1)
    ]
    table = read(*lines, "4 ZZ    70101J".ljust(28) + "AB050AAABBBYY  123")
    assert [(leg.number, leg.need.name) for leg in table.legs] == [
        ("ZZ1", "CREW"),
        ("ZZ5", "RIDE_ONLY"),
        ("ZZ6", "RIDE_ONLY"),
    ]
    assert "operates: ZZ2, ZZ3, ZZ7" in table.warnings[0]


@pytest.mark.parametrize(("marks", "onward"), [(" A", "ZZ2A/2027-03-01"), ("1", "ZZ2/2027-03-02")])
def test_an_onward_flight_with_a_suffix_or_after_a_layover(read, marks, onward):
    first, *others = read(
        record(1, "AAA BBB", "0800 0900", "01MAR2701MAR27", onward=2, onward_marks=marks),
        record(2, "BBB AAA", "1000 1100", "01MAR2702MAR27", "12     "),
        record(2, "BBB AAA", "1500 1600", "01MAR2701MAR27", suffix="A"),
    ).legs
    assert [leg.name for leg in others if leg.aircraft == first.aircraft] == [onward]


@pytest.mark.parametrize(("serials", "warnings"), [((3, 4), 0), ((3, 9), 1)])
def test_a_gap_in_the_serial_numbers_is_warned_of(read, serials, warnings):
    lines = [record(k, "AAA BBB", f"0{k}00 1000")[:194] + f"{k:06}" for k in serials]
    assert sum("serial numbers 4, 5, 6" in each for each in read(*lines).warnings) == warnings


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
