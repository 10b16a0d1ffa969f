"""What one cell leaves open, its column or its header decides, or else a warning says so."""

import zoneinfo

import airportsdata
import openpyxl
import pytest
import tzdata
import xlwt

import gpusa
from gpusa.crew.plans.task import read_task
from gpusa.crew.timetables import zones
from gpusa.crew.timetables.airports import airport_of

PLAIN = "leg,from,to,departs,arrives"


@pytest.fixture
def read(write):
    def timetable(*lines, bases="A", rules=None, **keywords):
        path = write("\n".join(lines) + "\n")
        return read_task(path, rules, {"bases": bases} | keywords).timetable

    return timetable


def minutes(table):
    return [leg.arrives - leg.departs for leg in table.legs]


def warned(table, words):
    return any(words in warning for warning in table.warnings)


@pytest.mark.parametrize(
    ("header", "cells", "expected", "warning"),
    [
        ("days", "1-5,7|1-3,5-7|1,3-5|6-1", "123457 123567 1345 167", ""),
        ("days", "1-3-5--|-2-4-6-|1-5", "135 246 12345", ""),
        ("days", "SMTWTFS|S......|......S|.M...F.", "1234567 7 6 15", ""),
        ("days", "MTWTFSS|......S|MTWTFS.|MTWTF|MWF|TuTh", "1234567 7 123456 12345 135 24", ""),
        ("days", "SSMTWTF|S......", "1234567 6", ""),
        ("days", "......S", "7", "begin on Monday"),
        ("days (Sun-Sat)", "......S|1000001|NYYYYYN", "6 67 12345", ""),
        ("days (1 = Sunday)", "1|2-6|17", "7 12345 67", ""),
        ("days", "12345.0|67.0", "12345 67", ""),
        ("days", "0123456", "1234567", ""),
        ("days", "0123456|06|1234560|0,3", "1234567 67 1234567 37", "0 is read as Sunday"),
        ("days", "0|4|6", "7 4 6", "0 is read as Sunday"),
        ("days (0 = Monday)", "0|4|0-4", "1 5 12345", ""),
        ("days", "1234560|1030507|30500", "123456 1357 35", ""),
        ("days", "1234560", "123456", "Monday to Saturday"),
    ],
)
def test_weekdays(read, header, cells, expected, warning):
    lines = (f'L{k},A,B,{k}:00,{k}:30,"{cell}"' for k, cell in enumerate(cells.split("|")))
    table = read(f"{PLAIN},{header}", *lines)
    found = [
        "".join(str(leg.day + 1) for leg in table.legs if leg.number == f"L{k}")
        for k in range(len(expected.split()))
    ]
    assert found == expected.split()
    assert warned(table, warning) if warning else len(table.warnings) == 1


def test_a_dash_that_may_part_days_or_join_them_is_refused(read):
    with pytest.raises(gpusa.InputError, match="line 3: the days '1-5'"):
        read(f"{PLAIN},days", "a,A,B,6:00,7:00,1-3-5", "b,B,A,8:00,9:00,1-5")


@pytest.mark.parametrize(
    ("header", "cells", "expected", "is_warned"),
    [
        ("block time", "0130 0045", [90, 45], False),
        ("elptim", "00115 01005", [75, 605], False),
        ("duration", "090 130", [90, 130], False),
        ("duration", "130 45", [130, 45], True),
        ("duration (hhmm)", "130 45", [90, 45], False),
        ("block minutes", "130 45", [130, 45], False),
        ("duration", "0.25 0.125", [360, 180], True),
        ("duration", "0.0625 0.052083", [90, 75], True),
        ("duration", "0.5 0.75", [30, 45], True),
        ("duration", "1.5 2", [90, 120], False),
        ("duration", "1.30 2.15", [78, 129], True),
        ("duration", "5400 3600", [90, 60], False),
    ],
)
def test_durations(read, header, cells, expected, is_warned):
    lines = (f"A,B,{k}:00,{cell}" for k, cell in enumerate(cells.split()))
    table = read(f"from,to,departs,{header}", *lines)
    assert (minutes(table), warned(table, "Durations such as")) == (expected, is_warned)


