"""Rounds of pricing and of the LP, until its value settles."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa._native import ColumnSet
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.core.arrays import Reals
from gpusa.core.parameters import tunable
from gpusa.engine.context import Context


class RootParameters(NamedTuple):
    # Of the LP, between two pricings.
    iterations: int = 100
    # It ends once its value has moved by less than this share.
    settled: float = 2e-4
    # Over so many rounds.
    settled_rounds: int = 6
    # Or after so many in all.
    most_rounds: int = 300
    # Of the running mean of the duals, which swing about within their boxes.
    dual_memory: float = 0.8


tuning = tunable(RootParameters)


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
    """It also ends with `until` seconds left."""
    tuned = tuning()
    values, duals, stop = [], master.duals(), context.stop
    while True:
        context.perform(
            partial(master.price_and_solve, generate=generate, iterations=tuned.iterations)
        )
        values.append(master.objective + master.shortfall)
        duals = tuned.dual_memory * duals + (1 - tuned.dual_memory) * master.duals()
        on_round()
        recent = values[-tuned.settled_rounds :]
        is_steady = np.ptp(recent) <= tuned.settled * abs(recent[-1])
        is_settled = is_steady and len(recent) == tuned.settled_rounds
        if (
            is_settled
            or len(values) == tuned.most_rounds
            or stop.seconds_left < until
            or stop.reached
        ):
            return Relaxed(master.columns(), duals, values[-1], bool(is_settled))
