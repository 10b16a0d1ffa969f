"""On which numbers HiGHS's verdict counts as a proof."""

import itertools
import queue

import highspy
import numpy as np
import pytest
from support import go_the_long_way, unprovable, vary

import gpusa
from gpusa.model.prepare.binary_form import BinaryForm
from gpusa.solver.exact import mip, mip_worker

LEVELS = np.array(list(itertools.product((0, 1), repeat=12)), float)


def equations(seed, least, most, dearest=100):
    """Feasible, as one choice is planted. Equations are where HiGHS goes wrong first."""
    rng = np.random.default_rng(seed)
    low = np.log10(least) if seed % 2 else np.log10(most) - 1
    matrix = 10 ** rng.uniform(low, np.log10(most), (3, 12))
    matrix = (np.ceil(matrix) if seed % 4 < 2 else matrix) * rng.choice([1, 1, -1], (3, 12))
    sums = matrix @ (rng.random(12) < 0.5)
    upper = np.where([False, seed % 3 == 0, True], np.inf, sums)
    costs = rng.integers(1, 20, 12) + rng.choice([0, dearest - 20], 12)
    problem = gpusa.Problem(costs, matrix, row_lower=sums, row_upper=upper)
    met = np.all((sums - 1e-6 <= LEVELS @ matrix.T) & (upper + 1e-6 >= LEVELS @ matrix.T), axis=1)
    return problem, (LEVELS[met] @ costs).min()


@pytest.mark.parametrize("dearest", [100, int(mip.MOST_COST_IN_MARGINS / 2)])
def test_highs_is_right_up_to_the_limits_of_trust(dearest):
    highspy.Highs.resetGlobalScheduler(True)  # Other tests may have given it more threads.
    verdicts = 0
    for seed in range(150):
        problem, optimum = equations(seed, mip.LEAST_ENTRY, mip.MOST_ENTRY, dearest)
        model, messages = BinaryForm(problem).model(), queue.Queue()
        if not mip.is_trusted(model, 1):
            continue
        scale = mip.cost_scale(model, 1)
        mip_worker.solve(mip.request_for(model, scale, 1, None), messages)
        verdict, columns, objective = messages.queue[-1]
        assert verdict == "optimal" and objective / scale < optimum + 0.5, seed
        verdicts += problem.costs[columns].sum() == optimum
    assert verdicts > 130


@pytest.mark.parametrize(("most", "status"), [(1e3, "optimal"), (1e10, "feasible")])
def test_beyond_them_its_solutions_count_and_its_verdict_does_not(most, status, monkeypatch):
    vary(monkeypatch, "solver.exact.tree_search", MOST_ROWS=0)
    go_the_long_way(monkeypatch)
    vary(monkeypatch, "solver.exact.mip", PATIENCE_SECONDS=0)
    verdicts, collect = [], mip.Mip.collect

    def spy(method, outcome):
        work = collect(method, outcome)
        if outcome and outcome[0] != "running":
            verdicts.append(method.incumbent.proved)
            method.shared.stop.request()
        return work

    monkeypatch.setattr(mip.Mip, "collect", spy)
    for seed in (0, 4, 8):
        problem, optimum = equations(seed, 1, most)
        result = gpusa.solve(problem, backend="cpu", prune="none")
        assert result.status in (status, "unknown") and result.bound <= optimum
    assert verdicts == [status == "optimal"] * 3


@pytest.mark.parametrize(
    ("highspy_source", "cause"),
    [
        ("raise ImportError('no such symbol')", "ImportError: no such symbol"),
        ("Highs = None", "TypeError"),
        ("import os\ndef Highs(): os._exit(7)", "ended with the status 7"),
    ],
)
def test_a_worker_that_dies_gives_a_notice(highspy_source, cause, write, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write(highspy_source, "broken/highspy.py").parent))
    vary(monkeypatch, "solver.exact.mip", PATIENCE_SECONDS=0)
    vary(monkeypatch, "solver.exact.mip", FEW_COLUMNS=10**6)
    collect = mip.Mip.collect

    def stop_after_it(method, outcome):
        if outcome:
            method.shared.stop.request()
        return collect(method, outcome)

    monkeypatch.setattr(mip.Mip, "collect", stop_after_it)
    result = gpusa.solve(unprovable(), backend="cpu")
    assert [notice for notice in result.notices if "HiGHS failed" in notice and cause in notice]
