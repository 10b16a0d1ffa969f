"""One destroy-and-repair iteration: cut out a part, dive into it, and anneal what is left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Drawn, Model, Pseudocosts, Settings, SmallLp, Stop, Tree
from gpusa.backends.base import Array, Device, Task
from gpusa.core.arrays import Ints
from gpusa.solver.anneal.focused import EXTRA_MOVES, NO_START, WARM_SHARE, cooling_at
from gpusa.solver.anneal.noise import gumbel_noise
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling, small_lp
from gpusa.solver.lp.sifting import Phase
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
# A part's chains cool in six temperature steps.
_COOLINGS = [cooling_at(step / 6) for step in range(6)]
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
    seed: int


@dataclass
class AttemptOutcome:
    solutions: list[Ints] = field(default_factory=list)
    source: str = "anneal"
    # If chains ran: what they were set to, and how they did.
    drawn: Drawn | None = None
    records: Array | None = None  # Each chain's broken rows and then its cost.


def attempt(request: Request, device: Device, stop: Stop) -> Task[AttemptOutcome]:
    dive = request.dive_settings
    lp: FirstOrderLp | SmallLp
    if isinstance(request.start, FirstOrderLp):
        lp, settling = request.start.fork(request.seed), Settling(dive.iterations)
        model = lp.tiled.model
    else:
        model = request.start()
        if model.infeasible or not model.column_count:
            return _settled(model, "presolve")
        cutoff = request.parent.cost - request.margin if request.parent else math.inf
        settling = Settling(_LP_ITERATIONS, _LP_ROUNDS, _LP_GROWTH, _LP_GAP, cutoff)
        lp = small_lp(model, request.seed, settling, dive) or FirstOrderLp(
            TiledModel(model), model.duals, request.seed
        )
    if isinstance(lp, SmallLp):
        yield from device.run_packet(lp)
        has_given_up, has_dived = lp.phase == Phase.GAVE_UP, lp.is_diving
    else:
        has_given_up = not (yield from lp.run(device, settling, dive))
        has_dived = bool(lp.progress.is_diving)
    if has_given_up:
        return AttemptOutcome()
    if not has_dived:
        return (yield from _anneal(model, lp.duals(), request, device))
    rest = lp.rest(stop)
    if rest.infeasible or not rest.column_count:
        return _settled(rest, "presolve" if dive.rows_left else "dive")
    if dive.mass_left:
        return _search(rest, request, stop)
    # The parent's columns are no solution of what a dive has left.
    return (yield from _anneal(rest, rest.duals, request._replace(parent=None), device))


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


def _anneal(model: Model, duals: Array, request: Request, device: Device) -> Task[AttemptOutcome]:
    parent = request.parent or Found(math.inf, NO_START)
    chains = _native.part_chains(
        model,
        duals,
        parent.cost,
        request.margin,
        parent.ids,
        request.width,
        request.settings,
        request.chains,
        WARM_SHARE if request.parent else 0,
        request.effort * MOVES_PER_ROW,
        EXTRA_MOVES,
        request.step_work,
        _COOLINGS,
        gumbel_noise(),
        device.tile_width,
        request.seed,
    )
    if chains is None:
        return AttemptOutcome()
    yield from device.run_packet(chains)
    solutions = chains.solutions(1 + _RUNNERS_UP)
    return AttemptOutcome(solutions, "anneal", chains.drawn, chains.records.copy())
