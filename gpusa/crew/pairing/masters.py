"""Makes a plan's master LPs, each from the best duals so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusa._native import ColumnSet
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.master import tuning as master_tuning
from gpusa.colgen.pricer import Generator
from gpusa.colgen.relaxing import Relaxed, relax
from gpusa.core.parameters import tunable
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.engine.context import Context


class PlanLpParameters(NamedTuple):
    # With more per leg the duals differ less, and their box is tightened.
    few_connections: int = 5
    # Up to this multiple of those connections.
    most_crowding: int = 3
    # The box shrinks with this power of that multiple.
    crowding_power: float = 1.7
    # Widens the box where limits on bases make some legs far dearer.
    limits_widening: int = 6
    # PDHG's primal weight there.
    limits_weight: float = 4.0
    # Of the time left, what an LP of the whole timetable may take.
    lp_time_share: float = 0.25


tuning = tunable(PlanLpParameters)


class Masters:
    def __init__(
        self, pricer: PairingPricer, context: Context, on_round: Callable[[], None]
    ) -> None:
        tuned = tuning()
        self._pricer, self._context, self._on_round = pricer, context, on_round
        self.duals = np.zeros(len(pricer.is_leg))
        self.duals[pricer.is_leg] = pricer.flying * pricer.plan_rows.needs_crew
        self.unit = 1000.0  # A pairing's typical cost, until a plan shows it.
        self._standing = pricer.artificials
        crowding = np.clip(pricer.mean_connections / tuned.few_connections, 1, tuned.most_crowding)
        self._radius = master_tuning().radius / float(crowding) ** tuned.crowding_power
        self._weight = master_tuning().weight
        if not pricer.is_leg.all():
            self._radius, self._weight = self._radius * tuned.limits_widening, tuned.limits_weight

    def keep(self, columns: ColumnSet) -> None:
        """In every master from now on."""
        self._standing = self._standing.joined(columns)

    def of(self, columns: ColumnSet) -> RestrictedMaster:
        start = self._pricer.rows, self._standing, self.unit, self.duals
        master = RestrictedMaster(*start, self._radius, self._weight)
        master.add(columns)
        return master

    def generator(self, strategy: PricingStrategy, are_rough: bool = False) -> Generator:
        return strategy.mixed(self.duals, self.unit, are_rough)

    def settled(self, master: RestrictedMaster, generate: Generator) -> Relaxed:
        until = (1 - tuning().lp_time_share) * self._context.stop.seconds_left
        with self._context.phases.of("lp"):
            return relax(master, generate, until, self._context, self._on_round)
