"""The tree's cuts and trials may only make it smaller, and never lose a solution."""

import itertools
import math

import numpy as np
import pytest
from support import optimum

import gpusa
from gpusa._native import Pseudocosts, Stop, Tree
from gpusa.model.prepare.binary_form import BinaryForm, all_free


def searched(problem, cutoff, may_cut):
    form, stop = BinaryForm(problem), Stop(60)
    model = form.model()
    tree = Tree(model.simplify(all_free(model), stop), cutoff, 0.99, Pseudocosts(), may_cut)
    tree.run(2**62, math.inf, stop)
    status = tree.status()
    assert status.exhausted
    return None if status.solution is None else form.costs[status.solution].sum(), status.nodes


def triangles(seed, count=22):
    """A matching whose LP takes half of each cheap triangle."""
    rng = np.random.default_rng(seed)
    edges = [e for e in itertools.combinations(range(3 * count), 2) if e[0] // 3 == e[1] // 3]
    costs = rng.integers(1, 4, len(edges)).tolist()
    edges += [rng.choice(3 * count, 2, replace=False) for _ in range(12 * count)]
    matrix = np.zeros((3 * count, len(edges)))
    for column, ends in enumerate(edges):
        matrix[list(ends), column] = 1
    return gpusa.Problem(costs + rng.integers(40, 50, 12 * count).tolist(), matrix)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_close_a_matching_sooner(seed):
    best = round(optimum(problem := triangles(seed), needs_cuts=True))
    cost, nodes = searched(problem, best + 0.5, True)
    assert cost == best and nodes < 40
    assert searched(problem, best - 0.5, True)[0] is None


def test_cuts_on_rows_of_every_kind_keep_the_optimum():
    differing = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        matrix = (rng.random((16, 30)) < 0.14) * 1.0
        matrix[-4:] *= rng.integers(-3, 4, (4, 30)) * rng.choice([1, 1, 0.5], (4, 1))
        sums = matrix @ (rng.random(30) < 0.4)
        lower, upper = np.minimum(sums, 1), np.full(16, np.inf)
        lower[-4:] = sums[-4:] - rng.choice([0, 1, np.inf], 4)
        upper[-4:] = sums[-4:] + rng.choice([0, 1], 4)
        problem = gpusa.Problem(rng.integers(5, 12, 30), matrix, row_lower=lower, row_upper=upper)
        best = round(optimum(problem))
        plain, cut = (searched(problem, best + 0.5, may_cut) for may_cut in (False, True))
        assert plain[0] == cut[0] == best, seed
        differing += plain[1] != cut[1]
    assert differing > 10, "the cuts were hardly used"


def test_slacks_give_the_chains_a_solution_beside_an_equation():
    """No choice of the long columns meets the last row, so only the singles can."""
    rng, rows = np.random.default_rng(0), 40
    long = rng.random((rows, 300)) < 0.3
    matrix = np.block([[np.eye(rows), long], [np.zeros(rows), rng.choice([-1000, 1001], 300)]])
    costs, sides = np.append(np.full(rows, 500), np.ones(300)), np.append(np.ones(rows), 0)
    problem = gpusa.Problem(costs, matrix, row_lower=sides, row_upper=sides)
    assert gpusa.solve(problem, finish="none", steps=2).objective == 500 * rows
