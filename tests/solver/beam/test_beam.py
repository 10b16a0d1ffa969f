"""The beam's kernel against its formulas, and its passes against the optimum."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csc_array
from scipy.sparse.csgraph import minimum_spanning_tree
from support import gpu_device, mixed, planted, soft, vary

import gpusa
from gpusa import _native
from gpusa._native import Beam, BeamProblem, Stop
from gpusa.backends.cpu import Cpu
from gpusa.cli.doctor.checks import fingerprint
from gpusa.core.phases import Phases
from gpusa.model.check.checker import Checker
from gpusa.model.prepare.binary_form import BinaryForm, all_free
from gpusa.solver.beam.passes import BeamSettings, ReducedCosts
from gpusa.solver.beam.race import Race
from gpusa.solver.lp.relaxation import Relaxation

NEVER = Stop(math.inf)
CPU = Cpu(Phases())


def balanced(rows, columns, seed=0):
    """A side row that few partitions meet exactly."""
    problem = planted(rows, columns, seed)
    entries = np.random.default_rng(seed).integers(-9, 10, problem.shape[1])
    return problem.with_row(entries, lower=0, upper=0)


def covering(rows, columns, seed=0):
    return planted(rows, columns, seed, row_upper=np.inf)


KINDS = [planted, mixed, soft, covering, balanced]


class Case:
    """A problem with its LP's duals, at the temperature that a solve would begin with."""

    def __init__(self, problem):
        self.form = BinaryForm(problem)
        self.model = model = (whole := self.form.model()).simplify(all_free(whole), NEVER)
        self.pricing = Relaxation(model).solve(CPU, NEVER).pricing
        self.temperature = (
            ReducedCosts.of(self.pricing.reduced, model.row_count).temperature(math.inf) / 3
        )

    def passed(self, device, width, cutoff=math.inf, **changes):
        """Each evaluation's scores, and the solutions."""
        settings = BeamSettings.suiting(self.model, width, self.temperature, 1.0)._replace(
            **changes
        )
        problem, scores = BeamProblem(self.model, self.pricing.duals), []
        beam = Beam(problem, *settings, device.group_nodes, device.beam_blocks)
        while evaluation := beam.advance(cutoff, NEVER):
            device.perform(device.run_packet(evaluation), NEVER)
            scores.append(evaluation.scores.tolist())
        return scores, [ids.tolist() for ids in beam.solutions()]

    def objective(self, ids):
        return self.form.objective.to_user(self.form.cost_of(np.array(ids, np.int32)))

    def root_score(self, **changes):
        """In the user's costs."""
        *_, (score,) = self.passed(CPU, 1, **changes)[0][:3]
        bound = BeamProblem(self.model, self.pricing.duals).bound
        return self.form.objective.to_user(bound + self.temperature * score)


def with_singletons(rows, columns, seed):
    """Rows differ in how often they are covered, so no two edges of a tree tie."""
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(rows, 4.0))
    lists = {
        tuple(sorted(rng.choice(rows, rng.integers(2, 5), False, shares))) for _ in range(columns)
    }
    lists = [*map(list, sorted(lists)), *([row] for row in range(rows))]
    costs = [rng.integers(20, 40) * len(each) + 30 for each in lists]
    return gpusa.Problem.from_lists(costs, lists, row_names=range(rows))


def free_energy(case, pair_weight):
    model, temperature = case.model, case.temperature
    matrix = csc_array((np.ones(len(model.rows)), model.rows, model.start)).toarray()

    def levels_and_objective(duals):
        logits = duals @ matrix - model.costs / temperature - 1
        above = np.maximum(logits, 0)
        levels = (np.exp(np.minimum(logits, 0)) + above) * (logits > -9)
        return levels, duals.sum() - (levels + above**2 / 2).sum()

    def negated(duals):
        levels, objective = levels_and_objective(duals)
        return -objective, matrix @ levels - 1

    best = minimize(negated, case.pricing.duals / temperature, jac=True, method="L-BFGS-B").x
    levels, objective = levels_and_objective(best)
    shared, pairs = matrix @ matrix.T, Counter()
    affinity = shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    for column, level in zip(matrix.T, levels, strict=True):
        rows = np.flatnonzero(column)
        tree = minimum_spanning_tree(np.triu(2 - affinity[np.ix_(rows, rows)], 1))
        for a, b in zip(*tree.nonzero(), strict=True):
            pairs[rows[a], rows[b]] += level
    apart = np.maximum(1 - np.array(list(pairs.values())), 1e-9)
    score = objective - pair_weight * (apart * np.log(apart)).sum()
    return case.form.objective.to_user(model.offset + temperature * score)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pair_weight", [0.0, 1.0])
def test_the_roots_score_is_the_bethe_free_energy(seed, pair_weight):
    case = Case(with_singletons(30, 600, seed))
    temperature = case.temperature * float(case.form.objective.unit)
    assert free_energy(case, 1) - free_energy(case, 0) > 10 * temperature
    expected = pytest.approx(free_energy(case, pair_weight), abs=0.2 * temperature)
    assert case.root_score(pair_weight=pair_weight) == expected


