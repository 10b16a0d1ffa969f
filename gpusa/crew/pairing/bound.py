"""A Lagrangian bound on all legal plans, from duals that have only seen some pairings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Stop
from gpusa.colgen.relaxing import Relaxed
from gpusa.core.arrays import Reals
from gpusa.core.parameters import tunable
from gpusa.crew.pairing.pricing.pricer import PairingPricer, Penalties
from gpusa.crew.pairing.pricing.strategy import PricingStrategy


class BoundParameters(NamedTuple):
    # Of quick pricing, each of which lowers the duals.
    quick_passes: int = 8
    # The most of exact pricing that follow. Each gives a bound.
    exact_passes: int = 8
    # Each also lowers all duals by this share of the worst reduced cost per leg.
    first_slack: float = 0.05
    # That share grows by this from pass to pass.
    slack_growth: float = 1.8
    # No pass follows that could gain less than this share of the bound.
    close: float = 1e-4


tuning = tunable(BoundParameters)


class Bound(NamedTuple):
    value: float
    duals: Reals
    penalties: Penalties = ()


def bounds(
    pricer: PairingPricer, relaxed: Relaxed, strategy: PricingStrategy, cost: float, stop: Stop
) -> Iterator[Bound]:
    """Lowers the duals until no legal pairing has a negative reduced cost, or nearly so.

    The least reduced cost, times the most pairings in a plan of at most that cost, completes the
    bound of any duals. Only exact pricing says what that is.
    """
    tuned = tuning()
    columns, duals = relaxed.columns.joined(pricer.artificials), relaxed.duals
    for _ in range(tuned.quick_passes):
        if stop.reached:
            return
        duals = np.array(_native.price(columns.in_model(pricer.rows), duals).duals)
        columns = columns.joined(strategy.quick(duals))
    for number in range(tuned.exact_passes):
        pricing = _native.price(columns.in_model(pricer.rows), duals)
        found, least = strategy.relaxed(duals := np.array(pricing.duals))
        if least is None:
            return
        doubt = -least * pricer.most_pairings(cost)
        yield Bound(pricing.bound - doubt, duals)
        if not len(found) or doubt < tuned.close * (pricing.bound - pricer.unflyable_cost):
            return
        per_leg = found.in_model(pricer.rows).reduced_costs(duals) / np.diff(found.start)
        slack = -per_leg.min() * min(tuned.first_slack * tuned.slack_growth**number, 1)
        columns, duals = columns.joined(found), duals - slack * pricer.is_leg
