"""Tables of pairings in each layout, as people really save them."""

import random

import pandas as pd
import pytest
from openpyxl import Workbook
from support import described, run_command

import gpusa
from gpusa.io.solutions.writers import rows_of
from gpusa.io.tables import grid

EXPECTED = {"Zoë": (1200.5, ["F1", "F2"]), "B": (300, ["F3"]), "C": (90.25, ["F2", "F3"])}
LIST = "pairing,cost,legs\nZoë,1200.5,F1 F2\nB,300,F3\nC,90.25,F2 F3\n"
TABLES = {
    "spaces": LIST,
    "commas": 'Name,Legs,Cost\nZoë,"F1,F2",1200.5\nB,F3,300\nC,"F2, F3",90.25',
    "semicolons": "id,flights,total_cost\nZoë,F1;F2,1200.5\nB,F3,300\nC,F2;F3,90.25\n",
    "python lists": "route,price,stops\nZoë,1200.5,\"['F1', 'F2']\"\nB,300,['F3']\n"
    "C,90.25,\"('F2','F3')\"\n",
    "cells": "pairing,cost,leg1,leg2\nZoë,1200.5,F1,F2\nB,300,F3,\nC,90.25,F2,F3\n",
    "ragged cells": "pairing,cost,legs\nZoë,1200.5,F1,F2\nB,300,F3\nC,90.25,F2,F3\n",
    "matrix": "pairing,F1,F2,F3,cost\nZoë,1,1,0,1200.5\nB,0,0,1,300\nC,,x,1,90.25\n",
    "lists and a matrix with a depot": "name,path,cost,F1,F2,F3,Depot\n"
    "Zoë,F1 F2,1200.5,1,1,0,0\nB,F3,300,0,0,1,0\nC,F2 F3,90.25,0,1,1,0\n",
    "long": "pairing,leg,cost\nZoë,F1,1200.5\nZoë,F2,1200.5\nB,F3,300\nC,F2,90.25\nC,F3,\n",
    "tsv": LIST.replace(",", "\t"),
    "decimal commas": "Pairing;Cost;Legs\nZoë;1.200,5;F1,F2\nB;300;F3\nC;90,25;F2,F3\n",
    "money": 'pairing,Cost (USD),legs\nZoë,"$1,200.50",F1 F2\nB,$300,F3\nC,$90.25,F2 F3\n',
    "title and gaps": "Crew cost plan, May\n\nPAIRING,COST,LEGS\n,,\nZoë,1200.5,F1 F2\n\n"
    "B,300,F3\nC,90.25,F2 F3\n,,\n",
}


def pairings(problem):
    matrix, rows = problem.matrix.toarray(), list(problem.row_names)
    return {
        name: (cost, [rows[i] for i in matrix[:, j].nonzero()[0]])
        for j, (name, cost) in enumerate(zip(problem.column_names, problem.costs, strict=True))
    }


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_layout_in_every_encoding(write, table, encoding):
    text = TABLES[table] if encoding == "utf-8" else TABLES[table].replace("\n", "\r\n")
    assert pairings(gpusa.read(write(text.encode(encoding)))) == EXPECTED


def test_a_code_page_is_assumed_aloud_and_can_be_given(write):
    path = write(LIST.replace("Zoë", "Łódź").encode("cp1250"))
    assert "give --encoding" in gpusa.solve(gpusa.read(path)).notices[0]
    assert "Łódź" in gpusa.read(path, encoding="cp1250").column_names


def test_xlsx_and_its_sheets(tmp_path):
    book, path = Workbook(), tmp_path / "plan.xlsx"
    for row in (["May"], [], ["Pairing", "Cost", "Legs"]):
        book.active.append(row)
    for name, (cost, legs) in EXPECTED.items():
        book.active.append([name, cost, ", ".join(legs)])
    notes = book.create_sheet("Read me")
    notes["A1"], notes["A2"] = "Planned in April", "Not final"
    book.save(path)
    assert pairings(gpusa.read(path)) == EXPECTED
    book.copy_worksheet(book.active).title = "June"
    book.save(path)
    with pytest.raises(gpusa.InputError, match=r"Sheet, June.*--sheet"):
        gpusa.read(path)
    assert pairings(gpusa.read(path, sheet="June")) == EXPECTED


def test_data_frames():
    frame = pd.DataFrame([(k, *v) for k, v in EXPECTED.items()], columns=["name", "cost", "legs"])
    assert pairings(gpusa.read(frame)) == pairings(gpusa.read(frame.set_index("name"))) == EXPECTED
    assert pairings(gpusa.read(frame.explode("legs"))) == EXPECTED
    with pytest.raises(gpusa.InputError, match="row 1: the cost is empty"):
        gpusa.read(frame.assign(cost=[1, None, 2]))


def test_flags_name_unusual_headers(write):
    path = write(LIST.replace("pairing,cost,legs", "wer,wieviel,wohin"), "odd")
    named = gpusa.read(path, name_column="wer", cost_column="wieviel", legs_column="wohin")
    assert described(named) == described(gpusa.read(write(LIST)))


