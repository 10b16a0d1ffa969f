"""Finds the beam's temperature and pair weight by racing a few of them in each round of passes."""

import math
import random
from typing import NamedTuple

# The first round tries these factors of the usual temperature, each with this pair weight.
_FIRST_ENTRANTS = ((1.15, 1.0), (0.85, 0.75), (0.75, 1.1), (0.55, 0.9))
# Later entrants lie on opposite sides of the favourite, by up to this factor of the temperature.
_WARMTH_SPREAD = 1.25
# Later entrants differ from the favourite's pair weight by up to this.
_WEIGHT_SPREAD = 0.15
# Both spreads shrink by this in each round, down to this share: a wide pass is too dear to waste.
_NARROWING, _LEAST_REACH = 0.65, 0.3
# The pair weight stays in this range.
_WEIGHTS = (0.5, 1.4)
# The favourite moves this share of the way to a round's winner, as one pass is partly luck.
_TRUST = 0.6


class Entrant(NamedTuple):
    warmth: float  # A factor of the usual temperature.
    pair_weight: float


class Race:
    def __init__(self, seed: int) -> None:
        self._rng, self._favourite = random.Random(seed), Entrant(1.0, 1.0)
        self.rounds = 0

    def entrants(self, count: int) -> list[Entrant]:
        """A lone entrant is the favourite."""
        if not self.rounds:
            return [Entrant(*each) for each in _FIRST_ENTRANTS][:count] + self._around(count - 4)
        return [self._favourite] * (count % 2) + self._around(count - count % 2)

    def learn(self, outlooks: dict[Entrant, float]) -> None:
        """The entrant with the least value has won."""
        self.rounds += 1
        winner, known = min(outlooks, key=outlooks.__getitem__), self._favourite
        if outlooks[winner] < max(outlooks.values()):
            self._favourite = Entrant(
                known.warmth * (winner.warmth / known.warmth) ** _TRUST,
                known.pair_weight + (winner.pair_weight - known.pair_weight) * _TRUST,
            )

    def _around(self, count: int) -> list[Entrant]:
        entrants, (least, most) = [], _WEIGHTS
        reach = max(_NARROWING ** (self.rounds - 1), _LEAST_REACH)
        for _ in range(math.ceil(count / 2)):
            angle = self._rng.uniform(0, math.pi)
            for sign in (reach, -reach):
                warmth = self._favourite.warmth * _WARMTH_SPREAD ** (sign * math.cos(angle))
                weight = self._favourite.pair_weight + sign * math.sin(angle) * _WEIGHT_SPREAD
                entrants.append(Entrant(warmth, min(max(weight, least), most)))
        return entrants[: max(count, 0)]
