"""The compiled rules as the pricing kernels read them: see kernels/pairings/job.cuh."""

import numpy as np
from numpy.typing import ArrayLike

from gpusa.backends.base import Array
from gpusa.core.arrays import Ints, owners_of, starts_of
from gpusa.crew.pairing.pricing.compiled import CompiledRules
from gpusa.crew.pairing.pricing.departures import FAR, int32s

# Legs are padded to a multiple of every device's tile.
WIDEST_TILE = 32
# What the kernels' 16-bit fields and a few hundred megabytes can hold. Beyond these, heuristic
# pricing passes over the longest duties and pairings, and exact pricing has to find them.
_MOST_DUTY_MINUTES = 16_000
_MOST_WIDTH = 32_000
_MOST_CELLS = 3e7
_MOST_LEGS = 12
_MOST_DUTIES = 12
# Where a rest grows with its duty, a crew's next departure is one of these: shares of the way from
# the first after the shortest rest to the first after the longest.
_REST_STEPS = (0, 0.2, 0.5, 1)


class Band:
    def __init__(self, compiled: CompiledRules) -> None:
        legs, limits = compiled.legs, compiled.limits
        self._compiled, self._count = compiled, legs.count
        self.padded = padded = -(-legs.count // WIDEST_TILE) * WIDEST_TILE
        self.longest_duty = min(limits.longest_duty, _MOST_DUTY_MINUTES)
        while self.longest_duty > 0 and self._is_too_large():
            self.longest_duty = int(0.9 * self.longest_duty)
        self.most_duties = min(limits.most_duties, _MOST_DUTIES)
        hop = int((compiled.connections.earliest_onward - legs.departs).min())
        self.most_legs = min(limits.most_legs, 1 + self.longest_duty // hop, _MOST_LEGS)
        steps = _REST_STEPS if limits.break_beyond_duty > -FAR else _REST_STEPS[:1]
        self.ending_bits = len(steps).bit_length() - 1
        later, earlier = self._links(legs.later), np.full(padded + 1, -1, np.int32)
        earlier[later] = np.arange(padded)
        self.arrays: dict[str, Array] = {
            "departs": self.filled(legs.departs, legs.departs[-1]),
            "arrives": self.filled(legs.arrives, legs.departs[-1]),
            "origins": self.filled(legs.origins, -1),
            "destinations": self.filled(legs.destinations, -1),
            "earlier": earlier[:padded],
            "airport_start": int32s(starts_of(np.bincount(legs.origins, minlength=legs.airports))),
            "departures": int32s(legs.in_line),
            **self._feeders(),
            **self._endings(steps),
        }

    def filled(self, values: Array, padding: ArrayLike) -> Array:
        return np.append(values, np.full(self.padded - self._count, padding, values.dtype))

    def duty_limits(self, clock: int) -> dict[str, Array]:
        """The kernel counts ridden legs too, which errs on the safe side."""
        limits = self._compiled.clocks[clock]
        landings = limits.landings.reshape(-1, self._count)
        by_leg = [self.filled(landings[: k + 1][-1], 0) for k in range(self.most_legs)]
        return {
            "flying_limits": self.filled(limits.flying, 0),
            "landing_limits": np.concatenate(by_leg),
        }

    def widths(self, tile: int) -> Ints:
        """For each tile of so many legs: how many legs its duties can end with."""
        departs, firsts = self._compiled.legs.departs, np.arange(0, self.padded, tile)
        latest = departs[np.minimum(firsts + tile, len(departs)) - 1] + self.longest_duty
        ends = departs.searchsorted(latest, "right")
        widths: Ints = np.clip(ends - firsts, 0, _MOST_WIDTH)
        return widths

    def _is_too_large(self) -> bool:
        widths = self.widths(WIDEST_TILE)
        return bool(widths.max() == _MOST_WIDTH or WIDEST_TILE * widths.sum() > _MOST_CELLS)

    def _links(self, legs: Array) -> Array:
        return self.filled(int32s(np.where(legs < self._count, legs, self.padded)), self.padded)

    def _feeders(self) -> dict[str, Array]:
        given = self._compiled.connections
        waiting = np.flatnonzero(given.line_first < self._count)
        ranges = np.append(2 * given.line_first[waiting], 2 * owners_of(given.direct_start) + 1)
        order = np.argsort(ranges, kind="stable")
        return {
            "line_last": self.filled(given.line_last, -1),
            "feeder_start": int32s(starts_of(np.bincount(ranges, minlength=2 * self.padded))),
            "feeders": int32s(np.append(waiting, given.direct_feeders)[order]),
            "feeder_fees": np.append(given.line_fees[waiting], given.direct_fees)[order].astype(
                np.float32
            ),
        }

    def _endings(self, steps: tuple[float, ...]) -> dict[str, Array]:
        legs, limits = self._compiled.legs, self._compiled.limits
        soonest = legs.place_after(limits.shortest_break)
        longest = max(self.longest_duty + limits.break_beyond_duty, limits.shortest_break)
        choices = legs.place_after(longest) - soonest
        nexts, froms = [], []
        for number, step in enumerate(steps):
            skipped = np.minimum(np.maximum(np.ceil(step * choices).astype(int), number), choices)
            after = legs.leg_at(soonest + skipped, legs.destinations)
            waited = np.append(legs.departs, FAR)[after].astype(np.int64) - legs.arrives
            first = legs.departs.searchsorted(legs.arrives - (waited - limits.break_beyond_duty))
            nexts.append(self._links(after))
            froms.append(self.filled(int32s(np.where(skipped < choices, first, 0)), 0))
        tos = [np.full(self.padded, self.padded, np.int32), *froms[:-1]]
        by_name = {"after_rest": nexts, "ending_from": froms, "ending_to": tos}
        return {name: np.column_stack(columns).ravel() for name, columns in by_name.items()}
