"""The restricted master LP, and a dive that generates more columns as it goes.

Its duals are stabilised by the boxstep method (Marsten, Hogan and Blankenship, 1975).
"""

import math
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusa import _native
from gpusa._native import ColumnSet, Master, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import Cpu
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import Reals
from gpusa.core.parameters import tunable
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.first_order import NO_CUTOFF, FirstOrderLp, Settling
from gpusa.solver.lp.sifting import COST_UNITS, PROGRESS, Phase, Progress
from gpusa.solver.lp.tiled_model import TiledModel

# Takes a dual for each row, which is minus infinity for one that is full. Returns new columns.
Generator = Callable[[Reals], ColumnSet]
# Makes a task for some device, runs it there and returns its value.
Perform = Callable[[Callable[[Device], Task[Any]]], Any]
_ANY_ROWS = 1 << 30


class MasterParameters(NamedTuple):
    # The cheapest unused columns per open row that outlive a round.
    kept_per_row: float = 1.5
    # A tighter box keeps more, by this power: many columns are nearly as good.
    kept_power: float = 0.4
    # Of the box around the duals, in typical costs. It is tight: most columns are missing.
    radius: float = 0.008
    # PDHG's primal weight. A tight box has small reduced costs, and needs long primal steps.
    weight: float = 0.45
    # How often a dive's step is priced and solved again, while rows are unmet.
    most_repeats: int = 4
    # Unmet: worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.02
    # Added to the primal values that a dive ranks by, so that dives differ.
    noise: float = 0.03
    # A dive is late once it is behind by this share of its time.
    grace: float = 0.05
    # A late dive lengthens each step by this factor.
    haste: float = 1.25
    # Up to this share of the columns still needed.
    most_step_share: float = 0.5


tuning = tunable(MasterParameters)


def on_device(device: Device, stop: Stop) -> Perform:
    return lambda task_on: device.perform(task_on(device), stop)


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
        perform: Perform | Cpu,
        stop: Stop,
        radius: float | None = None,
        weight: float | None = None,
    ) -> None:
        """With a `Cpu`, the rounds run on the calling thread, nearly without Python's lock."""
        tuned = tuning()
        radius, self._weight = radius or tuned.radius, weight or tuned.weight
        kept_per_row = tuned.kept_per_row * (tuned.radius / radius) ** tuned.kept_power
        super().__init__(rows, artificials, unit, duals, radius, kept_per_row)
        self._unit, self._perform, self._stop = unit, perform, stop
        # Of the LP over these columns: its cost, and what the rows that it misses are worth.
        self.objective = self.shortfall = math.inf

    def solve(self, iterations: int) -> None:
        """One round of the first-order LP, after which the dear columns go."""
        self._round(iterations, NO_DIVE, Progress(), 0)

    def dive(
        self,
        generate: Generator,
        share: float,
        iterations: int,
        seed: int,
        seconds: float = math.inf,
    ) -> None:
        """Takes the columns that the LP favours, until no row wants one. It is the solver's dive,
        with new columns for each round, and longer steps while it is behind for the seconds."""
        tuned = tuning()
        settings = DiveSettings(
            share,
            iterations,
            tuned.noise,
            most_repeats=tuned.most_repeats,
            shortfall_per_column=tuned.shortfall_per_column,
            may_step_back=False,
        )
        started, rows, progress, haste = time.monotonic(), self.open_rows, Progress(), 1.0
        while not self._stop.reached:
            progress = self._round(iterations, settings, progress, seed)
            if progress.phase != Phase.BEGIN_ROUND or not (left := self.open_rows):
                return
            if not progress.repeats:
                # The last rows take many small steps, so the schedule is the root of the rows left.
                due = seconds * (1 - math.sqrt(left / max(rows, 1)) + tuned.grace)
                is_late = time.monotonic() - started > due
                haste *= tuned.haste ** (1 if is_late else -1)
                haste = min(max(haste, 1), tuned.most_step_share / share)
                repeats = 0 if is_late else tuned.most_repeats
                settings = settings._replace(share=haste * share, most_repeats=repeats)
            self.add(generate(self.prices()))

    def _round(self, iterations: int, dive: DiveSettings, last: Progress, seed: int) -> Progress:
        if isinstance(self._perform, Cpu):
            return self._own_round(self._perform, iterations, dive, last, seed)
        model = self.model()
        if not model.column_count:
            self.objective, self.shortfall = self.taken_cost, 0.0
            return Progress(phase=Phase.ENDED)
        tiled = TiledModel(model, self._unit)

        def round_on(device: Device) -> Task[FirstOrderLp]:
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
            return lp

        lp: FirstOrderLp = self._perform(round_on)
        state, count = lp.state, lp.progress.columns
        self.objective, self.shortfall = lp.objective + self.taken_cost, lp.shortfall
        working, fixed = (
            (state.positions[:count], state.primal[:count]),
            _native.marked_positions(state.taken),
        )
        self.end_round(tiled.tiles, state.duals, *working, fixed, dive is not NO_DIVE)
        return lp.progress

    def _own_round(
        self, cpu: Cpu, iterations: int, dive: DiveSettings, last: Progress, seed: int
    ) -> Progress:
        taken_cost, orders = self.taken_cost, _packed_orders(iterations, dive, self._weight, seed)
        packed, seconds = self.own_round(cpu.build, orders, PROGRESS.pack(*last), self._unit)
        cpu.book(seconds)
        progress = Progress(*PROGRESS.unpack(packed))
        self.objective = progress.objective * self._unit / COST_UNITS + taken_cost
        self.shortfall = progress.shortfall * self._unit / COST_UNITS
        return progress


@lru_cache(1024)
def _packed_orders(iterations: int, dive: DiveSettings, weight: float, seed: int) -> bytes:
    """A sifting job of one round, without its memory."""
    struct = job_struct("sift_and_dive")
    values = dict.fromkeys(struct.names, 0) | dict.fromkeys(struct.array_types)
    orders = dive.orders(_ANY_ROWS, has_sides=False) | Settling(iterations).orders()
    own = {"cutoff": NO_CUTOFF, "dive_cutoff": NO_CUTOFF, "weight": weight, "seed": seed}
    return struct.pack_on_host(values | orders | own)
