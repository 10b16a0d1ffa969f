"""A pairing as a user's `accept` sees it."""

from functools import cached_property
from typing import NamedTuple

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.result import Pairing


class TakenLeg(NamedTuple):
    name: str
    origin: str
    destination: str
    departs: int  # In minutes from the first day's midnight, on one clock.
    arrives: int
    aircraft: str
    is_deadhead: bool


class Candidate(Pairing):
    _checker: PlanChecker

    def __init__(self, pairing: Pairing, checker: PlanChecker) -> None:
        vars(self).update(vars(pairing), _checker=checker)

    @cached_property
    def duties(self) -> list[list[TakenLeg]]:
        return [
            [TakenLeg(*leg[:5], leg.aircraft, ridden) for leg, ridden in duty]
            for duty in self._checker.assess(self).duties
        ]
