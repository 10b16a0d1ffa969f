"""The chain of kernels/focused/chain.cuh. It recomputes what the kernel keeps up to date."""

import numpy as np

from gpusa._native import Stop
from gpusa.backends.base import Step
from gpusa.backends.reference.chain import Chain
from gpusa.backends.reference.draws import PURPOSE, below, draw, quantile
from gpusa.core.arrays import Ints, entries_of, owners_of


class FocusedChain(Chain):
    def run(self, step: Step, stop: Stop) -> None:
        if step.move_from == 0:
            self._begin()
        temperature = self._temperature * step.numbers["cooling"] >> 16
        for move in range(step.move_from, step.move_to):
            if stop.reached:
                return
            self._move(draw(self.key, move), temperature)

    def _begin(self) -> None:
        arrays, numbers = self.data.arrays, self.data.numbers
        settings = self.settings.tolist()
        self._temperature, first_weight, self._increment, self._growth, self._decay, warm = settings
        self._cap = numbers["weight_cap"]
        self._sides = numbers["sides"]
        self._base = arrays["base_weights"]
        self._weights = np.minimum(self._base + first_weight, self._cap)
        self._counts, self._owners = np.zeros((2, numbers["rows"]), np.int64)
        self._activity, self._prices = np.zeros((2, self._sides), np.int64)
        self._energies = arrays["energies"]
        self._reserved = 0
        self._ejected: list[int] = []
        for column in self.start if warm else ():
            if not self._counts[self.data.rows_of(column)].all():
                self._insert(column)
        self._note_progress()

    def _note_progress(self) -> None:
        """Side rows count as broken, unless they are all met and no row is stranded."""
        is_solution = not (self._stranded() or self._excess().any())
        self.note_state(0 if is_solution else self._stranded() + self._sides)

    def _excess(self) -> Ints:
        arrays, activity = self.data.arrays, self._activity
        excess: Ints = (activity > arrays["side_upper"]) * 1 - (activity < arrays["side_lower"])
        return excess

    def _move(self, key: int, temperature: int) -> None:
        if self._counts.all():
            self._leave_solution(key)
        open_rows = np.flatnonzero(self._counts == 0)
        row = open_rows[below(draw(key, PURPOSE), len(open_rows))]
        candidates = self.data.live_through(row)
        if draw(key, PURPOSE + 1) & 1:
            banned = self._ejected[: self.data.numbers["depth"] + 1]
            candidates = candidates[(candidates[:, None] != banned).all(axis=1)]
        noise = self.data.arrays["noise"][quantile(draw(key, candidates))]
        scores = self._savings(candidates) + (temperature * noise >> 8)
        raised = (self._weights[row] - self._base[row]) * self._growth >> 10
        self._weights[row] = min(self._weights[row] + self._increment + raised, self._cap)
        self._ejected = []
        if len(candidates):
            self._insert(int(candidates[np.argmax(scores)]))
            self._note_progress()

    def _savings(self, candidates: Ints) -> Ints:
        """The fall in energy from inserting each candidate and ejecting what has to go."""
        data, count = self.data, len(candidates)
        rows = data.rows[entries_of(data.start, candidates)]
        whose = np.repeat(np.arange(count), data.start[candidates + 1] - data.start[candidates])
        weights, counts = self._weights[rows], self._counts[rows]
        savings = np.bincount(whose, weights * (counts == 0), count) - self._energies[candidates]

        # Each candidate takes rows over from their sole owners, which may then be ejected.
        sole = counts == 1
        pairs, pair_of = np.unique(
            self._owners[rows[sole]] * count + whose[sole], return_inverse=True
        )
        owners, takers = np.divmod(pairs, max(count, 1))
        taken = np.bincount(pair_of, weights[sole], len(pairs))
        must_go = np.bincount(pair_of, rows[sole] < data.numbers["exclusive_rows"], len(pairs)) > 0
        saved = taken - self._gains()[owners]
        ejects = must_go | ((saved > 0) & (taken != 0))
        total: Ints = (savings + np.bincount(takers, saved * ejects, count)).astype(np.int64)
        return total

    def _gains(self) -> Ints:
        """For each chosen column, the weight of the rows it alone covers, less its energy."""
        sole = self._counts == 1
        weights = np.bincount(self._owners[sole], self._weights[sole], len(self._energies))
        gains: Ints = weights.astype(np.int64) - self._energies
        return gains

    def _insert(self, column: int) -> None:
        rows = self.data.rows_of(column)
        for row in rows[rows < self.data.numbers["exclusive_rows"]]:
            if self._counts[row]:
                self._count(int(self._owners[row]), -1)
        self._count(column, +1)
        for row in rows[self._counts[rows] > 1]:
            if self._counts[row] == 2:
                other = int(self._owners[row]) - column
                if self._gains()[other] < 0 or np.all(self._counts[self.data.rows_of(other)] > 1):
                    self._count(other, -1)

    def _count(self, column: int, sign: int) -> None:
        """Adds a column (+1) or ejects it (-1). An owner is the sum of the covering columns."""
        arrays, rows = self.data.arrays, self.data.rows_of(column)
        self._counts[rows] += sign
        self._owners[rows] += sign * column
        entries = slice(arrays["side_start"][column], arrays["side_start"][column + 1])
        self._activity[arrays["side_rows"][entries]] += sign * arrays["side_values"][entries]
        self._reserved += sign * int(arrays["reserved_rows"][column])
        self.cost += sign * int(arrays["costs"][column])
        self.chosen ^= {column}
        if sign < 0:
            self._ejected.append(column)

    def _stranded(self) -> int:
        """The open rows that have no reserve column."""
        covered = int(np.count_nonzero(self._counts))
        return self.data.numbers["required_rows"] - (covered - self._reserved)

    def _leave_solution(self, key: int) -> None:
        if self._sides:
            self.note_state(self._reprice_sides())
        self._weights = self._base + ((self._weights - self._base) * self._decay >> 10)
        first = below(draw(key, PURPOSE + 2), len(self._counts))
        sole = np.flatnonzero(self._counts == 1)
        self._ejected = []
        self._count(int(self._owners[sole[np.searchsorted(sole, first) % len(sole)]]), -1)

    def _reprice_sides(self) -> int:
        arrays, prices, excess = self.data.arrays, self._prices, self._excess()
        pushed = prices + excess * (4 * self._increment + np.abs(prices) // 8)
        relaxed = np.sign(prices) * (np.abs(prices) * 31 // 32)
        self._prices = np.clip(np.where(excess != 0, pushed, relaxed), -self._cap, self._cap)
        charges = self._prices[arrays["side_rows"]] * arrays["side_shares"] >> 8
        totals = np.bincount(owners_of(arrays["side_start"]), charges, len(self._energies))
        self._energies = arrays["energies"] + totals.astype(np.int64)
        return int(np.count_nonzero(excess))
