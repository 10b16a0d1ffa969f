"""The chain of kernels/flip/ in NumPy, computed plainly from the definitions."""

import numpy as np

from gpusa._native import Stop
from gpusa.backends.base import Step
from gpusa.backends.reference.chain import Chain, charges
from gpusa.backends.reference.draws import PURPOSE, below, draw, quantile
from gpusa.core.arrays import Ints, entries_of, starts_of

_IDLE_WHEN_FROZEN = 2
_REPEATS_WHEN_CYCLING = 4
_MOST_SWAPPED = 3
_FLIPS_AT_ONCE = 64


class FlipChain(Chain):
    def run(self, step: Step, stop: Stop) -> None:
        if step.move_from == 0:
            self._begin()
        else:
            self._next_temperature(step.numbers["reheat_temperature"])
        self._live = np.flatnonzero(self.data.live)
        self._flip([column for column in self.chosen if not self.data.live[column]])
        move, period = step.move_from, self.data.numbers["swap_period"]
        while move < step.move_to and len(self._live) and not stop.reached:
            flips = period - 1 - move % period if period else _FLIPS_AT_ONCE
            if flips:
                move += self._try_flips(
                    draw(self.key, np.arange(move, min(move + flips, step.move_to)))
                )
            else:
                self._try_swap(draw(self.key, move))
                move += 1

    def _begin(self) -> None:
        self._activity = np.zeros(self.data.numbers["rows"], np.int64)
        self._signs = np.ones(len(self.data.live), np.int64)
        self._temperature = self.data.numbers["start_temperature"]
        self._end_energies = [0, 0]
        self._changes = self._idle = self._repeats = 0
        self._flip(self.start)
        self._note_progress()

    def _next_temperature(self, reheated: int) -> None:
        energy = self._energy()
        self._idle = 0 if self._changes else self._idle + 1
        self._repeats = self._repeats + 1 if energy in self._end_energies else 0
        self._end_energies, self._changes = [energy, self._end_energies[0]], 0
        self._temperature = self._temperature * 9 // 10
        if self._idle >= _IDLE_WHEN_FROZEN or self._repeats >= _REPEATS_WHEN_CYCLING:
            self._temperature, self._idle, self._repeats = reheated, 0, 0

    def _penalties(self, rows: Ints | slice, sums: Ints) -> Ints:
        arrays = self.data.arrays
        under = np.maximum(arrays["lower"][rows] - sums, 0)
        over = np.maximum(sums - arrays["upper"][rows], 0)
        over += np.maximum(sums - arrays["steep_from"][rows], 0) * self.data.numbers["steep_factor"]
        raw = under * arrays["under_rates"][rows] + over * arrays["over_rates"][rows]
        penalties: Ints = (raw >> 8) * int(self.settings) >> 8
        return penalties

    def _energy(self) -> int:
        return self.cost + int(self._penalties(slice(None), self._activity).sum())

    def _note_progress(self) -> None:
        arrays = self.data.arrays
        misses = np.column_stack(
            (arrays["lower"] - self._activity, self._activity - arrays["upper"])
        ).ravel()
        broken = np.count_nonzero((misses > 0) & (arrays["prices"] < 0))
        self.note_state(int(broken), charges(misses, arrays["prices"]))

    def _flip(self, columns: list[int]) -> None:
        data = self.data
        for column in columns:
            sign, entries = int(self._signs[column]), slice(*data.start[column : column + 2])
            self._activity[data.rows[entries]] += sign * data.arrays["column_values"][entries]
            self.cost += sign * int(data.arrays["costs"][column])
            self._signs[column] = -sign
            self.chosen ^= {column}

    def _allowed_rise(self, keys: Ints | int) -> Ints:
        rise: Ints = (
            self._temperature * self.data.arrays["noise"][quantile(draw(keys, PURPOSE + 1))]
        )
        return rise >> 8

    def _accept(self) -> None:
        self._changes += 1
        self._note_progress()

    def _try_flips(self, keys: Ints) -> int:
        """Makes the first of these moves that Metropolis accepts. Returns how many that took."""
        data = self.data
        columns = self._live[below(draw(keys, PURPOSE), len(self._live))]
        entries, lengths = entries_of(data.start, columns), np.diff(data.start)[columns]
        rows, signs = data.rows[entries], self._signs[columns]
        before = self._activity[rows]
        changes = np.repeat(signs, lengths) * data.arrays["column_values"][entries]
        after = (before + changes).astype(np.int64)
        running = starts_of(self._penalties(rows, after) - self._penalties(rows, before))
        rises = signs * data.arrays["costs"][columns] + np.diff(running[starts_of(lengths)])
        for first in np.flatnonzero(rises <= self._allowed_rise(keys))[:1]:
            self._flip([int(columns[first])])
            self._accept()
            return int(first) + 1
        return len(keys)

    def _try_swap(self, key: int) -> None:
        if not self.chosen:
            return
        members, size = sorted(self.chosen), 1 + below(draw(key, PURPOSE + 2), _MOST_SWAPPED)
        leaving = {members[below(draw(key, PURPOSE + 3 + k), len(members))] for k in range(size)}
        entering = self._replacement(frozenset().union(*map(self._row_set, leaving)), key)
        if not entering:
            return
        before = self._energy()
        self._flip([*leaving, *entering])
        if self._energy() - before > self._allowed_rise(key):
            self._flip([*leaving, *entering])
            return
        self._accept()
        if len(entering) < len(leaving):
            self._try_flips(np.array([draw(key, PURPOSE + 7)]))

    def _replacement(self, vacated: frozenset[int], key: int) -> list[int]:
        """Up to three unchosen columns that cover exactly the vacated rows, or none."""

        def ranked(rows: frozenset[int]) -> list[int]:
            return sorted(self._fitting(rows), key=lambda column: -(draw(key, column) >> 2))

        first = ranked(vacated)[:1] if draw(key, PURPOSE + 6) & 1 else []
        if first and not (vacated := vacated - self._row_set(first[0])):
            return first
        for column in ranked(vacated):
            if not (rest := vacated - self._row_set(column)):
                return [*first, column]
            for other in self._fitting(rest):
                if self._row_set(other) == rest:
                    return [*first, column, other]
        return []

    def _fitting(self, rows: frozenset[int]) -> list[int]:
        """The live, unchosen columns through the first of these rows that lie within them."""
        through = self.data.live_through(min(rows)).tolist() if rows else []
        return [j for j in through if self._row_set(j) <= rows and j not in self.chosen]

    def _row_set(self, column: int) -> frozenset[int]:
        return self.data.row_sets[column]
