"""A rostering problem for CP-SAT and HiGHS: a variable for each person and seat, and for each
person and day. It has the rests, days in a row, days off, credit and requests, and no law."""

import math
import time
from collections.abc import Iterator

import numpy as np

from gpusa.crew.rostering.pool import Pool

Terms = list[tuple[int, int]]  # Variables with their coefficients.
Row = tuple[Terms, int]  # Their sum is at most this.


class AssignmentModel:
    """One pool. Its objective is the worth of its rosters, in multiples of the pool's grain."""

    def __init__(self, pool: Pool, period: range, most_in_row: float) -> None:
        self._pool, self._own, self._period, self._most_in_row = (
            pool,
            pool.values,
            period,
            most_in_row,
        )
        self.worths: list[int] = []
        self._takers: list[Terms] = [[] for _ in pool.seats]
        self.rows = [row for person in range(len(pool.people)) for row in self._rows_of(person)]
        self.rows += [(terms, 1) for terms in self._takers]
        self.constant = -int(self._own["open_costs"].sum()) // pool.grain

    def _variable(self, worth: int) -> int:
        self.worths.append(int(worth) // self._pool.grain)
        return len(self.worths) - 1

    def _rows_of(self, person: int) -> Iterator[Row]:
        pool, own = self._pool, self._own
        seats = np.flatnonzero(pool.tastes[person])
        tastes = own["taste_start"][person] + pool.tastes[person, seats].astype(int)
        takes = np.array(
            [self._variable(w) for w in own["taste_points"][tastes] + own["open_costs"][seats]]
        )
        for seat, variable in zip(seats.tolist(), takes.tolist(), strict=True):
            self._takers[seat].append((variable, 1))
        yield (
            list(zip(takes.tolist(), own["credits"][seats].tolist(), strict=True)),
            int(own["most_credits"][person]),
        )

        days = range(pool.seats[0].days[0], max(each.days[-1] for each in pool.seats) + 1)
        works = {day: self._variable(0) for day in days}
        reports, readies = own["reports"][seats], own["readies"][seats]
        firsts, lasts = (np.array([pool.seats[s].days[end] for s in seats]) for end in (0, -1))
        # The largest sets of seats that all clash. Each also says on which day the person works.
        moments = np.unique(reports[np.searchsorted(reports, readies) - 1])
        for clash in ((reports <= moment) & (moment < readies) for moment in moments):
            yield [(variable, 1) for variable in takes[clash].tolist()], 1
            for day in range(firsts[clash].max(), firsts[clash].max() + 2):
                if (on_day := clash & (firsts <= day) & (day <= lasts)).any():
                    yield (
                        [*((variable, 1) for variable in takes[on_day].tolist()), (works[day], -1)],
                        0,
                    )
        for variable, first, last in zip(
            takes.tolist(), firsts.tolist(), lasts.tolist(), strict=True
        ):
            yield from (([(variable, 1), (works[day], -1)], 0) for day in {first, last})
        yield (
            [(works[day], 1) for day in self._period if day in works],
            int(own["most_days"][person]),
        )
        if (most := self._most_in_row) < math.inf:
            for first in days[: max(len(days) - int(most), 0)]:
                yield [(works[first + k], 1) for k in range(int(most) + 1)], int(most)
        for aversion in pool.people[person].aversions:
            denied = self._variable(-round(aversion.points * pool.scale))
            yield from (
                ([(works[day], 1), (denied, -1)], 0) for day in aversion.days if day in works
            )


def by_highs(model: AssignmentModel, seconds: float) -> tuple[float, float]:
    """The best worth that it finds, and the seconds that it takes."""
    import highspy

    highs, count = highspy.Highs(), len(model.worths)
    highs.silent()
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.addCols(
        count, -np.array(model.worths, float), np.zeros(count), np.ones(count), 0, [], [], []
    )
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    entries = np.array([term for terms, _ in model.rows for term in terms])
    start = np.cumsum([0, *(len(terms) for terms, _ in model.rows)])[:-1]
    upper = np.array([most for _, most in model.rows], float)
    highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, len(entries), start, *entries.T)
    started = time.monotonic()
    highs.run()
    return model.constant + max(
        -highs.getInfo().objective_function_value, 0
    ), time.monotonic() - started


def by_cpsat(model: AssignmentModel, seconds: float) -> tuple[float, float]:
    from ortools.sat.python import cp_model

    stated, solver = cp_model.CpModel(), cp_model.CpSolver()
    variables = [stated.new_bool_var("") for _ in model.worths]
    for terms, most in model.rows:
        own = [variables[k] for k, _ in terms], [value for _, value in terms]
        stated.add(cp_model.LinearExpr.weighted_sum(*own) <= most)
    stated.maximize(cp_model.LinearExpr.weighted_sum(variables, model.worths))
    solver.parameters.max_time_in_seconds = seconds
    has_found = solver.solve(stated) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return model.constant + (solver.objective_value if has_found else 0), solver.wall_time
