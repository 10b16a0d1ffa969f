"""The chain of kernels/focused/chain.cuh. It recomputes what the kernel keeps up to date."""

import numpy as np

from gpusa._native import Stop
from gpusa.backends.base import SPARE_PLACES, Step
from gpusa.backends.reference.chain import Chain
from gpusa.backends.reference.draws import PURPOSE, below, draw, quantile
from gpusa.backends.reference.sides import SideRows
from gpusa.core.arrays import Ints, entries_of

# A score and the negated column, so that the greater is the better; empty for none.
_Choice = tuple[int, ...]
_LEAVING_WORK_PER_ROW = 6


class FocusedChain(Chain):
    def run(self, step: Step, stop: Stop) -> None:
        if step.move_from == 0:
            self._begin()
        self._temperature = self._start_temperature * step.numbers["cooling"] >> 16
        while self._work < step.move_to * self.data.numbers["move_work"] and not stop.reached:
            self._move(draw(self.key, self._moves))
            self._moves += 1

    def _begin(self) -> None:
        arrays, numbers = self.data.arrays, self.data.numbers
        *of_rows, self._side_increment, self._side_growth, self._most_open, warm = (
            self.settings.tolist()
        )
        self._start_temperature, first_weight, self._increment, self._growth, self._decay = of_rows
        self._cap, self._has_sides = numbers["weight_cap"], numbers["sides"] > 0
        self._sides = SideRows(self.data, first_weight)
        self._base = arrays["base_weights"]
        self._weights = np.minimum(self._base + first_weight, self._cap)
        self._counts, self._owners = np.zeros((2, numbers["rows"]), np.int64)
        self._energies = arrays["energies"]
        self._reserved, self._newest = 0, -1
        self._work: int = 0
        self._moves: int = 0
        self._ejected: list[int] = []
        self._listed: list[int] = []  # The chosen columns, in the kernel's order.
        for column in self.start if warm else ():
            if self._has_sides or not self._counts[self.data.rows_of(column)].all():
                self._insert(column)
        self._note_progress()

    def _note_progress(self) -> None:
        self.note_state(self._stranded() + self._sides.broken, self._sides.charges())

    def _drawable(self) -> tuple[Ints, Ints]:
        open_rows = np.flatnonzero(self._counts == 0)
        return open_rows, self._sides.urgent if len(open_rows) <= self._most_open else open_rows[:0]

    def _move(self, key: int) -> None:
        if not any(map(len, self._drawable())):
            self._leave_solution(key)
        open_rows, urgent = self._drawable()
        if not len(open_rows) + len(urgent):
            return
        rank = below(draw(key, PURPOSE), len(open_rows) + len(urgent))
        bans = bool(draw(key, PURPOSE + 1) & 1)
        if rank >= len(open_rows):
            self._mend_side(int(urgent[rank - len(open_rows)]), key, bans)
            return
        row = open_rows[rank]
        self._work += int(self.data.arrays["row_works"][row])
        choice = self._best_insertion(self.data.live_through(row), key, bans)
        raised = (self._weights[row] - self._base[row]) * self._growth >> 10
        self._weights[row] = min(self._weights[row] + self._increment + raised, self._cap)
        self._ejected = []
        if choice:
            self._insert(-choice[1])
            self._note_progress()

    def _mend_side(self, limit: int, key: int, bans: bool) -> None:
        arrays, sides = self.data.arrays, self._sides
        first, end = arrays["side_groups"][limit : limit + 2]
        insertion: _Choice = ()
        self._work += self.data.numbers["move_work"]
        if end > first:
            group = first + below(draw(key, PURPOSE + 3), end - first)
            self._work += int(arrays["row_works"][len(self._counts) + group])
            members = arrays["group_columns"][slice(*arrays["group_start"][group : group + 2])]
            is_free = self.data.live[members] & ~np.isin(members, self._listed)
            insertion = self._best_insertion(members[is_free], key, bans)
        chosen = np.array(sorted(self.chosen - {self._newest} if bans else self.chosen), np.int64)
        is_upper, side = divmod(limit, len(sides.activity))
        chosen = chosen[sides.values[chosen, side] * (1 if is_upper else -1) > 0]
        ejection = self._best(
            chosen, sides.savings(-sides.values[chosen]) - self._gains()[chosen], key
        )
        sides.raise_weight(limit, self._side_increment, self._side_growth)
        self._ejected = []
        if insertion > ejection:
            self._insert(-insertion[1])
        elif ejection:
            self._count(-ejection[1], -1)
        self._note_progress()

    def _best_insertion(self, candidates: Ints, key: int, bans: bool) -> _Choice:
        if bans:
            banned = self._ejected[: self.data.numbers["depth"] + 1]
            candidates = candidates[(candidates[:, None] != banned).all(axis=1)]
        return self._best(candidates, self._savings(candidates), key)

    def _best(self, columns: Ints, savings: Ints, key: int) -> _Choice:
        noise = self.data.arrays["noise"][quantile(draw(key, columns))]
        scores = savings + (self._temperature * noise >> 8)
        return max(zip(scores.tolist(), (-columns).tolist(), strict=True), default=())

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
        if self._has_sides:
            changes = self._sides.values[candidates]
            np.subtract.at(changes, takers[ejects], self._sides.values[owners[ejects]])
            total += self._sides.savings(changes)
        return total

    def _gains(self) -> Ints:
        """For each chosen column, the weight of the rows it alone covers, less its energy."""
        sole = self._counts == 1
        weights = np.bincount(self._owners[sole], self._weights[sole], len(self._energies))
        gains: Ints = weights.astype(np.int64) - self._energies
        return gains

    def _insert(self, column: int) -> None:
        if self._has_sides and len(self._listed) == len(self._counts) + SPARE_PLACES:
            return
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
        self._sides.activity += sign * self._sides.values[column]
        self._reserved += sign * int(arrays["reserved_rows"][column])
        self.cost += sign * int(arrays["costs"][column])
        self.chosen ^= {column}
        if sign > 0:
            self._listed.append(column)
            self._newest = column
        else:
            self._listed[self._listed.index(column)] = self._listed[-1]
            self._listed.pop()
            self._ejected.append(column)

    def _stranded(self) -> int:
        """The open rows that have no reserve column."""
        covered = int(np.count_nonzero(self._counts))
        return self.data.numbers["required_rows"] - (covered - self._reserved)

    def _leave_solution(self, key: int) -> None:
        self._work += _LEAVING_WORK_PER_ROW * len(self._counts)
        self._sides.relax_weights(self._decay)
        self._weights = self._base + ((self._weights - self._base) * self._decay >> 10)
        self._ejected, random = [], draw(key, PURPOSE + 2)
        if self._has_sides:
            spare = [j for j in self._listed if np.all(self._counts[self.data.rows_of(j)] > 1)]
            drawn = self._listed[below(random, len(self._listed))]
            self._count(max(spare) if spare and random & 1 else drawn, -1)
            self._note_progress()
            return
        sole, first = np.flatnonzero(self._counts == 1), below(random, len(self._counts))
        self._count(int(self._owners[sole[np.searchsorted(sole, first) % len(sole)]]), -1)
