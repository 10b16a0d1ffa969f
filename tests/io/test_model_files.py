"""MPS and LP files, with the cases that readers commonly get wrong."""

import gzip

import numpy as np
import pytest
from support import described, mixed

import gpusa

INF = np.inf
MPS = """NAME test
{sense}ROWS
 N obj
 E a
 L b
 G c
COLUMNS
 M 'MARKER' 'INTORG'
 x obj 3 a 1
 x b 2
 y obj 5 a 1
 z obj -1 c 1
 M 'MARKER' 'INTEND'
RHS
 rhs a 1 b 4
{more}ENDATA
"""
FIXED = """NAME          TWO WORDS
ROWS
 N  THE COST
 E  LEG 1
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    CREW A    THE COST           3.0   LEG 1              1.0
    CREW B    THE COST           2.0   LEG 1              1.0
    MARKER    'MARKER'                 'INTEND'
RHS
              LEG 1              1.0
BOUNDS
 UP BND       CREW A             1.0
ENDATA
"""
LP = """\\* a comment *\\
Maximize
 obj: 3 x + 5 y
  - z + 2.5
Subject To
 a: x + y = 1
 b: 2x <= 4 \\ another
 c: -1 <= z - x <= 2
Bounds
 0 <= z <= 3
Binaries
 x y
Generals
 z
End
"""


def mps(sense="", more=""):
    return MPS.format(sense=sense, more=more)


