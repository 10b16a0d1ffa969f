"""Lays out any connections so that pricing need not walk each of them.

A busy hub has a hundred for each leg. But nearly all of a leg's are a run of departures at one fee,
so a crew that lands waits in line from the first of those to the last. Only the other connections,
and those that are cheaper, are listed: as a leg's direct feeders.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gpusa.core.arrays import Ints, Reals, starts_of
from gpusa.crew.pairing.pricing.departures import FAR, Departures, int32s

# The fee for going on from each leg to the other within a duty. Infinity bans that.
ConnectionFees = Callable[[Ints, Ints], Reals]
_PAIRS_AT_ONCE = 1 << 20


class Connections:
    def __init__(self, legs: Departures, longest_waits: Ints, fees_of: ConnectionFees) -> None:
        self._legs = legs
        self.line_first = np.full(legs.count, legs.count, np.int32)
        self.line_last = np.full(legs.count, -1, np.int32)
        self.line_fees = np.zeros(legs.count)
        self.earliest_onward = np.full(legs.count, FAR, np.int32)
        firsts = legs.place_after(0)
        counts = np.maximum(legs.place_after(longest_waits + 1) - firsts, 0)
        start = starts_of(counts)
        cuts = start.searchsorted(np.arange(0, start[-1], _PAIRS_AT_ONCE), "right") - 1
        direct = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        for first, end in pairwise([*np.unique(cuts).tolist(), legs.count]):
            befores = np.repeat(np.arange(first, end), counts[first:end])
            places = np.arange(start[first], start[end]) + (firsts - start[:-1])[befores]
            fees = fees_of(befores, legs.in_line[places])
            if (exists := fees < np.inf).any():
                direct.append(self._line_up(befores[exists], places[exists], fees[exists]))
        feeders, fed, fees = map(np.concatenate, zip(*direct, strict=True))
        order = np.argsort(fed, kind="stable")
        self.direct_start = int32s(starts_of(np.bincount(fed, minlength=legs.count)))
        self.direct_feeders, self.direct_fees = int32s(feeders[order]), fees[order]

    def _line_up(
        self, befores: NDArray[np.intp], places: NDArray[np.intp], fees: Reals
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], Reals]:
        """Each leg's last run becomes its line. Returns the direct connections."""
        afters, is_new_leg = self._legs.in_line[places], np.diff(befores, prepend=-1) != 0
        self.earliest_onward[befores[is_new_leg]] = self._legs.departs[afters[is_new_leg]]
        begins = np.flatnonzero(is_new_leg | (np.diff(places, prepend=-2) != 1))
        ends = np.append(begins[1:], len(places))
        is_line = np.append(is_new_leg[begins[1:]], True)
        owners = befores[begins[is_line]]
        self.line_first[owners] = afters[begins[is_line]]
        self.line_last[owners] = afters[ends[is_line] - 1]
        self.line_fees[owners] = np.maximum.reduceat(fees, begins)[is_line]
        is_direct = ~np.repeat(is_line, ends - begins) | (fees < self.line_fees[befores])
        return befores[is_direct], afters[is_direct], fees[is_direct]
