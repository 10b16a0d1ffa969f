"""Tables of pairings in each layout, as people really save them."""

import pandas as pd
import pytest
from openpyxl import Workbook
from support import described

import gpusa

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
