"""The LP relaxation, solved in rounds. The solvers suggest duals; the host makes them a bound."""

import math
from functools import cached_property

import numpy as np

from gpusa import _native
from gpusa._native import Model, Stop
from gpusa.backends.base import Device
from gpusa.core.arrays import Reals
from gpusa.solver.lp.first_order import FirstOrderLp
from gpusa.solver.lp.interior import InteriorLp, is_narrow
from gpusa.solver.lp.tiled_model import TiledModel

# The relative gap for duals that bound.
_TOLERANCE = 1e-8
# The relative gap for duals that only guide a search.
_GUIDING_TOLERANCE = 1e-4
# Up to so many rows the interior point is cheap, and it begins at once on a narrow problem.
FEW_ROWS = 150
# With few rows and many columns, the interior point begins after so many first-order rounds.
ROUNDS_BEFORE_INTERIOR = 18
# With many rows, the interior point only follows a first-order LP that ended with this gap.
_RESCUE_GAP = 1e-3
# The most rows for the interior point, which factorises a dense matrix.
RESCUE_ROWS = 2_000
# The chains and the tree begin when the LP has reached this gap.
_ROUGH_GAP = 5e-3
# The chains and the tree begin after so many rounds of the LP, whatever its gap.
MOST_ROUGH_ROUNDS = 40
# With fewer entries than this, the interior point is done before chains would be set up.
_FEW_ENTRIES = 100_000
# The LP ends within this x rows^2 typical costs: no tree closes less.
_SLACK_PER_ROW_SQUARED = 2e-9
# The LP ends at this relative gap, which is what 32-bit floats allow.
_LEAST_GAP = 5e-5
# The LP ends after so many rounds without progress.
_PATIENCE = 8
# The LP ends after so many rounds in all.
MOST_ROUNDS = 200
# On a crowded device, the LP makes up to so many rounds before the host looks at it.
_CROWDED_ROUNDS = 12
# A model with more entries than this is large: a pass in 64 bits takes longer than a round.
_MANY_ENTRIES = 1_000_000
# A large model's first duals come from one column in so many.
_SAMPLE_STRIDE = 8
# A large model gets a new bound only when its gap has shrunk by this factor.
_GAP_PER_BOUND = 10


class Relaxation:
    def __init__(self, model: Model, duals: Reals | None = None, is_guide: bool = False) -> None:
        """A guide's duals only steer a search, so they are less exact."""
        tolerance = _GUIDING_TOLERANCE if is_guide else _TOLERANCE
        self.model, self._tolerance = model, tolerance
        is_large = len(model.rows) > _MANY_ENTRIES
        if duals is None:
            duals = _native.cheapest_shares(model, _SAMPLE_STRIDE if is_large else 1)
        self._first_duals = duals
        self.pricing = _native.price(model, np.zeros_like(duals) if is_large else duals)
        self.done = model.column_count == 0
        # Whether the duals are still too poor to guide the chains. It never turns true again: from
        # then on the LP runs on a thread of its own, and the host loop must keep off it.
        self.rough = not self.done
        # The first-order LP as of `pricing`, for dives to go on from.
        self.snapshot: FirstOrderLp | None = None
        self._lp: FirstOrderLp | None = None
        is_direct = model.row_count <= FEW_ROWS and is_narrow(model)
        self._interior = InteriorLp(model, tolerance) if is_direct else None
        self._best_estimate, self._bound_gap, self._idle_rounds = -math.inf, math.inf, 0

    @cached_property
    def ceiling(self) -> float:
        """A bound above this proves that there is no solution."""
        return self.model.ceiling()

    @property
    def is_close(self) -> bool:
        """Whether the duals are good enough to choose a tree's columns."""
        is_interior_close = self._interior is not None and self._interior.is_close
        return self.done or is_interior_close or self._bound_gap <= _ROUGH_GAP

    def solve(self, device: Device, stop: Stop) -> "Relaxation":
        while not self.done and not stop.reached:
            self.improve(device, stop)
        return self

    def improve(self, device: Device, stop: Stop) -> None:
        if self._interior:
            self._keep(self._interior.round(self.pricing, stop))
            self.done = self._interior.done
            self.rough &= not self.is_close and len(self.model.rows) < _FEW_ENTRIES
        elif not stop.reached:
            self._first_order_rounds(device, stop)

    def _keep(self, pricing: _native.Pricing) -> None:
        if pricing.bound >= self.pricing.bound:
            self.pricing = pricing

    def _first_order_rounds(self, device: Device, stop: Stop) -> None:
        model = self.model
        # On a copy, so that a device that fails in mid-round leaves a state to go on from.
        lp = self._lp.fork(0) if self._lp else FirstOrderLp(TiledModel(model), self._first_duals)
        before, most = lp.progress.rounds, _CROWDED_ROUNDS if device.is_crowded else 1
        device.perform(lp.go_on(device, most, _ROUGH_GAP if self.rough else _LEAST_GAP), stop)
        self._lp, size = lp, lp.size
        slack = _SLACK_PER_ROW_SQUARED * model.row_count**2 * lp.tiled.unit
        wanted = max(self._tolerance, _LEAST_GAP, slack / size)
        self._idle_rounds += lp.progress.rounds - before
        if lp.estimate > self._best_estimate:
            self._idle_rounds *= lp.estimate - self._best_estimate < wanted * size / _PATIENCE
            self._best_estimate, self._best_duals = lp.estimate, lp.duals(as_priced=True)
        is_stuck = self._idle_rounds > _PATIENCE and lp.gap < _RESCUE_GAP
        is_infeasible = lp.estimate > 2 * abs(self.ceiling)
        ends = lp.gap <= wanted or is_stuck or is_infeasible or lp.progress.rounds >= MOST_ROUNDS
        yields = model.row_count <= FEW_ROWS and lp.progress.rounds >= ROUNDS_BEFORE_INTERIOR
        is_ready = lp.gap <= _ROUGH_GAP or lp.progress.rounds >= MOST_ROUGH_ROUNDS
        factor = _GAP_PER_BOUND if len(model.rows) > _MANY_ENTRIES or lp.gap < _ROUGH_GAP else 2
        if ends or yields or stop.reached or (is_ready and lp.gap * factor < self._bound_gap):
            self._keep(_native.price(model, self._best_duals))
            self.snapshot, self._bound_gap = lp, lp.gap
            self.rough &= yields and not ends
        needs_rescue = ends and lp.gap > max(_RESCUE_GAP, wanted) and model.row_count <= RESCUE_ROWS
        if (yields and not ends) or needs_rescue:
            self._interior = InteriorLp(model, self._tolerance)
        else:
            self.done = ends