@pytest.mark.parametrize(
    ("headers", "offsets"),
    [
        ("depoff,arroff", "-400,-700"),
        ("depoff,arroff", "\u2212400.0,\u2212700.0"),
        ("dep offset,arr offset", "-240,-420"),
        ("dep offset,arr offset", "-14400,-25200"),
        ("dep offset,arr offset", "-0300,-0600"),
        ("dep UTC,arr UTC", "-4,-7"),
        ("DepUtcVariation,ArrUtcVariation", "+0530,+0230"),
        ("dep zone,arr zone", "EDT,PDT"),
    ],
)
def test_offsets(read, headers, offsets):
    assert minutes(read(f"{PLAIN},{headers}", f"a,A,B,07:15,09:50,{offsets}")) == [335]


def test_offsets_that_may_be_minutes_are_refused(read):
    with pytest.raises(gpusa.InputError, match=r"line 2: .*hours and minutes or minutes"):
        read(f"{PLAIN},dep offset,arr offset", "a,A,B,07:15,09:50,-300,-600")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("KDAL,KATL,0800 CST,1100 EST", 120),
        ("PEK,NRT,08:00 CST,12:00 JST", 180),
        ("DEL,DUB,08:00 IST,12:00 IST", 510),
        ("JFK,LAX,8:00 AM ET,11:00 AM PT", 360),
        ("JFK,LAX,0800L,1100L", 360),
    ],
)
def test_a_zone_by_its_letters(read, line, expected):
    table = read("from,to,departs,arrives", line, bases=line.split(",")[0], local_times=True)
    assert minutes(table) == [expected]


@pytest.mark.parametrize("local_times", [True, False])
@pytest.mark.parametrize(
    ("headers", "times"),
    [
        ("STD UTC,STA UTC,Dep Local,Arr Local", "07:00,10:10,08:00,10:10"),
        ("STD (UTC),STA (UTC)", "07:00,10:10"),
        ("dep time (Z),arr time (Z)", "0700,1010"),
    ],
)
def test_a_header_that_says_utc(read, headers, times, local_times):
    lines = f"date,from,to,{headers}", f"2027-03-01,FRA,LIS,{times}"
    table = read(*lines, bases="FRA", local_times=local_times)
    assert minutes(table) == [190] and not table.warnings
    assert table.legs[0].departure[11:16] == ("08:00" if local_times else "07:00")


def test_one_clock_between_known_zones_is_warned_of(read):
    legs = "a,JFK,LAX,7:00,10:15", "b,LAX,DFW,11:00,16:35", "c,DFW,JFK,17:00,21:35"
    assert warned(read(PLAIN, *legs, bases="JFK"), "lie in different time zones")
    assert not read(PLAIN, "a,JFK,BOS,7:00,8:10", bases="JFK").warnings
    # These codes exist, but no aircraft gets from one to the other in an hour.
    assert not read(PLAIN, "a,HUB,EST,7:00,8:00", "b,EST,HUB,9:00,10:00", bases="HUB").warnings
    assert warned(read("from,to,dep local,arr local", "A,B,7:00,8:00"), "header says")


@pytest.mark.parametrize(
    "header", ["time zone", "UTC offset", "tz", "Operating Carrier", "op_carrier"]
)
def test_an_unused_column_on_clocks_or_operators_is_warned_of(read, header):
    assert warned(read(f"{PLAIN},{header}", "a,A,B,6:00,7:00,zz"), f"{header!r} is not used")


def test_an_airport_has_the_zone_of_its_place(read):
    lines = "a,MEX,CUU,7:00,9:15,2027-07-05", "b,CUU,MEX,10:00,12:15,2027-07-05"
    assert minutes(read(f"{PLAIN},date", *lines, bases="MEX", local_times=True)) == [135, 135]


@pytest.mark.parametrize(("version", "is_package"), [("1999a", True), ("2999a", False)])
def test_the_newer_zone_rules_decide(write, monkeypatch, version, is_package):
    folder = write(f"# version {version}\n", "zones/tzdata.zi").parent
    monkeypatch.setattr(zoneinfo, "TZPATH", (str(folder),))
    assert ("Europe/Paris" in zones._newer_in_package.__wrapped__()) == is_package
    assert "1999a" < tzdata.IANA_VERSION < "2999a"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("SEA,DEN,2027-11-06 22:50,01:30,160", 160),
        ("SEA,DEN,2027-11-06 22:50,01:30,100", 100),
        ("DEN,ORD,2027-11-07 01:30,05:00,150", 150),
    ],
)
def test_a_duration_says_which_of_a_repeated_hour_is_meant(read, line, expected):
    table = read("from,to,departs,arrives,duration", line, bases="DEN", local_times=True)
    assert minutes(table) == [expected] and not table.warnings
    table = read("from,to,departs,arrives", line.rsplit(",", 1)[0], bases="DEN", local_times=True)
    assert warned(table, "the clocks change")


