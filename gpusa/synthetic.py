"""`gpusa.generate`: seeded, crew-like instances of any size."""

import numpy as np

from gpusa.core import limits
from gpusa.core.arrays import Columns, Ints, starts_of
from gpusa.core.names import Numbered
from gpusa.errors import InputError
from gpusa.problem import Problem

# Times are in minutes. The rules are typical, and no airline's.
_LEGS_PER_DAY = 80
_DAY = 1440
_WEEK = 7
_MOST_DAYS = 366
_SHORTEST_SIT = 30
_LONGEST_SIT = 300
_MOST_LEGS = 14
_DUTY_GUARANTEE = 240
_HOTEL = 60
_RESERVE = 1500
_WALKS_AT_ONCE = 200_000


def generate(
    rows: int = 200, columns: int = 10_000, seed: int = 0, *, days: int | None = None
) -> Problem:
    """A timetable of `rows` flight legs, and `columns` pairings that return to where they began.

    Each leg also has a dear pairing of its own (a reserve crew), so a solution always exists.
    The legs are spread over `days`, by default up to a week; 30 gives a month-like problem.
    """
    limits.check_size(rows, columns)
    if not 1 <= rows <= columns or seed < 0:
        raise InputError("generate needs at least one row, as many columns, and a seed from 0")
    if days is not None and not 1 <= days <= _MOST_DAYS:
        raise InputError(f"days must be from 1 to {_MOST_DAYS}, not {days}")
    rng = np.random.default_rng(seed)
    timetable = _Timetable(rows, days or min(max(rows // _LEGS_PER_DAY, 1), _WEEK), rng)
    costs, lengths = [np.full(rows, _RESERVE)], [np.ones(rows, int)]
    legs: list[Ints] = [np.arange(rows, dtype=np.int32)]
    missing, seen = columns - rows, np.empty(0, np.uint64)
    keys = np.append(rng.integers(1 << 63, size=rows, dtype=np.uint64), np.uint64(0))
    while missing:
        paths, pay = timetable.pairings(min(4 * missing + 100, _WALKS_AT_ONCE), rng)
        hashes, first = np.unique(keys[paths].sum(axis=1), return_index=True)
        places = np.searchsorted(seen, hashes)
        new = np.append(seen, np.uint64(0))[places] != hashes
        if new.sum() > len(paths) / 20:
            seen, kept = np.insert(seen, places[new], hashes[new]), first[new]
        else:
            # The timetable has few pairings left; they recur as flown from a dearer base.
            kept, pay = np.arange(len(paths)), pay + rng.integers(1, 200, len(pay))
        kept = rng.permutation(kept)[:missing]
        costs.append(pay[kept])
        lengths.append((paths[kept] >= 0).sum(axis=1))
        legs.append(paths[kept][paths[kept] >= 0])
        missing -= len(kept)
    matrix = Columns(rows, starts_of(np.concatenate(lengths)), np.concatenate(legs))
    names = {"row_names": Numbered("r", rows, 1), "column_names": Numbered("x", columns, 1)}
    return Problem(np.concatenate(costs), matrix, **names)  # type: ignore[arg-type]


class _Timetable:
    """Round trips from a few hubs, numbered by departure."""

    def __init__(self, rows: int, days: int, rng: np.random.Generator) -> None:
        # The network grows with the legs of a week, and not with the number of weeks.
        trips, weekly = (rows + 1) // 2, rows * _WEEK // max(days, _WEEK)
        self._hubs = 1 + weekly // 300
        hubs = rng.integers(self._hubs, size=trips)
        spokes = rng.integers(self._hubs + 4 + weekly // 60, size=trips)
        spokes += spokes == hubs
        out = rng.integers(days, size=trips) * _DAY + rng.integers(360, 1080, trips)
        flying = rng.integers(45, 150, trips)
        departs = np.append(out, out + flying + rng.integers(_SHORTEST_SIT, 90, trips))[:rows]
        order = np.argsort(departs, kind="stable")
        self._departs, self._flying = departs[order], np.tile(flying, 2)[order]
        self._origins, self._ends = np.append(hubs, spokes)[order], np.append(spokes, hubs)[order]
        # The departures from each airport, in order of time, as one sorted list.
        span = (days + 3) * _DAY
        self._by_airport = np.argsort(self._origins * span + self._departs, kind="stable")
        listed = (self._origins * span + self._departs)[self._by_airport]
        landed = self._ends * span + self._departs + self._flying
        self._first_next = np.searchsorted(listed, landed + _SHORTEST_SIT)
        self._last_sit = np.searchsorted(listed, landed + _LONGEST_SIT)
        self._last_next = np.searchsorted(listed, landed + _DAY)

    def pairings(self, walks: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Random walks along connections, each cut where it is back home. -1 pads the legs."""
        here = first = rng.integers(len(self._departs), size=walks)
        paths = np.full((walks, _MOST_LEGS), -1, np.int32)
        going, wanted = np.ones(walks, bool), rng.integers(2, _MOST_LEGS + 1, walks)
        lengths = np.zeros(walks, int)
        for step in range(_MOST_LEGS):
            paths[going, step] = here[going]
            lengths[going & (self._ends[here] == self._origins[first])] = step + 1
            sits = (self._last_sit[here] > self._first_next[here]) & (rng.random(walks) < 0.7)
            choices = (
                np.where(sits, self._last_sit[here], self._last_next[here]) - self._first_next[here]
            )
            going &= (choices > 0) & (step + 1 < wanted)
            place = self._first_next[here] + (rng.random(walks) * choices).astype(int)
            here = np.where(going, self._by_airport[np.where(going, place, 0)], here)
        # A walk that never returns ends with a paid ride home after its first leg.
        rides = lengths == 0
        lengths[rides] = 1
        paths[np.arange(_MOST_LEGS) >= lengths[:, None]] = -1
        last = paths[np.arange(walks), lengths - 1]
        away = self._departs[last] + self._flying[last] - self._departs[first]
        nights = self._departs[last] // _DAY - self._departs[first] // _DAY
        flown = np.append(self._flying, 0)[paths].sum(axis=1)
        pay = np.maximum.reduce([flown, _DUTY_GUARANTEE * (nights + 1), away // 4])
        return paths, pay + _HOTEL * nights + rides * (_RESERVE // 2)
