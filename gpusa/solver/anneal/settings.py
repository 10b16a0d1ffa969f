"""Each focused chain's constants. They are spread over the chains and follow what succeeds."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gpusa.backends.base import Array
from gpusa.core.arrays import Mask, Reals
from gpusa.solver.anneal.focused_layout import Focused

# Powers of two, in order: temperature, first weight and increment as shares of the energy scale,
# the increment's growth with the weight, and the share of a weight that a solution takes away.
# The last three are the side rows' increment, its growth, and the most open rows to draw them.
# The low ends suit airline problems; routing problems and puzzles want the high ones.
_LOW = np.array([-3.5, -3.5, -8.5, -10.0, -5.0, -6.0, -11.0, 0.0])
_HIGH = np.array([0.5, 1.0, -3.0, -4.0, -2.0, 0.0, -4.0, 5.0])
# Heirs of successful chains may drift this far.
_LOWEST = _LOW - 2
_HIGHEST = _HIGH + np.array([4, 4, 2, 1, 0.5, 4, 1, 2])
# The share of the chains that mutate a recent winner's settings. The others draw new ones.
_HEIR_SHARE = 0.7
# How many winners' settings are kept. With fewer, chains follow the latest epoch more closely.
_REMEMBERED_WINNERS = 6
# Until there is a solution, one chain in so many cares only for cover.
_COVER_SEEKER_PERIOD = 4
# Each epoch raises the first row weight of the chains that seek cover by this power of two.
_COVER_RAISE = 2
# The first row weight of the chains that seek cover rises to at most this power of two.
_MOST_COVER_POWER = 8


class Drawn(NamedTuple):
    powers: Reals
    warm: Mask
    rows: Array  # Each chain's FocusedSettings, as the kernel reads them.


class Settings:
    """Any thread may draw, as long as none learns meanwhile."""

    def __init__(self) -> None:
        self._winners: deque[Reals] = deque(maxlen=_REMEMBERED_WINNERS)
        self._has_solved, self._epochs = False, 0

    def draw(self, chains: int, focused: Focused, warm: float, rng: Generator) -> Drawn:
        """A share `warm` of the chains begins at the start."""
        powers = rng.uniform(_LOW, _HIGH, (chains, len(_LOW)))
        if self._winners:
            heirs = np.flatnonzero(rng.random(chains) < _HEIR_SHARE)
            parents = np.array(self._winners)[rng.integers(len(self._winners), size=len(heirs))]
            mutated = parents + rng.uniform(-1, 1, parents.shape)
            powers[heirs] = np.clip(mutated, _LOWEST, _HIGHEST)
        if not self._has_solved:
            powers[::_COVER_SEEKER_PERIOD, 1] = min(
                _COVER_RAISE * (1 + self._epochs), _MOST_COVER_POWER
            )
        is_warm = rng.random(chains) < warm
        values = np.exp2(powers)
        # The temperature is multiplied by noise of up to 2^11.
        energies = np.clip(
            values[:, [0, 1, 2, 5]] * focused.typical_energy, 1, min(focused.cap, 2**19)
        )
        columns = (
            energies[:, :3],
            1024 * values[:, 3],
            1024 * (1 - values[:, 4]),
            energies[:, 3],
            1024 * values[:, 6],
            values[:, 7],
            is_warm,
        )
        return Drawn(powers, is_warm, np.column_stack(columns).astype(np.int32))

    def learn(self, drawn: Drawn, records: Array) -> None:
        """Remembers the best cold chain, and a warm one if it beat the other warm ones."""
        self._has_solved |= bool(records[:, 0].min() == 0)
        self._epochs += 1
        for group in (np.flatnonzero(~drawn.warm), np.flatnonzero(drawn.warm)):
            order = group[np.lexsort((records[group, 1], records[group, 0]))]
            if len(order) > 1 and np.any(records[order[0]] != records[order[-1]]):
                self._winners.extend(drawn.powers[order[: 1 + min(len(order) // 64, 2)]])