def test_free_mps_with_short_names_and_markers_without_bounds(write):
    problem = gpusa.read(write(mps()))
    assert problem.matrix.toarray().tolist() == [[1, 1, 0], [2, 0, 0], [0, 0, 1]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([1, -INF, 0], [1, 4, INF])
    assert list(problem.column_upper) == [1, 1, 1]
    assert gpusa.solve(problem).columns == ["x", "z"]


@pytest.mark.parametrize(
    "sense",
    [
        "OBJSENSE MAX\n",
        "OBJSENSE\n    MAX\n",
        "OBJSENSE\nMAXIMIZE\n",
        "objsense maximize\n",
        "*SENSE:Maximize\n",
    ],
)
def test_every_way_to_say_maximise(write, sense):
    assert gpusa.solve(gpusa.read(write(mps(sense)))).objective == 5


def test_the_objective_constant_is_the_negated_right_side(write):
    assert gpusa.solve(gpusa.read(write(mps(more=" rhs obj -10\n")))).objective == 12


@pytest.mark.parametrize(("width", "first_row"), [(2, (1, 3)), (-2, (-1, 1))])
def test_ranges(write, width, first_row):
    problem = gpusa.read(write(mps(more=f"RANGES\n r a {width} b {width}\n r c {width}\n")))
    assert list(zip(problem.row_lower, problem.row_upper, strict=True)) == [
        first_row,
        (2, 4),
        (0, 2),
    ]


def test_bounds(write):
    text = mps(more="BOUNDS\n BV B x\n FX B y 0\n LI B z -1\n UI B z 4\n")
    problem = gpusa.read(write(text.replace(" M 'MARKER' 'INTORG'\n", "")))
    assert (list(problem.column_lower), list(problem.column_upper)) == ([0, 0, -1], [1, 0, 4])
    result = gpusa.solve(problem)
    assert (result.objective, result.columns, result.values) == (-1, ["x", "z"], [1, 4])


def test_fixed_mps_with_spaces_in_names_compressed_without_a_suffix(write):
    problem = gpusa.read(write(gzip.compress(FIXED.encode())))
    assert (list(problem.row_names), gpusa.solve(problem).columns) == (["LEG 1"], ["CREW B"])


def test_a_relaxed_file_is_solved_as_binary_with_a_notice(write):
    text = mps(more="BOUNDS\n UP B x 1\n UP B y 1\n UP B z 1\n").replace("INTORG", "INTEND")
    result = gpusa.solve(gpusa.read(write(text)))
    assert result.objective == 2 and "solved as binary" in result.notices[0]


def test_lp(write):
    problem = gpusa.read(write(LP))
    assert problem.matrix.toarray().tolist() == [[1, 1, 0], [2, 0, 0], [-1, 0, 1]]
    assert (list(problem.row_lower), list(problem.row_upper)) == ([1, -INF, -1], [1, 4, 2])
    assert list(problem.column_upper) == [1, 1, 3] and gpusa.solve(problem).objective == 7.5


@pytest.mark.parametrize(
    ("text", "objective", "notice"),
    [
        (mps(more="BOUNDS\n UP B1 y 1\n UP B2 x 0\n"), 2, "Only the first BOUNDS set"),
        (mps(more=" other c 5\n"), 2, "Only the first RHS set"),
        (mps(more="BOUNDS\n FX B y 1\n BV B y\n"), 4, "'y' is bounded twice"),
        (mps(more="BOUNDS\n BV B x\n UP B x 0\n"), 4, "'x' is bounded twice"),
        (mps(more="BOUNDS\n LO B x 1\n UP B x 0\n"), None, "No value lies between"),
        (mps(more="BOUNDS\n LO B z .2\n UP B z .8\n"), None, "No value lies between"),
        (mps().replace("x b 2", "x b 2 $ a 1"), 2, ""),
        (LP.replace(" c:", "\\** more **\n d: y <= 0\n\\** all **\\\n c:"), 5.5, ""),
        (LP.replace(" c:", "end:\n y <= 0\n c:"), 5.5, "'end' was read as a row's name"),
        (LP.replace(" c:", "bounds:\n y - x <= 0\n c:"), 5.5, "'bounds' was read as a row's"),
        (LP.replace("Bounds", "Bounds:").replace("End", "End:"), 7.5, "read as a section"),
        (LP.replace("End", "Bounds\n y <= 3\nSemi-continuous\nEnd"), 7.5, "is binary"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_what_readers_differ_on(write, text, objective, notice):
    result = gpusa.solve(gpusa.read(write(text)))
    assert (result.objective, result.stopped_by) == (objective, "proof")
    assert notice in " ".join(result.notices)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_what_highs_writes(tmp_path, suffix):
    import highspy

    problem, highs = mixed(20, 60), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    count, rows = problem.shape[1], problem.matrix.tocsr()[:-1]
    highs.addCols(count, problem.costs, np.zeros(count), np.ones(count), 0, [], [], [])
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    bounds = problem.row_lower[:-1], problem.row_upper[:-1]
    highs.addRows(rows.shape[0], *bounds, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.changeObjectiveOffset(-4)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    result = gpusa.solve(gpusa.read(tmp_path / f"model.{suffix}"))
    assert result.objective == pytest.approx(highs.getObjectiveValue())


@pytest.mark.parametrize("text", [mps(), FIXED, LP], ids=["free", "fixed", "lp"])
def test_windows_copies_read_alike(write, text):
    copy = write(text.replace("\n", "\r\n").encode("utf-16"), "copy")
    assert described(gpusa.read(copy)) == described(gpusa.read(write(text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mps()[:-7], "line 15: the file is cut off"),
        (mps().replace("x b 2", "x d 2"), "line 10: row 'd' is not declared"),
        (mps().replace("x b 2", "x a 2"), "line 10: column 'x' has row 'a' twice"),
        (mps().replace("obj 5", "obj NaN"), "line 11: 'NaN' is not a finite number"),
        (mps().replace(" L b", " L a"), "line 5: row 'a' is declared twice"),
        (mps().replace(" z obj", " x obj"), "line 12: column 'x' was already given at line 9"),
        (mps().replace("RHS\n", " w obj -1\nRHS\n"), "line 14: variable 'w' is unbounded"),
        (mps(more="BOUNDS\n PL B z\n"), "line 12: variable 'z' is unbounded"),
        (mps(more="BOUNDS\n SC B z 5\n"), "line 17: the bound type 'SC' is not supported"),
        (mps(more="QUADOBJ\n x x 1\n"), "line 16: the section QUADOBJ is not supported"),
        (mps("OBJNAME\n OBJ\n"), "line 3: OBJNAME names 'OBJ', which is no N row"),
        ("/* plan */\nmin: 2a;\nc: a >= 1;\nbin a;\n", "lp_solve's dialect"),
        (LP + " d: x <= 0\n", "line 16: 'd' stands after End"),
        (LP.replace("<= 4", "<= 4 - y\n + z >= 0"), "line 7: '-' follows the right side"),
        (LP.replace(" x y", " x\n y").replace("y", "gen", 3), "'gen' may be a section or the var"),
        (LP[:-4], "line 14: the file is cut off"),
        (LP.replace("x + y = 1", "x + y 1"), "line 6: expected <=, >= or ="),
        (LP.replace("+ 2.5", "+ [ x ^ 2 ]"), "line 4: quadratic"),
        (LP.replace(" b:", " a:"), "line 7: row 'a' was already given at line 6"),
        (LP.replace("End", "SOS\n s: S1:: x:1\nEnd"), "SOS"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_named_with_their_place(write, text, message):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.read(write(text))