def test_a_list_of_legs_shows_those_that_nothing_covers(write):
    for legs in (["F1", "F2", "F3", "F9"], write("leg,from\nF1,A\nF2,B\nF3,A\nF9,C\n", "legs.csv")):
        result = gpusa.solve(gpusa.read(write(LIST), legs=legs))
        assert (result.status, result.conflict_rows) == ("infeasible", ["F9"])
    with pytest.raises(gpusa.InputError, match="line 3: leg 'F3' is not in the list"):
        gpusa.read(write(LIST), legs=["F1", "F2"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LIST.replace("300", "NaN"), "line 3: the cost is 'NaN', not a finite number"),
        (LIST.replace("300", "inf"), "line 3: the cost is 'inf', not a finite number"),
        (LIST.replace("F1 F2", "F1 F1"), "line 2: pairing 'Zoë' has leg 'F1' twice"),
        (LIST.replace("C,", "B,"), "line 4: the name 'B' was already used at line 3"),
        (LIST.replace("300,F3", "300,"), "line 3: pairing 'B' has no legs"),
        (TABLES["commas"][:-10], "line 4: the file is cut off inside quotes"),
        (TABLES["matrix"].replace("B,0,0", "B,0,2"), "line 3: '2' under 'F2' is not 0 or 1"),
        (TABLES["long"].replace("F2,1200.5", "F2,7"), "line 3: pairing 'Zoë' costs 7 here"),
        (
            "name,cost,price,legs\nA,1,2,F1\n",
            "could be in 'cost', 'price'; pick with --cost-column",
        ),
        ("name;cost;legs\nA;1.200;F1\n", "line 2: .* may mean 1.2 or 1200; give --decimal"),
        (TABLES["long"].replace("F2,1200.5", "F2,nan"), "line 3: the cost is 'nan', not a finite"),
        ("name,cost,legs\n", "no pairings follow the header"),
        ("name,hours,legs\nA,1,F1\n", "line 1: there is no header for the cost"),
    ],
    ids=lambda value: value[-25:],
)
def test_faults_and_doubts_are_named_with_their_place(write, text, message):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.read(write(text))


def test_the_order_of_the_columns_does_not_matter(write):
    problem = gpusa.read(write("leg2,leg1,cost,pairing\nF2,F1,5,A\n,F3,2,B\n"))
    assert pairings(problem) == {"A": (5, ["F2", "F1"]), "B": (2, ["F3"])}


def test_a_name_with_a_comma_beside_a_matrix_is_no_list_of_legs(write):
    problem = gpusa.read(write('route,F1,F2,cost\n"north, early",1,1,5\nsouth,0,1,2\n'))
    assert pairings(problem) == {"north, early": (5, ["F1", "F2"]), "south": (2, ["F2"])}


def test_a_stray_byte_does_not_split_a_pairing(write):
    data = TABLES["long"].encode().replace("ë".encode(), "ë".encode("cp1252"), 1)
    assert pairings(gpusa.read(write(data))) == EXPECTED


ROUTES = "Route,Cost,Trucks,F1,F2\nA,5,1,1,0\nB,5,1,0,1\nC,12,1,1,1\n"
SHOPS = "Route,Cost,Stops\nA,5,Shop North\nB,5,Shop South\nC,3,Mall East\n"
FLAGS = "leg,pairing,{},cost\nF1,A,1,5\nF2,A,0,5\nF1,B,0,4\nF2,B,1,4\nF1,C,1,12\nF2,C,1,12\n"
FROM_DEPOT = "route,cost,stops\nA,5,Depot;North\nB,5,Depot;South\nC,12,Depot;North;South\n"
SECOND = "pairing,cost,{},{}\nA,5,F1,\nB,5,F2,\nC,6,F1,F2\n"


