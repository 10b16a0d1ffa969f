"""The LP relaxation, solved in rounds. The solvers suggest duals; the host makes them a bound."""

import math
from functools import cached_property

import numpy as np

from gpusa import _native
from gpusa._native import Model, Stop
from gpusa.backends.base import Device
from gpusa.core.arrays import Reals
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.interior import InteriorLp, is_narrow
from gpusa.lp.tiled_model import TiledModel

# Tolerances: for duals that bound, and for those that only guide a search.
_TIGHT, GUIDING = 1e-8, 1e-4

# Which solver. On a few rows the interior point is cheap: it begins at once if the problem is
# narrow, and else if so many first-order rounds have not ended the LP. On more rows it only follows
# a first-order LP that ended far from optimal, and only while its factorisation is cheap.
FEW_ROWS, _ROUNDS_BEFORE_INTERIOR, _RESCUE_GAP, _RESCUE_ROWS = 150, 18, 1e-3, 2_000

# When the chains and the tree may begin: at this gap, or after this many rounds.
_ROUGH_GAP, _MOST_ROUGH_ROUNDS = 5e-3, 40
# With fewer entries the interior point is done before chains would be set up.
_FEW_ENTRIES = 100_000
# When the first-order LP ends: within this share of a typical cost for each so many rows, as no
# search closes a gap that small on many rows. Or at what 32-bit floats allow, or without progress.
_SLACK_PER_ROW_SQUARED, _LEAST_GAP, _PATIENCE, _MOST_ROUNDS = 2e-9, 5e-5, 8, 200

# From this many entries, a pass in 64 bits takes longer than a round. So the first duals come from
# a sample of the columns, and a bound is computed only when the gap has shrunk by this factor.
_MANY_ENTRIES, _SAMPLE_STRIDE, _GAP_PER_BOUND = 1_000_000, 8, 10


class Relaxation:
    def __init__(self, model: Model, duals: Reals | None = None, tolerance: float = _TIGHT) -> None:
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
            self._first_order_round(device, stop)

    def _keep(self, pricing: _native.Pricing) -> None:
        if pricing.bound >= self.pricing.bound:
            self.pricing = pricing

    def _first_order_round(self, device: Device, stop: Stop) -> None:
        model = self.model
        # On a copy, so that a device that fails in mid-round leaves a state to go on from.
        lp = self._lp.fork(0) if self._lp else FirstOrderLp(TiledModel(model), self._first_duals)
        device.perform(lp.round(device), stop)
        self._lp, size = lp, lp.size
        slack = _SLACK_PER_ROW_SQUARED * model.row_count**2 * lp.tiled.unit
        wanted = max(self._tolerance, _LEAST_GAP, slack / size)
        self._idle_rounds += 1
        if lp.state.estimate > self._best_estimate:
            self._idle_rounds *= lp.state.estimate - self._best_estimate < wanted * size / _PATIENCE
            self._best_estimate, self._best_duals = lp.state.estimate, lp.state.true_duals(True)
        is_stuck = self._idle_rounds > _PATIENCE and lp.gap < _RESCUE_GAP
        is_infeasible = lp.state.estimate > 2 * abs(self.ceiling)
        ends = lp.gap <= wanted or is_stuck or is_infeasible or lp.rounds >= _MOST_ROUNDS
        yields = model.row_count <= FEW_ROWS and lp.rounds >= _ROUNDS_BEFORE_INTERIOR
        is_ready = lp.gap <= _ROUGH_GAP or lp.rounds >= _MOST_ROUGH_ROUNDS
        factor = _GAP_PER_BOUND if len(model.rows) > _MANY_ENTRIES or lp.gap < _ROUGH_GAP else 2
        if ends or yields or stop.reached or (is_ready and lp.gap * factor < self._bound_gap):
            self._keep(_native.price(model, self._best_duals))
            self.snapshot, self._bound_gap = lp, lp.gap
            self.rough &= yields and not ends
        needs_rescue = (
            ends and lp.gap > max(_RESCUE_GAP, wanted) and model.row_count <= _RESCUE_ROWS
        )
        if (yields and not ends) or needs_rescue:
            self._interior = InteriorLp(model, self._tolerance)
        else:
            self.done = ends
