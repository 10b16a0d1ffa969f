"""A bound on all legal plans, from duals that have only seen some pairings."""

from collections.abc import Iterator

import numpy as np

from gpusa import _native
from gpusa._native import Stop
from gpusa.column_generation.relaxing import Relaxed
from gpusa.core.arrays import Reals
from gpusa.crew.pricing.pricer import PairingPricer
from gpusa.crew.pricing.strategy import PricingStrategy

_QUICK_PASSES, _EXACT_PASSES = 8, 8
# A pairing with a negative reduced cost has many like it. So each exact pass also lowers all legs'
# duals, by this share of what the worst pairing asks for each of its legs, and the next by more.
_FIRST_SLACK, _SLACK_GROWTH = 0.05, 1.8
# No pass follows that could gain less than this share.
_CLOSE = 1e-4


def bounds(
    pricer: PairingPricer, relaxed: Relaxed, strategy: PricingStrategy, stop: Stop
) -> Iterator[tuple[float, Reals]]:
    """Lowers the duals until no legal pairing has a negative reduced cost, or nearly so.

    A best plan has at most one pairing for each leg, so the least reduced cost, times the legs,
    completes the bound of any duals. Only exact pricing says what that is. Yields both.
    """
    columns, duals = relaxed.columns.joined(pricer.artificials), relaxed.duals
    for _ in range(_QUICK_PASSES):
        if stop.reached:
            return
        duals = np.array(_native.price(pricer.rows.model(columns), duals).duals)
        columns = columns.joined(strategy.quick(duals))
    for number in range(_EXACT_PASSES):
        pricing = _native.price(pricer.rows.model(columns), duals)
        found, least = strategy.exact(duals := np.array(pricing.duals))
        if least is None:
            return
        doubt = -least * len(pricer.legs)
        yield pricing.bound - doubt, duals
        if not len(found) or doubt < _CLOSE * pricing.bound:
            return
        per_leg = pricer.rows.model(found).reduced_costs(duals) / np.diff(found.matrix.start)
        slack = -per_leg.min() * min(_FIRST_SLACK * _SLACK_GROWTH**number, 1)
        columns, duals = columns.joined(found), duals - slack * pricer.is_leg
