"""Problems too large to enumerate, which make the tree branch, against an independent solver."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support import mixed, optimum, planted, vary

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.state.shared import Shared


def knapsacks(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 60, (4, 28))
    values = weights.sum(axis=0) * rng.uniform(0.8, 1.2, 28)
    return gpusa.Problem(
        values, weights, row_lower=-np.inf, row_upper=weights.sum(axis=1) / 3, maximize=True
    )


FAMILIES = {
    "partition": lambda seed: planted(45, 260, seed),
    "cover": lambda seed: planted(45, 160, seed, row_upper=np.inf),
    "packing": lambda seed: planted(40, 120, seed, row_lower=0, maximize=True),
    "mixed": lambda seed: mixed(40, 160, seed),
    "knapsacks": knapsacks,
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_matches(family, seed):
    problem = FAMILIES[family](seed)
    result = gpusa.solve(problem, backend="cpu", threads=1 + seed % 2)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(optimum(problem), rel=1e-7),
    )


@pytest.mark.parametrize("make", [lambda: gpusa.generate(80, 9000), lambda: mixed(30, 5000)])
def test_the_interior_point_on_a_working_set_gives_the_bound_of_the_whole_lp(make, monkeypatch):
    vary(monkeypatch, "solver.lp.relaxation", ROUNDS_BEFORE_INTERIOR=6)
    shared = Shared(make(), Options(), Stop(60), 0)
    model, bound = shared.model, shared.relaxation.solve(shared.cpu, shared.stop).pricing.bound
    from scipy.sparse import csc_array, vstack

    values = model.values if len(model.values) else np.ones(len(model.rows))
    matrix = csc_array((values, model.rows, model.start)).tocsr()
    sides = np.append(model.upper, -model.lower)
    finite = np.isfinite(sides)
    whole = linprog(
        model.costs, vstack([matrix, -matrix]).tocsr()[finite], sides[finite], bounds=(0, 1)
    )
    assert whole.fun * (1 - 1e-6) <= bound - model.offset <= whole.fun * (1 + 1e-9)


@pytest.mark.parametrize(
    ("family", "options"), [("mixed", {}), ("cover", {"threads": 1}), ("mixed", {"runs": 3})]
)
def test_highs_gives_the_proof_where_the_tree_cannot(family, options, monkeypatch):
    vary(monkeypatch, "solver.exact.tree_search", MOST_ROWS=0)
    vary(monkeypatch, "solver.exact.mip", PATIENCE_SECONDS=0)
    problem = FAMILIES[family](1)
    result = gpusa.solve(problem, backend="cpu", **options)
    assert {run.status for run in result.runs} == {"optimal"}
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(optimum(problem), rel=1e-7),
    )
    assert gpusa.solve(problem, backend="cpu", steps=60).status == "feasible", "HiGHS had no part"
