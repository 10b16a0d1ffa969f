"""The legs as pricing sees them: in order of departure, with copies if the timetable repeats."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusa.crew.timetables.reading import MOST_LEGS
from gpusa.crew.timetables.timetable import Leg
from gpusa.errors import InputError

Int32s = NDArray[np.int32]
# Later than any leg, with room to add two such times in 32 bits.
FAR = 1 << 29
_MOST_COPIES = 3 * MOST_LEGS


def int32s(values: ArrayLike) -> Int32s:
    return np.ascontiguousarray(values, np.int32)


class Departures:
    """All arrays are by leg, and the number of legs stands for none."""

    def __init__(self, legs: list[Leg], period: int, horizon: int) -> None:
        """Copies go on for `horizon` minutes after the last leg."""
        self.given = legs
        departs, arrives = (np.array([leg[k] for leg in legs]) for k in (3, 4))
        originals, periods = np.arange(len(legs)), np.zeros(len(legs), int)
        if period:
            # Across time zones, a period's legs may span more than its length.
            shifts = np.arange(
                -(np.ptp(departs) // period), (np.ptp(departs) + horizon) // period + 1
            )
            if len(shifts) * len(legs) > 2 * _MOST_COPIES:
                raise _too_many_copies()
            originals, periods = np.tile(originals, len(shifts)), np.repeat(shifts, len(legs))
            times = departs[originals] + period * periods
            kept = np.flatnonzero((times >= departs[0]) & (times <= departs[-1] + horizon))
            kept = kept[np.argsort(times[kept], kind="stable")]
            originals, periods = originals[kept], periods[kept]
        if len(originals) > _MOST_COPIES:
            raise _too_many_copies()
        self.originals, self.periods, self.period_legs = (
            int32s(originals),
            periods,
            len(legs) * bool(period),
        )
        self.count, self.zero = len(originals), int(departs[0])
        self.departs, self.arrives = (
            int32s(times[originals] + period * periods - self.zero) for times in (departs, arrives)
        )
        places = [leg.origin for leg in legs] + [leg.destination for leg in legs]
        names, numbers = np.unique(places, return_inverse=True)
        self.airport_names: list[str] = names.tolist()
        self.airports = len(names)
        self.origins, self.destinations = (int32s(half[originals]) for half in np.split(numbers, 2))
        # Each airport's departures in a row, and then one that stands for none.
        order = np.argsort(self.origins, kind="stable")
        self._keys = self._key(self.origins[order], self.departs[order])
        self.in_line = np.append(order, self.count)
        self._line_ends = np.cumsum(np.bincount(self.origins, minlength=self.airports))
        self.later = np.empty(self.count, np.int32)
        self.later[order] = self.leg_at(np.arange(1, self.count + 1), self.origins[order])

    def each(self, values: ArrayLike) -> NDArray[np.generic]:
        """From values by given leg."""
        return np.asarray(values)[self.originals]

    def place_after(self, wait: ArrayLike) -> NDArray[np.intp]:
        """In `in_line`: the first departure from each leg's destination after so many minutes."""
        ready = np.minimum(self.arrives + np.asarray(wait, np.int64), 2 * FAR)
        return self._keys.searchsorted(self._key(self.destinations, ready))

    def leg_at(self, places: NDArray[np.intp], airports: Int32s) -> Int32s:
        return int32s(
            np.where(
                places < self._line_ends[airports],
                self.in_line[np.minimum(places, self.count)],
                self.count,
            )
        )

    @staticmethod
    def _key(airports: Int32s, times: ArrayLike) -> NDArray[np.int64]:
        return (airports.astype(np.int64) << 32) + np.asarray(times, np.int64)


def _too_many_copies() -> InputError:
    return InputError(
        f"repeated for as long as a crew may be away, the timetable has over {_MOST_COPIES:,} "
        "legs; lower max_away, or split the timetable"
    )
