"""A timetable as the kernels of quick pricing read it: see kernels/pairings/job.cuh."""

import math

import numpy as np

from gpusa._native import Network
from gpusa.core.arrays import Ints, starts_of
from gpusa.crew.rules import Rules

# Legs are padded to a multiple of every device's tile.
WIDEST_TILE = 32
# What the kernels' 16-bit fields and a few hundred megabytes can hold. Beyond these, quick pricing
# passes over the longest duties and pairings, and exact pricing has to find them.
_MOST_DUTY_MINUTES = 16_000
_MOST_WIDTH = 32_000
_MOST_CELLS = 3e7
_MOST_LEGS = 12
_MOST_DUTIES = 12
_FAR = 1 << 29


class Band:
    def __init__(self, network: Network, rules: Rules) -> None:
        departs, arrives = (
            np.minimum(times - network.departs[0], _FAR).astype(np.int32)
            for times in (network.departs, network.arrives)
        )
        count, briefings = len(departs), rules.briefing + rules.debriefing
        self.padded = padded = -(-count // WIDEST_TILE) * WIDEST_TILE
        # Times are whole minutes, so each limit rounds to the side that keeps the same pairings.
        longest_duty = _whole(min(rules.max_duty - briefings, _MOST_DUTY_MINUTES))
        self._departs, self._longest_duty = departs, longest_duty
        while self._longest_duty > 0 and self._is_too_large():
            self._longest_duty = longest_duty = int(0.9 * longest_duty)
        shortest_break = math.ceil(min(briefings + rules.min_rest, _FAR))
        self.duty_limits = {
            "longest_duty": longest_duty,
            "most_flying": _whole(rules.max_duty_flying),
            "shortest_break": shortest_break,
            "airports": network.airports,
        }
        self.most_duties = int(
            min(rules.max_duties, 1 + rules.max_away / (briefings + rules.min_rest), _MOST_DUTIES)
        )
        self.pairing_limits = {
            "longest_pairing": _whole(rules.max_away - briefings),
            "longest_break": _whole(briefings + rules.max_rest),
            "most_duties": self.most_duties,
        }
        hop = (arrives - departs).min() + rules.min_connection
        self.most_legs = int(min(rules.max_duty_legs, 1 + longest_duty / max(hop, 1), _MOST_LEGS))

        def filled(values: Ints, padding: int) -> Ints:
            return np.append(values, np.full(padded - count, padding)).astype(np.int32)

        def links(legs: Ints) -> Ints:
            return filled(np.where(legs < count, legs, padded), padded)

        later, earlier = links(network.later), np.full(padded + 1, -1, np.int32)
        earlier[later] = np.arange(padded)
        connections = network.connections
        feeders = np.flatnonzero(connections < count)
        feeders = feeders[departs[connections[feeders]] - arrives[feeders] < shortest_break]
        self.arrays: dict[str, Ints] = {
            "departs": filled(departs, departs[-1]),
            "arrives": filled(arrives, departs[-1]),
            "origins": filled(network.origins, -1),
            "destinations": filled(network.destinations, -1),
            "earlier": earlier[:padded],
            "later": later,
            "after_rest": links(network.after_rest),
            "feeder_start": starts_of(np.bincount(connections[feeders], minlength=padded)),
            "feeders": feeders[np.argsort(connections[feeders], kind="stable")],
        }

    def widths(self, tile: int) -> Ints:
        """For each tile of so many legs: how many legs its duties can end with."""
        departs, firsts = self._departs, np.arange(0, self.padded, tile)
        latest = departs[np.minimum(firsts + tile, len(departs)) - 1] + self._longest_duty
        ends = departs.searchsorted(latest, "right")
        widths: Ints = np.clip(ends - firsts, 0, _MOST_WIDTH)
        return widths

    def _is_too_large(self) -> bool:
        widths = self.widths(WIDEST_TILE)
        return bool(widths.max() == _MOST_WIDTH or WIDEST_TILE * widths.sum() > _MOST_CELLS)


def _whole(minutes: float) -> int:
    return math.floor(min(minutes, _FAR))
