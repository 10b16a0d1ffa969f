"""Writing, verifying and starting from solutions."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from support import planted, unprovable
from test_model_files import LP

import gpusa
from gpusa.io.solutions.writers import SolutionFile

PROBLEM = gpusa.Problem.from_lists(
    [5, 2, 4, 7], [["a", "b"], ["c"], ["b", "c"], ["a"]], column_names="WXYZ"
)
OTHER_SOLVERS = {
    "miplib": "=obj= 7\nW 1\nX 1\n",
    "gurobi": "# Objective value = 7\nW 1\nX 0.9999999\nY -0\nZ 0\n",
    "scip": "solution status: optimal solution found\nobjective value: 7\nW  1 \t(obj:5)\n"
    "X  1 \t(obj:2)\n",
    "cbc": "Optimal - objective value 7.00000000\n      0 W  1  5\n      1 X  1  2\n",
    "highs": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 7\n"
    "# Columns 4\nW 1\nX 1\nY 0\nZ 0\n# Rows 3\na 1\n",
    "cplex": '<?xml version="1.0"?><variables><variable name="W" index="0" value="1"/>'
    '<variable name="X" index="1" value="1"/></variables>',
    "cbc, all": "Optimal - objective value 7\n 0 a 1 0\n 1 b 1 0\n 0 W 1 5\n 1 X 1 2\n 2 Y 0 4\n",
    "cbc, rows": "Stopped on time - objective value -7\n 0 a 1 0\n** 1 X 1 2\n 2 W 1 5\n",
    "cbc, csv": "name,solution\nW,1\nX,1\nY,0\nZ,0\n",
    "pulp, start": "Stopped on time - objective value 0\n"
    + "".join(f" {k} X000000{k} {value} 0\n" for k, value in enumerate((1, 1, 0, 0))),
    "pulp, json": '{"variables": [{"name": "W", "varValue": 1}, {"name": "X", "varValue": 1.0}]}',
    "python-mip": "Feasible solution - objective 0.0\n0 W 1.0 5.0\n1 X 1.0 2.0\n",
    "gurobi, start": "# MIP start\nW 1\nX 1\nY 0\n",
    "gurobi, json": '{"SolutionInfo": {"ObjVal": "7e+00"}, "Vars": [{"VarName": "W", "X": "1"},'
    ' {"VarName": "X", "X": 1}]}',
    "cplex, pool": '<?xml version="1.0"?><CPLEXSolutions><header objectiveValue="7"/><variables>'
    '<variable value="1" name="W"/><variable name="X" value="1"/></variables>'
    '<header objectiveValue="11"/><variables><variable name="Y" value="1"/></variables>',
    "glpk, raw": "c Rows: 3\ns mip 3 4 o 7\ni 1 1\nj 1 1\nj 2 1\nj 3 0\nj 4 0\ne o f\n",
    "glpk, printed": "Status: INTEGER OPTIMAL\nObjective:  obj = 7 (MINimum)\n\n"
    " No. Column name  Activity\n---- ----\n 1 W  *  1  0  1\n 2 X\n   *  1  0  1\n\n"
    "End of output\n",
    "reordered": "value,column\n1,W\n1,X\n",
    "names": "W\nX\n",
    "positions": "[0, 1]",
    "spreadsheet": "\ufeffColumn;Value\r\nW;1,0\r\nX;1\r\n",
}


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_other_solvers_files(write, solver):
    verdict = gpusa.verify(PROBLEM, write(OTHER_SOLVERS[solver]))
    assert verdict.valid and verdict.objective == 7


@pytest.mark.parametrize("style", range(-1, 5))
def test_every_style_that_highs_writes(tmp_path, style):
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    (model := tmp_path / "model.lp").write_text(
        LP.replace(" z", " a_very_long_name").replace("-1 <= ", "")
    )
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(tmp_path / "highs.sol"), style)
    verdict = gpusa.verify(gpusa.read(model), tmp_path / "highs.sol")
    assert verdict.valid and verdict.objective == 7.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Infeasible - objective value 3.5\n 0 W 0.5 5\n", "had no solution"),
        ("solution status: infeasible\nno solution available\n", "had no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "had no solution"),
        ('{"SolutionInfo": {"Status": 3}}', "had no solution"),
        (OTHER_SOLVERS["highs"].split("X 1")[0], "line 7: the file is cut off"),
        (OTHER_SOLVERS["glpk, raw"][:-12], "cut off"),
        (OTHER_SOLVERS["glpk, raw"].replace("3 4", "3 5"), "gives 5 columns by position"),
        ("1 W 1\n2 X 1\n", "not understood"),
        ('{"cost": 7, "gap": 0}', "not understood"),
        ("name,picked\nW,1\nX,1\nY,0\n", "if 'picked' holds the values"),
        ("<?xml version='1.0'?><plan/>", "no <variables>"),
    ],
)
def test_what_is_not_understood_is_refused(write, text, message):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.verify(PROBLEM, write(text))


def test_verify_names_what_is_wrong(write):
    assert [(row.name, row.value) for row in gpusa.verify(PROBLEM, ["W", "Z"]).broken_rows] == [
        ("a", 2),
        ("c", 0),
    ]
    assert gpusa.verify(PROBLEM, ["W", "X", "Q"]).unknown_columns == ["Q"]
    halves = gpusa.verify(PROBLEM, dict.fromkeys("WXYZ", 0.5))
    assert not halves.broken_rows and len(halves.broken_columns) == 4
    misstated = gpusa.verify(PROBLEM, write("=obj= 6\nW 1\nX 1\n"))
    assert misstated.feasible and not misstated.valid


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_awkward_names_come_back(tmp_path, suffix):
    names = [
        "=1+1",
        "007",
        "#3",
        "a b 2",
        'say "x", y',
        "'quoted",
        "Zoë",
        "MAR1",
        "name",
        "objective",
        "two\nlines",
    ]
    problem = gpusa.Problem.from_lists(
        range(len(names)), [[name] for name in names], column_names=names
    )
    path = tmp_path / f"plan.{suffix}"
    SolutionFile(path, problem).finish(gpusa.solve(problem))
    assert gpusa.verify(problem, path).valid
    if suffix == "csv":
        cells = [row[0] for row in csv.reader(io.StringIO(path.read_text("utf-8-sig")))]
        assert {"'=1+1", "'007", "'MAR1", "Zoë"} <= set(cells)


@pytest.mark.parametrize(
    "limit", [{"time_limit": 0}, {"steps": 3}, {"steps": 3, "method": "paper"}]
)
def test_the_result_is_never_worse_than_its_start(limit):
    problem = unprovable()
    start = gpusa.solve(problem, steps=50)
    result = gpusa.solve(problem, start=start, seed=1, **limit)
    assert result.objective <= start.objective and result.history[0].source == "start"


def test_a_start_that_no_longer_fits_is_repaired():
    problem = planted(40, 300)
    start = gpusa.solve(problem, steps=20).columns
    result = gpusa.solve(problem, start=[*start[2:], "gone", "x0"], steps=0)
    assert result.history[0].source == "start" and gpusa.verify(problem, result).valid
    assert "do not exist: gone" in result.notices[-2] and "it was repaired" in result.notices[-1]


def test_an_accent_matches_however_it_is_composed():
    problem = gpusa.Problem([1], [[1]], column_names=["Zo\u00eb"])
    assert gpusa.verify(problem, ["Zoe\u0308"]).valid


FOUR = gpusa.Problem.from_lists([5, 2, 4, 7], [["a", "b"], ["c"], ["b", "c"], ["a"]])


@pytest.mark.parametrize(
    "given",
    [
        [0, 0, 1, 1],
        np.array([0, 0, 1, 1]),
        np.array([1e-9, 0, 1, 0.9999999]),
        [False, False, True, True],
        np.array([0, 0, 1, 1], bool),
        pd.Series([1, 1, 0, 0], ["x3", "x2", "x1", "x0"]),
        [2, 3],
    ],
    ids=str,
)
def test_a_vector_holds_each_columns_value(given):
    verdict = gpusa.verify(FOUR, given)
    assert verdict.valid and verdict.objective == 11
    assert not [each for each in gpusa.solve(FOUR, start=given).notices if "start" in each]


def test_a_vector_that_is_in_doubt_is_refused(write):
    assert gpusa.verify(FOUR, write("[0, 0, 1, 1]")).objective == 11
    with pytest.raises(
        gpusa.InputError, match="gives 3 columns by position, and the problem has 4"
    ):
        gpusa.verify(FOUR, [0, 1, 1])
    with pytest.raises(gpusa.InputError, match="give it as a dict"):
        gpusa.verify(gpusa.Problem([1] * 3, [[1] * 3], column_upper=5), [0, 2, 2])
