"""One destroy-and-repair iteration: cut out a part, dive into it, and anneal what is left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gpusa import _native
from gpusa._native import Model, Pseudocosts, Stop, Tree
from gpusa.backends.base import Array, Device, Spent, Task
from gpusa.core.arrays import Ints, positions_in
from gpusa.solver.anneal.annealer import best_chains
from gpusa.solver.anneal.focused import NO_START, WARM_SHARE, cooling_step
from gpusa.solver.anneal.focused_layout import Focused
from gpusa.solver.anneal.settings import Drawn, Settings
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling
from gpusa.solver.lp.tiled_model import TiledModel
from gpusa.solver.state.solution_pool import Found

# A part's LP only guides, so it ends at this relative gap.
_LP_GAP = 3e-4
# A part's LP ends after at most so many rounds.
_LP_ROUNDS = 9
# Iterations in the first round of a part's LP.
_LP_ITERATIONS = 27
# Each round of a part's LP is this many times as long as the last.
_LP_GROWTH = 1.24
# The temperature steps in which a part's chains cool.
_STEPS = 6
# Moves per row in each temperature step of a part's chains.
MOVES_PER_ROW = 25
# The solutions beside the best chain's that are kept for grafting.
_RUNNERS_UP = 2
# A tree search takes what a dive has left, up to so many rows.
_MOST_TREE_ROWS = 800
# Nanoseconds for the tree search on what a dive has left.
_TREE_WORK = 200_000_000


class Request(NamedTuple):
    """What to attempt. It refers to nothing that changes meanwhile."""

    # The problem, which the searcher makes, or an LP that is solved already.
    start: Callable[[], Model] | FirstOrderLp
    parent: Found | None
    cost_to_beat: float
    margin: float
    dive_settings: DiveSettings
    chains: int
    effort: float
    step_work: float  # The most for one step of one chain.
    width: float
    settings: Settings


@dataclass
class AttemptOutcome:
    solutions: list[Ints] = field(default_factory=list)
    source: str = "anneal"
    # If chains ran: what they were set to, and how they did.
    drawn: Drawn | None = None
    records: Array | None = None


def attempt(request: Request, device: Device, rng: Generator, stop: Stop) -> Task[AttemptOutcome]:
    dive, seed = request.dive_settings, int(rng.integers(1 << 32))
    if isinstance(request.start, FirstOrderLp):
        lp, settling = request.start.fork(seed), Settling(dive.iterations)
    else:
        model = request.start()
        if model.infeasible or not model.column_count:
            return _settled(model, "presolve")
        cutoff = request.parent.cost - request.margin if request.parent else math.inf
        lp = FirstOrderLp(TiledModel(model), model.duals, seed)
        settling = Settling(_LP_ITERATIONS, _LP_ROUNDS, _LP_GROWTH, _LP_GAP, cutoff)
    if not (yield from lp.run(device, settling, dive)):
        return AttemptOutcome()
    if not lp.progress.is_diving:
        return (yield from _anneal(lp.tiled.model, lp.duals(), request, device, rng))
    rest = lp.rest(stop)
    if rest.infeasible or not rest.column_count:
        return _settled(rest, "presolve" if dive.rows_left else "dive")
    if dive.mass_left:
        return _search(rest, request, stop)
    # The parent's columns are no solution of what a dive has left.
    return (yield from _anneal(rest, rest.duals, request._replace(parent=None), device, rng))


def _settled(model: Model, source: str) -> AttemptOutcome:
    return AttemptOutcome([] if model.infeasible else [np.array(model.taken)], source)


def _search(model: Model, request: Request, stop: Stop) -> AttemptOutcome:
    if model.row_count > _MOST_TREE_ROWS:
        return AttemptOutcome()
    cutoff = min(request.cost_to_beat - request.margin, model.ceiling())
    tree = Tree(model, cutoff, request.margin, Pseudocosts(), False)
    tree.run(_TREE_WORK, math.inf, stop)
    found = tree.status().solution
    return AttemptOutcome([] if found is None else [np.array(found, np.int32)], "dive")


def _anneal(
    model: Model, duals: Array, request: Request, device: Device, rng: Generator
) -> Task[AttemptOutcome]:
    parent = request.parent
    cost, start = parent or (math.inf, NO_START)
    native = _native.lay_out_part(model, duals, cost, request.margin, start, request.width)
    if native is None:
        return AttemptOutcome()
    focused, working = Focused(native), native.model
    population = device.load(focused.layout, request.chains)
    drawn = request.settings.draw(request.chains, focused, WARM_SHARE if parent else 0, rng)
    population.restart(drawn.rows, positions_in(working.ids, start), int(rng.integers(1 << 32)))
    for step in range(_STEPS):
        moves = request.effort * MOVES_PER_ROW * working.row_count
        cooled = cooling_step(population, moves, request.step_work, step, _STEPS)
        yield population.jobs(cooled)
        yield Spent(cooled.chain_work)
    records = population.records()
    chains = best_chains(records, 1 + _RUNNERS_UP)
    solutions = [focused.ids(population.solution(chain)) for chain in chains]
    return AttemptOutcome(solutions, "anneal", drawn, records)
