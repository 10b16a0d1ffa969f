"""The legs that no legal pairing can fly, and why."""

from collections.abc import Callable

import numpy as np

from gpusa._native import ColumnSet, Stop
from gpusa.core.arrays import Mask, Reals
from gpusa.crew.pairing.pricing.pricer import PairingPricer

# Far above what any pairing costs.
_PRIZE = 1e13


def find_unflyable(
    pricer: PairingPricer,
    suspects: Mask,
    threads: int,
    stop: Stop,
    keep: Callable[[ColumnSet], None],
) -> tuple[Mask, Mask] | None:
    """Any pairing may ride all its other legs. So while the suspects carry a prize and the others
    may only be ridden, exact pricing finds a pairing if any suspect has one. Those go to `keep`.
    Only what a crew under way has flown cannot be ridden instead.

    Returns those that the rules exclude and those that only vetoes do, or None if it is stopped.
    """

    def prizes(legs: Mask, others: float = -np.inf) -> Reals:
        duals = np.zeros(len(pricer.is_leg))
        duals[: len(legs)] = np.select([legs, pricer.plan_rows.is_history], [_PRIZE, 0], others)
        return duals

    def without(legs: Mask, found: ColumnSet) -> Mask:
        left: Mask = legs & (pricer.activity(found)[: len(legs)] == 0)
        return left

    # A user may veto a ride, and accept the same pairing with that leg flown.
    others = 0 if pricer.accept else -np.inf
    while pricer.has_vetoes and suspects.any():
        if not len(
            found := pricer.cheapest(prizes(suspects, others), threads, stop, is_near=False)
        ):
            break
        keep(found)
        suspects = without(suspects, found)
    excluded = suspects
    while excluded.any():
        found, least = pricer.exact(prizes(excluded), threads, stop)
        if least is None:
            return None
        if not len(found):
            break
        if not pricer.has_vetoes:
            keep(found)
        excluded = without(excluded, found)
    vetoed = suspects & ~excluded & pricer.has_vetoes
    if vetoed.any():
        if (listed := pricer.all_below(prizes(vetoed, others), threads, stop, -_PRIZE / 2)) is None:
            return excluded, vetoed & False  # Too many to ask about, so nothing is known of those.
        best = listed.in_model(pricer.rows).best_per_row(listed.costs, 3)
        keep(listed.take(np.flatnonzero(best)))
        vetoed = without(vetoed, listed)
    return excluded, vetoed
