"""Rounds of pricing and of the LP, until its value settles."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa._native import ColumnSet
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.core.arrays import Reals
from gpusa.engine.context import Context

# Iterations of the LP between two pricings.
_ITERATIONS = 100
# The LP has settled once its value has moved by less than this share in its last rounds.
_SETTLED = 2e-4
# How many last rounds are looked at to decide whether the LP has settled.
_SETTLED_ROUNDS = 6
# An LP that does not settle ends after so many rounds.
_MOST_ROUNDS = 300
# The weight of the past in the running mean of the duals, which swing about within their boxes.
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
    context: Context,
    on_round: Callable[[], None],
) -> Relaxed:
    """Prices and solves until the LP settles, or only `until` seconds are left."""
    values, duals, stop = [], master.duals(), context.stop
    while True:
        context.perform(partial(master.price_and_solve, generate=generate, iterations=_ITERATIONS))
        values.append(master.objective + master.shortfall)
        duals = _DUAL_MEMORY * duals + (1 - _DUAL_MEMORY) * master.duals()
        on_round()
        recent = values[-_SETTLED_ROUNDS:]
        is_steady = np.ptp(recent) <= _SETTLED * abs(recent[-1])
        is_settled = is_steady and len(recent) == _SETTLED_ROUNDS
        if is_settled or len(values) == _MOST_ROUNDS or stop.seconds_left < until or stop.reached:
            return Relaxed(master.columns(), duals, values[-1], bool(is_settled))
