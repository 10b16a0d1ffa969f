"""Problems and helpers that several test files use."""

import math
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import gpusa
from gpusa._native import Stop
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.gpu import chosen_cards, open_gpu
from gpusa.cli.doctor.checks import fingerprint
from gpusa.io.solutions import writers
from gpusa.model.prepare.binary_form import BinaryForm
from gpusa.solver.anneal.annealer import Annealer
from gpusa.solver.lns.search import NeighbourhoodSearch
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling
from gpusa.solver.lp.tiled_model import TiledModel

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-P", "-m", "gpusa"]


def data_file(name):
    path = Path(os.environ.get("GPUSA_DATA", "missing")) / name
    if not path.exists():
        pytest.skip("GPUSA_DATA does not name the folder of real instances")
    return path


def needed(module):
    """CI installs every optional package, so there a missing one is a failure."""
    strict = os.environ.get("GPUSA_ALL_TOOLS")
    return import_module(module) if strict else pytest.importorskip(module)


def run_command(*arguments, **keywords):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **keywords
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return outcome


def described(problem):
    """All of a problem, in a form that compares."""
    lists = (
        problem.costs,
        problem.row_lower,
        problem.row_upper,
        problem.column_lower,
        problem.column_upper,
        problem.row_names,
        problem.column_names,
    )
    return [
        *map(list, lists),
        problem.matrix.toarray().tolist(),
        problem.maximize,
        problem.constant,
    ]


