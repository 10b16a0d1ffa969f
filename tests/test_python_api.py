"""Problem, solve and their keywords."""

import inspect
import io
import json
import signal
from dataclasses import fields

import numpy as np
import pytest
from scipy import sparse
from support import described, planted, unprovable

import gpusa
from gpusa.cli.doctor.checks import fingerprint
from gpusa.cli.solve import solve as solve_command
from gpusa.options import Options

COSTS, MATRIX = [5, 2, 2.5, 7], [[1, 0, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]]


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_matrix, sparse.coo_array])
def test_any_matrix(kind):
    result = gpusa.solve(gpusa.Problem(COSTS, kind(MATRIX)))
    assert (result.status, result.objective, result.indices, result.gap) == (
        "optimal",
        7,
        [0, 1],
        0,
    )


def test_named_rows_and_a_side_row():
    problem = gpusa.Problem.from_lists(
        COSTS, [["a", "b"], ["c"], ["b", "c"], ["a"]], column_names="WXYZ"
    )
    before = described(problem)
    assert gpusa.solve(problem.with_row({"W": 1}, upper=0)).columns == ["Y", "Z"]
    assert gpusa.solve(problem.with_row(1, upper=1, name="fleet")).status == "infeasible"
    assert described(problem) == before


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gpusa.Problem([1, 2], MATRIX), "2 costs for 4 columns"),
        (lambda: gpusa.Problem([1, np.nan, 2, 3], MATRIX), "cost of column 'x1' is nan"),
        (lambda: gpusa.Problem([1], [[np.inf]]), "row 'r0' and column 'x0' is inf"),
        (lambda: gpusa.Problem([1], [1]), "rows x columns"),
        (lambda: gpusa.Problem([1, 2], [[1, 1]], column_names="aa"), "'a'"),
        (lambda: gpusa.Problem.from_lists([1], [["a", "a"]]), "covers row 'a' twice"),
        (lambda: gpusa.solve("file.txt"), "see gpusa.read"),
        (lambda: gpusa.solve(planted(5, 5), time_limit=-1), "time_limit must be a number"),
        (lambda: gpusa.solve(planted(5, 5), gap=np.nan), "gap must be a number"),
        (lambda: gpusa.solve(planted(5, 5), chains=0), "chains must be a whole number from 1"),
        (lambda: gpusa.solve(planted(5, 5), method="best"), "one of focused, paper"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(gpusa.InputError, match=message):
        make()


def test_each_flag_of_the_search_is_a_keyword_with_the_same_default():
    flags = {flag.name: flag.default for flag in solve_command.params}
    keywords = inspect.signature(gpusa.solve).parameters
    for option in fields(Options):
        assert keywords[option.name].default == flags[option.name] == option.default


def test_an_uncovered_row_is_named_and_can_be_priced():
    problem = gpusa.Problem.from_lists([4, 1], [["a"], ["b"]], row_names="abc")
    result = gpusa.solve(problem)
    assert (result.status, result.conflict_rows) == ("infeasible", ["c"])
    assert (result.nearest.indices, result.nearest.broken_rows) == ([0, 1], ["c"])
    priced = gpusa.solve(problem, uncovered_cost=3)
    assert (priced.objective, priced.uncovered_rows) == (7, ["a", "c"])


def test_the_callback_gets_each_improvement_and_its_error_comes_through():
    seen, problem = [], planted(60, 500)
    result = gpusa.solve(problem, steps=40, callback=seen.append)
    costs = [each.objective for each in seen]
    assert (
        len(costs) > 1
        and costs == sorted(set(costs), reverse=True)
        and costs[-1] == result.objective
    )
    assert all(gpusa.verify(problem, each).valid for each in seen)
    with pytest.raises(ZeroDivisionError):
        gpusa.solve(unprovable(), callback=lambda result: 1 / 0)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"time_limit": 0.3}, "time_limit"),
        ({"steps": 2}, "steps"),
        ({"gap": 0.9}, "gap"),
        ({"target": 1e6}, "target"),
    ],
)
def test_each_limit_stops_the_search_without_a_claim(limit, reason):
    result = gpusa.solve(unprovable(), **limit)
    assert result.stopped_by == reason and result.status in ("feasible", "unknown")


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"steps": 0}])
def test_no_time_at_all(limit):
    assert gpusa.solve(unprovable(), **limit).status == "unknown"


def test_ctrl_c_returns_the_best_solution():
    result = gpusa.solve(unprovable(), callback=lambda result: signal.raise_signal(signal.SIGINT))
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_result_survives_json():
    result = gpusa.solve(planted(40, 300), runs=2, steps=10)
    assert gpusa.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


@pytest.mark.parametrize("finish", ["auto", "none"])
def test_any_run_of_a_best_of_n_repeats_alone_from_its_seed(finish):
    problem, options = planted(120, 3000), {"steps": 25, "chains": 2, "finish": finish}
    result = gpusa.solve(problem, runs=4, seed=7, **options)
    costs = [run.objective for run in result.runs]
    assert costs == [
        gpusa.solve(problem, seed=run.seed, **options).objective for run in result.runs
    ]
    assert len(set(costs)) > 1 and result.objective == min(costs)
    assert tuple(vars(result.spread).values()) == (
        min(costs),
        np.mean(costs),
        max(costs),
        costs.count(min(costs)),
    )
    assert fingerprint(result) == fingerprint(
        gpusa.solve(problem, runs=4, seed=7, threads=1, **options)
    )


def test_alternatives_are_distinct_valid_and_in_order():
    problem = planted(60, 500)
    result = gpusa.solve(problem, steps=80, alternatives=4, runs=2)
    costs = [each.objective for each in result.alternatives]
    assert len({tuple(each.indices) for each in result.alternatives}) == 4
    assert costs == sorted(costs) and result.alternatives[0].indices == result.indices
    assert all(gpusa.verify(problem, each).valid for each in result.alternatives)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (2, 50), (7, 7), (300, 5000)])
def test_the_generator_is_seeded_and_always_solvable(rows, columns):
    problem = gpusa.generate(rows, columns, 3)
    assert problem.shape == (rows, columns)
    assert described(problem) == described(gpusa.generate(rows, columns, 3))
    assert gpusa.solve(problem, steps=20).objective is not None


def test_a_million_rows_that_nothing_covers_are_counted_and_not_all_named():
    result = gpusa.solve(gpusa.read(io.StringIO("1000000 1\n1 1 1\n")), time_limit=1)
    assert result.status == "infeasible" and len(result.conflict_rows) == 100_000
    assert "r9 and 999991 more" in " ".join(result.notices)


def test_a_deadline_before_the_first_move_reads_no_chain(monkeypatch):
    monkeypatch.setattr(
        "gpusa.backends.cpu.Cpu.allocate", lambda _, count, dtype: np.full(count, 30_000, dtype)
    )
    monkeypatch.setattr(
        "gpusa.backends.cpu.CpuBackend.run", lambda backend, steps, stop: stop.request()
    )
    result = gpusa.solve(planted(30, 200), finish="none", backend="cpu")
    assert (result.status, result.stopped_by) == ("unknown", "interrupt")
