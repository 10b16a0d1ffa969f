"""The rows of a plan: the legs that may be flown, and then the bases' limits."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpusa._native import ColumnSet
from gpusa.colgen.master import rows_alone
from gpusa.core.arrays import Mask
from gpusa.crew.plans.check import BaseUse
from gpusa.crew.plans.duties import Assessment
from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.timetable import PRIVATE, Need, Timetable
from gpusa.model.prepare.binary_form import PARTITION, SIDE


@dataclass
class Premises:
    """What is settled before the search, and what an earlier plan adds to the costs."""

    locked: list[Assessment] = field(default_factory=list)
    missed_total: float = 0  # The price of the legs that have departed without a crew.
    change_total: float = 0  # The price of the changes that every plan makes.
    # These two are by leg. The first prices leaving it open, for those that stand for a crew under
    # way. The second is paid by whatever covers it, but for the pairings that stay unchanged.
    abandoning: dict[str, float] = field(default_factory=dict)
    change_fees: dict[str, float] = field(default_factory=dict)
    unchanged: list[Pairing] = field(default_factory=list)


class _Limit(NamedTuple):
    room: float
    price: float


class PlanRows:
    def __init__(self, timetable: Timetable, rules: Rules, premises: Premises) -> None:
        """What the locked pairings fly has no row, and what they use is off the limits."""
        locked = premises.locked
        flown = {
            leg.name for each in locked for duty in each.duties for leg, rides in duty if not rides
        }
        self.legs = [
            leg
            for leg in timetable.legs
            if leg.need is not Need.RIDE_ONLY and leg.day >= 0 and leg.name not in flown
        ]
        self.locked_cost = math.fsum(each.cost for each in locked) + premises.missed_total
        self.fixed_cost = self.locked_cost + premises.change_total
        self._limits: list[_Limit] = []
        use, days = BaseUse.of(locked), range(len(timetable.days))
        # By base, and for crews by day. It is -1 where there is no limit.
        self.of_credit = {
            base: self._row(
                rules.max_credit.get(base, math.inf) - use.credit.get(base, 0),
                rules.over_credit_cost.get(base),
            )
            for base in rules.bases
        }
        self.of_crews = {
            base: [
                self._row(
                    rules.crews_on(base, day) - use.crews[base, day],
                    rules.over_crews_cost.get(base),
                )
                for day in days
            ]
            for base in rules.bases
        }
        count = len(self.legs)
        upper = np.append(np.ones(count), [limit.room for limit in self._limits])
        self.is_leg: Mask = np.arange(len(upper)) < count
        kinds = np.where(self.is_leg, PARTITION, SIDE).astype(np.uint8)
        self.model = rows_alone(np.where(self.is_leg, 1.0, -np.inf), upper, kinds)
        prices = np.append(np.full(count, np.inf), [limit.price for limit in self._limits])
        self.model.set_prices(np.full(len(upper), np.inf), prices, 0)
        self.needs_crew: Mask = np.array([leg.need is Need.CREW for leg in self.legs], bool)
        self.is_history: Mask = np.array([PRIVATE in leg.name for leg in self.legs], bool)
        self.change_fees, abandoning = (
            np.array([prices.get(leg.name, 0.0) for leg in self.legs], float)
            for prices in (premises.change_fees, premises.abandoning)
        )
        self._crews = np.flatnonzero(abandoning).astype(np.uint64)
        # One for each leg, which leaves it uncovered. They have no hops.
        self.artificials = ColumnSet(
            np.where(self.needs_crew, float(rules.uncovered_cost), abandoning) + self.change_fees,
            np.arange(count + 1),
            np.arange(count),
            np.ones(count),
            np.arange(count, dtype=np.uint64),
        )

    def cost_of(self, columns: ColumnSet) -> float:
        """Without the fixed cost. It is infinite if they exceed a limit that has no price, or
        leave a crew under way where it is."""
        if len(self._crews) and np.isin(self._crews, columns.keys).any():
            return math.inf
        excess = columns.activity(len(self.is_leg)) - self.model.upper
        over = np.flatnonzero(excess > 1e-6)
        return math.fsum(np.append(columns.costs, excess[over] * self.model.over_cost[over]).data)

    def _row(self, room: float, price: float | None) -> int:
        if room == math.inf or price == 0:
            return -1
        if room < 0 and price:
            self.fixed_cost -= room * price
        self._limits.append(_Limit(max(room, 0), math.inf if price is None else price))
        return len(self.legs) + len(self._limits) - 1
