"""Roulette-wheel selection of operators, weighted by each one's recent gain per unit of work."""

import random
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

Operator = TypeVar("Operator", bound=Hashable)
# The share of the work that is spread evenly, so that an operator that begins to pay is noticed.
_EVEN_SHARE = 0.35
# Gains fade to a third over this share of all work so far: early ones are easy.
_MEMORY = 0.3


@dataclass
class _Account:
    mean_work: float
    gain: float = 0.0
    work: float = 0.0


class RouletteWheel(Generic[Operator]):
    """Any thread may draw, as long as none learns meanwhile."""

    def __init__(self, expected_work: Mapping[Operator, float]) -> None:
        self._accounts = {operator: _Account(work) for operator, work in expected_work.items()}
        self.work = 0.0

    def draw(self, rng: random.Random, is_allowed: Callable[[Operator], bool]) -> Operator:
        """One of the allowed operators, or any if none is allowed."""
        accounts = self._accounts.values()
        rates = [each.gain / (each.work + each.mean_work) for each in accounts]
        total, even = sum(rates) or 1.0, _EVEN_SHARE / len(rates)
        shares = (even + (1 - _EVEN_SHARE) * rate / total for rate in rates)
        weights = [share / each.mean_work for share, each in zip(shares, accounts, strict=True)]
        allowed = [
            weight * is_allowed(each) for weight, each in zip(weights, self._accounts, strict=True)
        ]
        return rng.choices(list(self._accounts), allowed if any(allowed) else weights)[0]

    def learn(self, operator: Operator, gain: float, work: float) -> None:
        self.work += work
        fading = 1 / (1 + work / (_MEMORY * self.work))
        for each in self._accounts.values():
            each.gain, each.work = fading * each.gain, fading * each.work
        account = self._accounts.get(operator) or _Account(work)
        account.gain, account.work = account.gain + gain, account.work + work
        account.mean_work += (work - account.mean_work) / 4