def test_code_shares_trucks_and_buses_need_no_crew(read):
    table = read(
        f"{PLAIN},service,operating",
        "own,A,B,8:00,9:30,J,O",
        "copy,A,B,8:00,9:30,J,N",
        "truck,A,B,10:00,12:00,V,",
        "bus,B,A,13:00,15:00,U,O",
    )
    assert [(leg.name, leg.need.name) for leg in table.legs] == [
        ("own", "CREW"),
        ("bus", "RIDE_ONLY"),
    ]
    assert warned(table, "operates: copy") and warned(table, "trucks: truck")
    assert warned(read(PLAIN, "own,A,B,8:00,9:30", "copy,A,B,8:00,9:30"), "own and copy")


def test_twins_are_told_apart_by_their_aircraft(read):
    table = read("tail,from,to,departs,arrives", "T1,A,B,6:30,7:35", "T2,A,B,6:30,7:35")
    assert [leg.name for leg in table.legs] == ["A-B/06:30/T1", "A-B/06:30/T2"]
    assert not table.warnings


def test_notes_under_a_table_are_left_out_and_a_cut_line_is_not(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (
        PLAIN.split(","),
        ["a", "A", "B", "6:00", "7:00"],
        [],
        ["Settings:"],
        ["Stops", None, 0],
    ):
        book.active.append(row)
    book.save(path := tmp_path / "legs.xlsx")
    table = read_task(path, None, {"bases": "A"}).timetable
    assert minutes(table) == [60] and warned(table, "row 4, 'Settings:'")
    assert minutes(read(PLAIN, "a,A,B,6:00,7:00", "1 leg in all")) == [60]
    with pytest.raises(gpusa.InputError, match="line 3"):
        read(PLAIN, "a,A,B,6:00,7:00", "b,B,A")


@pytest.mark.parametrize(("one", "other"), [",;", ";,", ",\t", "\t;", ",|"])
def test_a_remark_may_hold_another_separator(read, one, other):
    lines = (
        f"{PLAIN},remarks_ notes",
        "a,A,B,6:00,7:00,meal_ bar_ tea",
        "b,B,A,8:00,9:00,meal_ bar",
    )
    assert minutes(read(*(line.replace(",", one).replace("_", other) for line in lines))) == [
        60,
        60,
    ]


def test_a_vendors_short_headers(read):
    table = read(
        "carrier,fltno,depcity,depapt,arrapt,arrcity,deptim,arrtim,arrday,elptim,days,efffrom,effto",
        "QZ,10,NYC,LGA,DCA,WAS,0800,0915,,00115,12345,20270301,20270307",
        bases="LGA",
    )
    assert minutes(table) == [75] * 5 and not table.warnings
    with pytest.raises(gpusa.InputError, match="--column departs=HEADER --column arrives=HEADER"):
        read("from,to,ab,an", "A,B,6:00,7:00")


def test_columns_that_agree_are_not_asked_about(read):
    header = "from,to,DepHour,DepMin,DepTime,ArrTime,arrives"
    assert minutes(read(header, "A,B,8,5,08:05,09:15,915")) == [70]
    with pytest.raises(gpusa.InputError, match="--column departs="):
        read(header, "A,B,8,5,08:05,09:15,915", "B,A,9,0,10:00,11:00,1100")


def test_a_named_column_need_only_be_in_some_of_the_files(write):
    files = [
        write(f"{PLAIN}\na,A,B,9:00,10:30", "1.csv"),
        write("leg,from,to,td,ta\nb,B,A,12:00,15:00", "2.csv"),
    ]
    said = {"bases": "A", "column": ["departs=td", "arrives=ta"]}
    assert minutes(read_task(files, None, said).timetable) == [90, 180]
    with pytest.raises(gpusa.InputError, match="none of the files has a column 'tail'"):
        read_task(files, None, said | {"column": [*said["column"], "aircraft=tail"]})


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("legs")
    for row, cells in enumerate((PLAIN.split(","), ["a", "A", "B", "07:00", "07:55"])):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path := tmp_path / "legs.xls")
    assert minutes(read_task(path, None, {"bases": "A"}).timetable) == [55]


def test_airports_are_looked_up_as_their_package_would():
    for kind in ("IATA", "ICAO"):
        for code, entry in list(airportsdata.load(kind).items())[::7]:
            if len(code) == len(kind) - (kind == "IATA"):
                assert airport_of(code) == (entry["lat"], entry["lon"], entry["tz"])
    assert airport_of("Q9Q") is None