def planted(rows, columns, seed=0, length=5, **keywords):
    """Random columns over a few planted partitions. The LP is weak, so chains have work to do."""
    rng = np.random.default_rng(seed)
    lists = [
        rng.choice(rows, min(rng.integers(2, length + 1), rows), replace=False)
        for _ in range(columns)
    ]
    for _ in range(2):
        lists += np.array_split(rng.permutation(rows), max(rows // 3, 1))
    lists += [[row] for row in range(0, rows, 2)]
    costs = [rng.integers(20, 40) * len(covered) + 30 for covered in lists]
    return gpusa.Problem.from_lists(costs, lists, row_names=range(rows), **keywords)


def mixed(rows, columns, seed=0):
    """Partition, packing and covering rows, with two side rows."""
    rng = np.random.default_rng(seed)
    kinds = rng.choice(3, rows, p=(0.5, 0.2, 0.3))
    bounds = {"row_lower": kinds != 1, "row_upper": np.where(kinds == 2, np.inf, 1)}
    problem = planted(rows, columns, seed, **bounds)
    hours = rng.uniform(-1, 5, problem.shape[1]) * (rng.random(problem.shape[1]) < 0.5)
    return problem.with_row(1, upper=rows // 3 + 1).with_row(hours, lower=rows / 4, upper=rows / 2)


def soft(rows, columns, seed=0):
    """Priced cover, cheap and dear, with soft and hard side rows in both directions."""
    rng = np.random.default_rng(seed)
    under, over = rng.choice([np.inf, np.inf, 90, 1e6], rows), rng.choice([np.inf, 5, 5, 1e5], rows)
    problem = planted(rows, columns, seed, under_cost=under, over_cost=over)
    depots, hours = rng.integers(3, size=problem.shape[1]), rng.integers(-20, 50, problem.shape[1])
    return (
        problem.with_row(1, upper=rows // 4, over_cost=1e4)
        .with_row(depots == 0, lower=3, upper=3, under_cost=25, over_cost=np.inf)
        .with_row(depots == 1, lower=rows // 6, under_cost=300)
        .with_row(hours / 10, upper=1.5, over_cost=7.5)
    )


def unprovable():
    """Quick to find solutions for, and far too hard to prove."""
    return planted(300, 6000, length=8)


def write_spp(path, problem):
    writers.write_spp(path, problem)
    return path


def vary(monkeypatch, module, **constants):
    """Gives tuning constants of gpusa's module other values until the test ends."""
    for name, value in constants.items():
        monkeypatch.setattr(f"gpusa.{module}.{name}", value)


def go_the_long_way(monkeypatch):
    """Tiny problems get their LP, pruning and guesses too, and no tree ahead of those."""
    vary(monkeypatch, "solver.state.shared", TINY_ENTRIES=0)


def dive_early(monkeypatch):
    """Small problems go the way of large ones: the first-order LP, and dives from the start."""
    go_the_long_way(monkeypatch)
    vary(monkeypatch, "solver.lp.relaxation", FEW_ROWS=0)
    vary(monkeypatch, "solver.lp.relaxation", MOST_ROUNDS=8)
    vary(monkeypatch, "solver.lp.relaxation", RESCUE_ROWS=0)
    vary(monkeypatch, "solver.lp.first_order", SHRINK_FROM_COLUMNS=0)
    vary(monkeypatch, "solver.heuristics", DIVE_FIRST_ROWS=0)
    vary(monkeypatch, "solver.heuristics", LONGEST_SLICE=1e7)
    vary(monkeypatch, "solver.heuristics", FIRST_CREDIT_PER_ROW=1e9)
    vary(monkeypatch, "solver.lns.search", FEWEST_DIVE_ROWS=15)


def gpu_device(company=1, spread_from=None):
    """On the first of the emulated GPUs."""
    device = GpuDevice(open_gpu(chosen_cards(None)[0]), company)
    device.spread_from = device.spread_from if spread_from is None else spread_from
    return device


def lp_trace(problem, device, rounds=4, steps_back=False):
    """All that the LP's kernels return, through rounds, a dive and its compactions."""
    stop = Stop(math.inf)
    model = BinaryForm(problem).model().presolve(stop)
    lp, trace = FirstOrderLp(TiledModel(model), model.duals, 3), []
    dive = DiveSettings(
        0.2, 12, 0.05, 0.7 * model.row_count, most_repeats=1, may_step_back=steps_back
    )
    for number in range(rounds):
        with patch.multiple("gpusa.solver.lp.first_order", SHRINK_FROM_COLUMNS=0, SHRINK_AT=0.95):
            device.perform(lp.run(device, Settling(12), dive if number == 1 else NO_DIVE), stop)
        count = lp.progress.columns
        arrays = lp.state.positions[:count], lp.state.primal[:count], lp.duals(), lp.taken
        trace.append((lp.progress, *(each.tolist() for each in arrays)))
    assert steps_back or (len(lp.taken) and lp._own_store)
    return trace


def chains_of(problem, **options):
    """The result, and every chain's record and best columns after every step or attempt."""
    steps, collect, take_up = [], Annealer.collect, NeighbourhoodSearch._take_up

    def spy_on_attempts(lns, ended):
        for attempt, _ in ended:
            records = np.reshape(attempt.records, (-1, 2)).tolist()
            steps.append((None, records or None, attempt.solutions))
        take_up(lns, ended)

    def spy(annealer):
        population = annealer.population
        solutions = [population.solution(chain).tolist() for chain in range(population.chains)]
        steps.append((population.best_key(), population.records().tolist(), solutions))
        collect(annealer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Annealer, "collect", spy)
        patch.setattr(NeighbourhoodSearch, "_take_up", spy_on_attempts)
        result = gpusa.solve(problem, **{"finish": "none", "chains": 3, **options})
    assert result.backend == options["backend"], result.notices
    return fingerprint(result), steps


def optimum(problem, needs_cuts=False):
    """Of a 0-1 problem, by SCIP. At these sizes, plain branching is mostly the quickest by far."""
    from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

    model, rows = Model(), problem.matrix.tolil()
    model.hideOutput()
    for choose in (model.setSeparating, model.setHeuristics, model.setPresolve):
        choose(SCIP_PARAMSETTING.DEFAULT if needs_cuts else SCIP_PARAMSETTING.OFF)
    model.setParams({"branching/pscost/priority": 10**6, "limits/time": 60})
    levels = [model.addVar(vtype="B", obj=cost) for cost in problem.costs]
    sides = np.clip([problem.row_lower, problem.row_upper], -1e20, 1e20)
    for columns, values, lower, upper in zip(rows.rows, rows.data, *sides, strict=True):
        activity = quicksum(value * levels[j] for j, value in zip(columns, values, strict=True))
        model.addCons(lower <= (activity <= upper))
    if problem.maximize:
        model.setMaximize()
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def all_choices(lower, upper):
    counts = [int(high - low) + 1 for low, high in zip(lower, upper, strict=True)]
    return np.indices(counts, np.int8).reshape(len(counts), math.prod(counts)).T + np.array(lower)


def brute_force(problem, uncovered_cost=None):
    """Every feasible choice and its objective, by plain enumeration."""
    levels = all_choices(problem.column_lower, problem.column_upper)
    matrix = problem.matrix.toarray()
    sums = levels @ matrix.T
    met = (sums >= problem.row_lower - 1e-9) & (sums <= problem.row_upper + 1e-9)
    objectives = levels @ problem.costs + problem.constant
    if uncovered_cost is not None:
        is_set = (
            np.isin(matrix, (0, 1)).all(axis=1)
            & (problem.row_lower == 1)
            & (problem.row_upper >= 1)
        )
        left_open = (sums == 0) & is_set
        met |= left_open
        objectives += left_open.sum(axis=1) * uncovered_cost * (-1 if problem.maximize else 1)
    return levels[met.all(axis=1)], objectives[met.all(axis=1)]
