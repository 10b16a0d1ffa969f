"""The search in which rows may stay open."""

import math
import random

import numpy as np
import pytest
from support import planted

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.lns.elastic import _PATIENCE, ElasticTrack
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared

PROBLEM = planted(40, 300).with_row(1, upper=11, over_cost=1e6)


@pytest.fixture
def track():
    stop = Stop(math.inf)
    shared = Shared(PROBLEM, Options(), stop, 0)
    shared.relaxation.solve(shared.cpu, stop)
    run = Run(shared, 0)
    return ElasticTrack(run.incumbent, run.live)


def all_open(track):
    model = track.live.whole
    return np.append(model.taken, model.ids[model.ids >= PROBLEM.shape[1]])


def stall(track):
    track.count_attempts(_PATIENCE, _PATIENCE)
    track.refresh()


def test_a_choice_with_open_rows_never_reaches_the_incumbent(track):
    found = track.offer(all_open(track), "anneal")
    assert track.best is found and track.incumbent.solution is None
    assert track.incumbent.unfinished.max(initial=0) < PROBLEM.shape[1]
    assert track.offer(found.ids[:-1], "anneal") is None


def test_open_rows_get_dearer_until_a_new_cycle_begins(track):
    costs = [track.offer(all_open(track), "anneal").cost]
    while track.best and len(costs) < 30:
        stall(track)
        costs += [track.best.cost] if track.best else []
    assert 3 < len(costs) < 30 and np.all(np.diff(costs) > 0)
    assert track.draw(random.Random(0)) is None


def test_a_whole_solution_goes_to_the_incumbent(track):
    result = gpusa.solve(PROBLEM, steps=30)
    track.offer(np.array(result.indices, np.int32), "anneal")
    assert track.incumbent.history[-1].objective == result.objective
