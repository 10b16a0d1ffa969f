"""One pass of the beam, from no column to whole solutions."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusa._native import Beam, BeamProblem, Model, Stop
from gpusa.backends.base import Device, Spent, Task
from gpusa.core.arrays import Ints, Reals

# The temperature is this share of what the gap comes to for each column of the best solution.
_GAP_SHARE = 0.9
# The temperature is at most this share of the median reduced cost, as the first gaps are too wide.
_MOST_MEDIAN_SHARE = 0.75
# The temperature is at least this share of the reduced cost that as many columns as rows stay
# below. A colder LP would hardly be smooth.
_LEAST_RANK_SHARE = 0.4
# So many children are evaluated for each node of the width, and so many get more iterations.
_CHILDREN, _REFINED = 2.0, 1.25
# A child is ranked as if dearer by this x the temperature x -ln(its column's level).
_BOLDNESS = 1.5
# The range of a child's iterations.
_ITERATIONS = (6, 12)
# The range of the columns that thinning leaves in a row.
_CROWDS = (12, 80)
# The work that is left shrinks with this power of the rows that are left.
_FRONT_LOADING = 2.2


class BeamSettings(NamedTuple):
    """As in gpusa/native/beam/beam.h."""

    width: int
    temperature: float
    pair_weight: float
    crowd: float
    children: float
    refined: float
    child_iterations: int
    refining_iterations: int
    boldness: float
    leeway: float = 0.0
    seed: int = 0

    @classmethod
    def suiting(cls, model: Model, width: int, temperature: float, weight: float) -> "BeamSettings":
        """A long column moves the duals more when it is taken, and thins its rows more."""
        length = len(model.rows) / model.column_count
        iterations = round(min(max(3.5 + length / 2, _ITERATIONS[0]), _ITERATIONS[1]))
        crowd = min(max(5 * length - 12, _CROWDS[0]), _CROWDS[1])
        shape = _CHILDREN, _REFINED, iterations, iterations + 2, _BOLDNESS
        return cls(width, temperature, weight, crowd, *shape)


class ReducedCosts(NamedTuple):
    """The scale of a problem's reduced costs. Unlike its costs, they hold no constant."""

    low: float
    median: float

    @classmethod
    def of(cls, reduced: Reals, rows: int) -> "ReducedCosts":
        positive = reduced[reduced > 1e-6 * np.abs(reduced).sum() / max(len(reduced), 1)]
        if not len(positive):
            return cls(1.0, 1.0)
        ranks = [min(rows, len(positive) // 4), len(positive) // 2]
        return cls(*np.partition(positive, ranks)[ranks].tolist())

    def temperature(self, gap_per_column: float) -> float:
        warm = min(_GAP_SHARE * gap_per_column, _MOST_MEDIAN_SHARE * self.median)
        return max(warm, _LEAST_RANK_SHARE * self.low)


class Pass:
    """Only its own task changes it. Another thread may set `width` and `cutoff` at any time."""

    def __init__(self, problem: Callable[[], BeamProblem], settings: BeamSettings) -> None:
        self._problem, self._settings = problem, settings
        self.width, self.cutoff = settings.width, math.inf
        self.done = 0.0  # The share of a whole pass's work, were its width to stay the same.
        self.breadth = 0.0  # The sum of each such share, times the width that it was done at.
        self.host_seconds = 0.0  # Outside the kernel, where only one thread works.
        self.outlook = math.inf  # What its best solution costs, or about what one would have.
        self.solutions: list[Ints] = []
        self.has_ended = False

    def run(self, device: Device, stop: Stop) -> Task[None]:
        beam = Beam(self._problem(), *self._settings, device.group_nodes, device.beam_blocks)
        while True:
            before, width = time.thread_time(), self.width
            beam.set_width(width)
            evaluation = beam.advance(self.cutoff, stop)
            self.host_seconds += time.thread_time() - before
            self.solutions = beam.solutions()
            if evaluation is None:
                self.outlook, self.has_ended = beam.outlook, True
                self.breadth, self.done = self.breadth + (1 - self.done) * width, 1.0
                return
            yield Spent(beam.take_host_work())
            yield from device.run_packet(evaluation)
            done = max(1 - (1 - beam.progress) ** _FRONT_LOADING, self.done)
            self.breadth, self.done = self.breadth + (done - self.done) * width, done
