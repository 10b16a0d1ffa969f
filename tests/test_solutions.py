"""Writing, verifying and starting from solutions."""

import csv
import io

import pytest
from support import planted, unprovable

import gpusa
from gpusa.io.writers import SolutionFile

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
    "reordered": "value,column\n1,W\n1,X\n",
    "names": "W\nX\n",
    "positions": "[0, 1]",
    "spreadsheet": "\ufeffColumn;Value\r\nW;1,0\r\nX;1\r\n",
}


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_other_solvers_files(write, solver):
    verdict = gpusa.verify(PROBLEM, write(OTHER_SOLVERS[solver]))
    assert verdict.valid and verdict.objective == 7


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