def test_order_unit_and_a_constant_in_the_costs_change_nothing():
    problem, rng = with_singletons(40, 700, 0), np.random.default_rng(0)
    matrix, (rows, columns) = problem.matrix.toarray(), map(rng.permutation, problem.shape)
    constants = rng.integers(-500, 5000, len(rows))
    costs = 7 * (problem.costs + constants @ matrix)
    other = Case(gpusa.Problem(costs[columns], matrix[rows][:, columns]))
    case = Case(problem)

    def as_before(cost):
        return cost / 7 - constants.sum()

    temperature = case.temperature * float(case.form.objective.unit)
    assert other.temperature * float(other.form.objective.unit) == pytest.approx(
        7 * temperature, rel=0.02
    )
    assert as_before(other.root_score()) == pytest.approx(case.root_score(), abs=0.3 * temperature)
    found = [each.objective(each.passed(CPU, 300)[1][0]) for each in (case, other)]
    assert found[0] == pytest.approx(as_before(found[1]))


@pytest.mark.parametrize("make", KINDS)
def test_a_node_does_not_depend_on_its_lane_its_group_or_its_thread(make, monkeypatch):
    vary(monkeypatch, "backends.cpu", _SHARED_WORK=0)
    case = Case(make(40, 300))
    expected = case.passed(Cpu(Phases(), build="scalar"), 21)
    assert expected[1] and max(map(len, expected[0])) > 32
    with ThreadPoolExecutor(2) as pool:
        for build in _native.usable_builds():
            assert case.passed(Cpu(Phases(), 3, pool, build), 21) == expected


def test_thinned_columns_give_the_same_on_every_build_and_differ_by_seed():
    case = Case(planted(40, 6000, length=7))
    first, *others = (case.passed(Cpu(Phases(), build=b), 6) for b in _native.usable_builds())
    assert all(each == first for each in others) and case.passed(CPU, 6, seed=1)[0] != first[0]


@pytest.mark.parametrize(
    ("make", "card"),
    [
        (planted, {"races": True}),
        (soft, {"races": True, "shared": 64}),
        (mixed, {"order": "reversed"}),
        (planted, {"shared": 64}),
    ],
)
def test_an_emulated_gpu_equals_the_cpu(emulate, make, card):
    (card,), case = emulate(**card), Case(make(11, 60))
    changes = {"child_iterations": 3, "refining_iterations": 2, "children": 3.0}
    expected = case.passed(CPU, 14, **changes)
    assert case.passed(gpu_device(), 14, **changes) == expected
    assert len(card.launches) > len(expected[0]), "no evaluation had a second group"


# A beam takes no column once all its set rows are covered, though a side row may need one more.
@pytest.mark.parametrize(
    ("make", "least_share"), [(planted, 1), (covering, 1), (balanced, 1), (mixed, 0.6), (soft, 0.6)]
)
def test_a_wide_beam_finds_the_optimum_and_only_solutions(make, least_share):
    hits = tries = 0
    for seed in range(12):
        problem = make(9, 40, seed)
        best, case = gpusa.solve(problem, steps=300), Case(problem)
        if best.status != "optimal" or not _native.suits_beam(case.model):
            continue
        assignments = map(case.form.assignment, map(np.array, case.passed(CPU, 300)[1]))
        audits = [Checker(problem, None).audit(each) for each in assignments]
        found = sorted(audit.objective for audit in audits)
        assert all(audit.feasible for audit in audits)
        hits, tries = hits + (found[:1] == [pytest.approx(best.objective)]), tries + 1
    assert tries >= 6 and hits >= least_share * tries


def test_the_cutoff_drops_nodes():
    case = Case(planted(40, 300))
    scores, solutions = case.passed(CPU, 50)
    cutoff = case.form.cost_of(np.array(solutions[0], np.int32)) - 0.5
    fewer, none = case.passed(CPU, 50, cutoff)
    assert sum(map(len, fewer)) < sum(map(len, scores))
    assert all(case.form.cost_of(np.array(ids, np.int32)) <= cutoff for ids in none)


def test_an_equation_is_met_by_the_endgame():
    problem = planted(36, 500)
    entries = np.random.default_rng(0).integers(-3000, 3001, problem.shape[1])
    case = Case(problem.with_row(entries, lower=0, upper=0))
    best, *_ = case.passed(CPU, 4)[1]
    assert entries[best].sum() == 0


def test_the_race_moves_toward_what_wins():
    race = Race(0)
    for _ in range(25):
        race.learn(
            {e: abs(math.log(e.warmth / 2)) + abs(e.pair_weight - 0.6) for e in race.entrants(4)}
        )
    assert race.entrants(1) == [pytest.approx((2, 0.6), rel=0.15)]


def test_a_solve_with_beams_repeats_on_any_number_of_threads(monkeypatch):
    vary(monkeypatch, "solver.heuristics", BEAM_AFTER=0, LONGEST_SLICE=2e7)
    vary(monkeypatch, "solver.exact.tree_search", MOST_ROWS=0)
    problem, options = planted(120, 1500), {"steps": 12, "chains": 4, "backend": "cpu"}
    one, three = (gpusa.solve(problem, threads=threads, **options) for threads in (1, 3))
    assert fingerprint(one) == fingerprint(three) and one.status == "feasible"
    assert "beam" in {step.source for step in one.history}
    plain = gpusa.solve(problem, finish="none", **options)
    assert "beam" not in {step.source for step in plain.history}
