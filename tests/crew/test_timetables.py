"""Timetables and rules as people write them."""

import io

import pandas as pd
import pytest

import gpusa
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.timetable import read_timetable

ONE_CELL = "leg,from,to,departs,arrives\n"
TWO_CELLS = "Flight No;Date;Origin;Destination;STD;STA\n"


def times(table):
    return [(leg.name, leg.departs, leg.arrives) for leg in table.legs]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ONE_CELL + "a,X,Y,06:00,07:30", [("a", 360, 450)]),
        (ONE_CELL + "a,X,Y,23:00,01:00", [("a", 1380, 1500)]),
        (ONE_CELL + "a,X,Y,11:00 PM,12:30 AM", [("a", 1380, 1470)]),
        (ONE_CELL + "a,X,Y,2027-03-01T10:00+02:00,2027-03-01T09:30Z", [("a", 600, 690)]),
        (ONE_CELL + "a,X,Y,3/13/2027 06:00,3/14/2027 01:00", [("a", 360, 1500)]),
        (
            TWO_CELLS + "F1;13.03.2027;X;Y;0600;0700\nF1;14.03.2027;X;Y;0600;0700",
            [("F1/2027-03-13", 360, 420), ("F1/2027-03-14", 1800, 1860)],
        ),
    ],
)
def test_times_are_read(text, expected, write):
    assert times(read_timetable(write(text))) == expected


def test_files_workbooks_and_frames_agree(write, tmp_path):
    first, second = (f"{n},X,Y,2027-03-0{n} 0{n - 1}:00,2027-03-0{n} 07:10\n" for n in (1, 2))
    files = [write(ONE_CELL + first, "days/1.csv"), write(ONE_CELL + second, "days/2.csv")]
    frame = pd.read_csv(io.StringIO(ONE_CELL + first + second), parse_dates=["departs", "arrives"])
    frame.to_excel(tmp_path / "legs.xlsx", index=False)
    for given in (files, tmp_path / "days", frame, tmp_path / "legs.xlsx"):
        assert times(read_timetable(given)) == [("1", 0, 430), ("2", 1500, 1870)]


def test_day_and_month_are_asked_for(write):
    path = write(TWO_CELLS + "a;01/02/2027;X;Y;06:00;07:00\nb;01/03/2027;X;Y;06:00;07:00")
    with pytest.raises(gpusa.InputError, match=r"line 2.*--date-order"):
        read_timetable(path)
    assert [
        len(read_timetable(path, Reading(date_order=order)).days) for order in ("dmy", "mdy")
    ] == [29, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_CELL + "west,X,Y,10:00,09:30", "line 2: leg 'west' lands .* time zones"),
        (ONE_CELL + "a,X,Y,06:00,07:00\na,X,Y,06:00,07:00", "line 3: .* already stands at"),
        (ONE_CELL + "a,X,Y,06:00,07:00\nb,X,,08:00,09:00", "line 3: the arrival airport is empty"),
        (ONE_CELL + "a,X,Y,06:00Z,07:00Z\nb,X,Y,08:00,09:00", "line 3: a time has no UTC offset"),
        (ONE_CELL + "a,X,Y,06:00,07:00\nb,X,Y,08:00,09:00\nc,X,Y,8:70,09:00", "line 4: .*8:70"),
        ("leg,from,to,departs\na,X,Y,06:00", "arrival time"),
    ],
)
def test_a_bad_timetable_is_refused_by_place(text, message, write):
    with pytest.raises(gpusa.InputError, match=message):
        read_timetable(write(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_dutys = 3", "did you mean 'max_duty"),
        ("min_rest = 600\nmax_rest = 500", "min_rest = 600 contradicts max_rest = 500"),
        ("max_duty = '12h'", "max_duty must be a number"),
        ("max_duties = 2.5", "whole number"),
        ("deadhead_share = 50", "did you mean 0.5"),
        ("[max_crews]\nHBU = 3", "did you mean 'HUB'"),
        ("max_duty =", "not valid TOML.*line 1"),
    ],
)
def test_bad_rules_are_refused_with_a_suggestion(text, message, write):
    with pytest.raises(gpusa.InputError, match=message):
        read_rules(write(text + "\n"), "HUB")


def test_a_base_must_be_given_and_be_in_the_timetable(write):
    path = write(ONE_CELL + "a,HUB,Y,06:00,07:00")
    with pytest.raises(gpusa.InputError, match="--bases"):
        gpusa.plan(path)
    with pytest.raises(gpusa.InputError, match="did you mean 'HUB'"):
        gpusa.plan(path, bases="hub")


def test_airports_that_look_alike_get_a_notice(write):
    (notice,) = read_timetable(
        write(ONE_CELL + "a,HUB,Y,06:00,07:00\nb,Y,Hub,08:00,09:00")
    ).warnings
    assert "'HUB' and 'Hub'" in notice
