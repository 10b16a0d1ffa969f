"""Makes a plan's master LPs, each from the best duals so far."""

from collections.abc import Callable

import numpy as np

from gpusa._native import ColumnSet
from gpusa.colgen.master import RADIUS, WEIGHT, RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.colgen.relaxing import Relaxed, relax
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.engine.context import Context

# With more connections per leg than this the duals differ less, so their box is tightened.
_FEW_CONNECTIONS = 5
# Crowding is a leg's connections in multiples of _FEW_CONNECTIONS. It counts up to this.
_MOST_CROWDING = 3
# The box around the duals shrinks with this power of the crowding.
_CROWDING_POWER = 1.7
# Widens the box around the duals where limits on bases make some legs far dearer.
_LIMITS_WIDENING = 6
# PDHG's primal weight where the bases have limits.
_LIMITS_WEIGHT = 4.0
# The share of the time left that an LP of the whole timetable may take.
_LP_TIME_SHARE = 0.25


class Masters:
    def __init__(
        self, pricer: PairingPricer, context: Context, on_round: Callable[[], None]
    ) -> None:
        self._pricer, self._context, self._on_round = pricer, context, on_round
        self.duals = np.zeros(len(pricer.is_leg))
        self.duals[pricer.is_leg] = pricer.flying * pricer.plan_rows.needs_crew
        self.unit = 1000.0  # A pairing's typical cost, until a plan shows it.
        self._standing = pricer.artificials
        crowding = np.clip(pricer.mean_connections / _FEW_CONNECTIONS, 1, _MOST_CROWDING)
        self._radius = RADIUS / float(crowding) ** _CROWDING_POWER
        self._weight = WEIGHT
        if not pricer.is_leg.all():
            self._radius, self._weight = self._radius * _LIMITS_WIDENING, _LIMITS_WEIGHT

    def keep(self, columns: ColumnSet) -> None:
        """Puts these columns into every master from now on."""
        self._standing = self._standing.joined(columns)

    def of(self, columns: ColumnSet) -> RestrictedMaster:
        start = self._pricer.rows, self._standing, self.unit, self.duals
        master = RestrictedMaster(*start, self._radius, self._weight)
        master.add(columns)
        return master

    def generator(self, strategy: PricingStrategy, are_rough: bool = False) -> Generator:
        return strategy.mixed(self.duals, self.unit, are_rough)

    def settled(self, master: RestrictedMaster, generate: Generator) -> Relaxed:
        until = (1 - _LP_TIME_SHARE) * self._context.stop.seconds_left
        with self._context.phases.of("lp"):
            return relax(master, generate, until, self._context, self._on_round)
