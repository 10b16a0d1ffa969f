"""Rounds of pricing and of the LP, until its value settles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusa._native import Stop
from gpusa.column_generation.column_set import ColumnSet
from gpusa.column_generation.master import Generator, RestrictedMaster
from gpusa.core.arrays import Reals

_ITERATIONS = 100
# It ends once its value has moved by less than this share over so many rounds.
_SETTLED, _SETTLED_ROUNDS, _MOST_ROUNDS = 2e-4, 6, 300
# The duals swing about within their boxes, so a running mean with this memory is the better guess.
_DUAL_MEMORY = 0.8


class Relaxed(NamedTuple):
    columns: ColumnSet
    duals: Reals
    value: float  # An estimate, and no bound.
    is_settled: bool


def relax(
    master: RestrictedMaster,
    generate: Generator,
    until: float,
    stop: Stop,
    on_round: Callable[[], None],
) -> Relaxed:
    """It also ends with `until` seconds left."""
    values, duals = [], master.duals.copy()
    while True:
        master.add(generate(master.prices))
        master.solve(_ITERATIONS)
        values.append(master.objective + master.shortfall)
        duals = _DUAL_MEMORY * duals + (1 - _DUAL_MEMORY) * master.duals
        on_round()
        recent = values[-_SETTLED_ROUNDS:]
        is_settled = len(recent) == _SETTLED_ROUNDS and np.ptp(recent) <= _SETTLED * recent[-1]
        if is_settled or len(values) == _MOST_ROUNDS or stop.seconds_left < until or stop.reached:
            return Relaxed(master.columns, duals, values[-1], bool(is_settled))
