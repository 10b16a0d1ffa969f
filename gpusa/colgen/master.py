"""The restricted master LP: the LP over the columns that have been generated so far.

Its duals are stabilised by the boxstep method (Marsten, Hogan and Blankenship, 1975).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpusa import _native
from gpusa._native import ColumnSet, Master, Model, OwnGenerator, Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import Cpu, is_own_thread
from gpusa.colgen.pricer import Generator
from gpusa.core.arrays import Reals
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.first_order import NO_CUTOFF, FirstOrderLp, Settling, packed_orders
from gpusa.solver.lp.sifting import COST_UNITS, PROGRESS, Phase, SiftProgress
from gpusa.solver.lp.tiled_model import TiledModel

_ANY_ROWS = 1 << 30
# The cheapest unused columns per open row that outlive a round.
_KEPT_PER_ROW = 1.5
# A tighter box around the duals keeps more columns, by this power, as many are nearly as good.
_KEPT_POWER = 0.4
# The radius of the box around the duals, in typical costs. It is small as most columns are missing.
RADIUS = 0.008
# PDHG's primal weight. A tight box has small reduced costs, and needs long primal steps.
WEIGHT = 0.45


def rows_alone(lower: Reals, upper: Reals, kinds: NDArray[np.uint8]) -> Model:
    """A model without columns."""
    model = Model(
        np.empty(0), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0), lower, upper
    )
    model.set_kinds(kinds)
    return model


class RestrictedMaster(Master):
    def __init__(
        self,
        rows: Model,
        artificials: ColumnSet,
        unit: float,
        duals: Reals,
        radius: float | None = None,
        weight: float | None = None,
    ) -> None:
        radius, self._weight = radius or RADIUS, weight or WEIGHT
        kept_per_row = _KEPT_PER_ROW * (RADIUS / radius) ** _KEPT_POWER
        super().__init__(rows, artificials, unit, duals, radius, kept_per_row)
        self._unit = unit
        # The cost of the LP over these columns, and what the rows that it misses are worth.
        self.objective = self.shortfall = math.inf

    def add_priced(self, device: Device, generate: Generator) -> Task[None]:
        self.add((yield from generate(device, self.prices())))

    def solve(self, device: Device, iterations: int) -> Task[None]:
        """One round of the first-order LP, after which the dear columns go."""
        yield from self.round(device, iterations, NO_DIVE, SiftProgress(), 0)

    def price_and_solve(self, device: Device, generate: Generator, iterations: int) -> Task[None]:
        yield from self.add_priced(device, generate)
        yield from self.solve(device, iterations)

    def round(
        self, device: Device, iterations: int, dive: DiveSettings, last: SiftProgress, seed: int
    ) -> Task[SiftProgress]:
        """A round of the LP, and the step of a dive that may follow it."""
        if is_own_thread(device):
            return self._own_round(device, iterations, dive, last, seed)
        model = self.model()
        if not model.column_count:
            self.objective, self.shortfall = self.taken_cost, 0.0
            return SiftProgress(phase=Phase.ENDED)
        tiled = TiledModel(model, self._unit)
        lp = FirstOrderLp(tiled, model.duals, seed, keeps_all=True)
        lp.weight = self._weight
        lp.progress = lp.progress._replace(
            weight=lp.weight,
            is_diving=last.is_diving,
            repeats=last.repeats,
            step_count=last.step_count,
        )
        self.resume(tiled.tiles, lp.state.primal, lp.state.radii)
        yield from lp.run_one_round(device, Settling(iterations), dive)
        state, count = lp.state, lp.progress.columns
        self.objective, self.shortfall = lp.objective + self.taken_cost, lp.shortfall
        working, fixed = (
            (state.positions[:count], state.primal[:count]),
            _native.marked_positions(state.taken),
        )
        self.end_round(tiled.tiles, state.duals, *working, fixed, dive is not NO_DIVE)
        return lp.progress

    def solve_own_part(
        self,
        cpu: Cpu,
        generator: OwnGenerator,
        rounds: int,
        dive: DiveSettings,
        cutoff: float,
        seed: int,
        stop: Stop,
    ) -> None:
        settling = _packed_orders(dive.iterations, NO_DIVE, self._weight, 0)
        orders = settling, _packed_orders(dive.iterations, dive, self._weight, seed), rounds
        seconds = self.own_part(cpu.build, *orders, self._unit, cutoff, generator, stop)
        cpu.book(seconds + generator.kernel_seconds)

    def _own_round(
        self, cpu: Cpu, iterations: int, dive: DiveSettings, last: SiftProgress, seed: int
    ) -> SiftProgress:
        taken_cost, orders = self.taken_cost, _packed_orders(iterations, dive, self._weight, seed)
        packed, seconds = self.own_round(cpu.build, orders, PROGRESS.pack(*last), self._unit)
        cpu.book(seconds)
        progress = SiftProgress(*PROGRESS.unpack(packed))
        self.objective = progress.objective * self._unit / COST_UNITS + taken_cost
        self.shortfall = progress.shortfall * self._unit / COST_UNITS
        return progress


@lru_cache(1024)
def _packed_orders(iterations: int, dive: DiveSettings, weight: float, seed: int) -> bytes:
    """A sifting job of one round, without its memory."""
    orders = dive.orders(_ANY_ROWS, has_sides=False) | Settling(iterations).orders()
    own = {"cutoff": NO_CUTOFF, "dive_cutoff": NO_CUTOFF, "weight": weight, "seed": seed}
    return packed_orders(orders | own)