@pytest.mark.parametrize(
    ("text", "options", "objective", "said"),
    [
        (FLAGS.format("Value"), {}, 9, "where 'Value' is 1"),
        (FLAGS.format("Value").replace(",0,", ",0.0e+00,"), {}, 9, "where 'Value' is 1"),
        (FLAGS.format("night"), {"value_column": "night"}, 9, "where 'night' is 1"),
        (FLAGS.format("night"), {"ignore_columns": "night"}, 4, "ignored: 'night'"),
        (SECOND.format("Flight", "Return Flight"), {}, 6, "'Flight', 'Return Flight'"),
        (SECOND.format("Outbound leg", "Inbound leg"), {}, 6, "ignored: nothing"),
        (SECOND.format("First Stop", "Second Stop").replace("F1", "Shop 1"), {}, 6, "Second Stop"),
        (SECOND.format("legs", "then"), {"ignore_columns": ["then"]}, 10, "ignored: 'then'"),
        ("name,cost,legs,num legs,last leg\nA,5,1 2,2,2\nB,1,3,1,3\n", {}, 6, "'num legs', 'last"),
        (ROUTES, {"ignore_columns": "Trucks"}, 10, "ignored: 'Trucks'"),
        (ROUTES, {"depot": "Trucks"}, 10, "depot 'Trucks'"),
        (ROUTES, {"layout": "matrix"}, 12, "'Trucks', 'F1', 'F2'"),
        (SHOPS, {"separator": ";"}, 13, "parted by ';'"),
        (SHOPS.replace("Stops", "Stop"), {}, 13, "one leg in each cell"),
        (FROM_DEPOT, {"depot": "Depot"}, 10, "depot 'Depot'"),
        (FROM_DEPOT.replace("h\n", "h;Depot\n"), {"depot": "Depot"}, 10, "depot 'Depot'"),
        ("name,cost,legs,hours\nA,1,F1 F2,4\nB,1,F2 F3,5\n", {}, None, "ignored: 'hours'"),
    ],
)
def test_the_reading_is_said_and_accounts_for_every_column(write, text, options, objective, said):
    result = gpusa.solve(gpusa.read(write(text), **options))
    (reading,) = [notice for notice in result.notices if notice.startswith("The table was read")]
    assert result.objective == objective and said in reading
    assert objective is not None or result.notices[-1] == reading


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (ROUTES, "--layout matrix, and else give --ignore-columns 'Trucks'"),
        (ROUTES.replace("B,5,1", "B,5,0"), "--ignore-columns 'Trucks'"),
        ("name,cost,F1,F2,F3\nA,1,1,2,0\nB,1,0,2,1\n", "line 2: '2' under 'F2' is not 0 or 1"),
        (SHOPS, "line 2: 'Shop North' may be one leg or 2; give --separator"),
        (FLAGS.format("night"), "--value-column 'night' or --ignore-columns 'night'"),
        (SECOND.format("legs", "then"), "the column 'then' may stand for legs"),
        (FROM_DEPOT, "give --depot 'Depot'"),
        (FROM_DEPOT.replace("h\n", "h;Depot\n"), "line 2: .* twice; .* give --depot 'Depot'"),
    ],
)
def test_a_plausible_second_reading_is_asked_about(write, text, question):
    with pytest.raises(gpusa.InputError, match=question):
        gpusa.read(write(text))


def test_legs_keep_their_typed_order_in_every_output(write, tmp_path):
    path = write("pairing,cost,legs\nA,9,F2 F3\nB,1,F3 F1 F2\n")
    out, page = tmp_path / "out.csv", tmp_path / "page.html"
    assert "F3, F1, F2" in run_command("solve", path, "--out", out, "--report", page).stdout
    assert "F3; F1; F2" in out.read_text() and "F3, F1, F2" in page.read_text()
    assert rows_of(gpusa.read(path).with_row([0, 1], name="s"), 1) == ["F3", "F1", "F2", "s"]


@pytest.mark.parametrize("seed", range(40))
def test_text_without_quotes_is_split_as_the_csv_module_would(seed, monkeypatch):
    rng, split = random.Random(seed), grid._split
    cells = ["", " ", "a", " b c ", "é", "12", "\t"]
    widths = [3] * 30 + [rng.choice([3, 3, 0, 2, 4])] + [3] * rng.randrange(3)
    lines = ["name,cost,legs", *(",".join(rng.choices(cells, k=width)) for width in widths)]
    data = ("\n".join(lines) + "\n" * rng.randrange(3)).encode()
    monkeypatch.setattr(grid, "_BYTES_AT_ONCE", 40)
    quick = grid.grid_of_text(data)
    assert (
        bool(split(data, ",")) == (set(widths) == {3} and not data.endswith(b"\n\n")) or 0 in widths
    )
    monkeypatch.setattr(grid, "_split", lambda *_: [])
    plain = grid.grid_of_text(data)
    assert quick.columns == plain.columns and quick.numbers.tolist() == plain.numbers.tolist()


def long_table(first, second):
    return f"pairing,leg,cost\n{first},F1,12\n{second},F2,12\nB,F3,2\nC,F2,4\nC,F3,4\nD,F1,17\n"


def test_an_accent_is_the_same_in_both_of_its_forms(write):
    assert gpusa.solve(gpusa.read(write(long_table("Caf\u00e9", "Cafe\u0301")))).objective == 14
    assert gpusa.read(write("cost,legs\n1,Caf\u00e9;B\n2,Cafe\u0301;C\n")).shape == (3, 2)


@pytest.mark.parametrize("names", [("ALPHA", "Alpha"), ("A 1", "A\u00a01"), ("007", "7")])
def test_a_pairing_that_may_be_spelled_in_two_ways_is_asked_about(write, names):
    for text in (long_table(*names), long_table(*names).split("B,")[0]):
        with pytest.raises(gpusa.InputError, match=r"line 3: .* one pairing or two.*--layout long"):
            gpusa.read(write(text))
    assert gpusa.solve(gpusa.read(write(long_table(*names)), layout="long")).objective == 16


def test_a_table_may_be_a_covering_problem(write):
    path = write("pairing,cost,legs\n1,900,A|B\n2,800,B|C\n3,950,A|C\n")
    assert "give --cover" in gpusa.solve(gpusa.read(path)).notices[-1]
    assert gpusa.solve(gpusa.read(path, cover=True)).objective == 1700
