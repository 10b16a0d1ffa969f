"""A Lagrangian bound on all solutions, from duals that have only seen some of the columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import ColumnSet, Stop
from gpusa.backends.base import Device, Task
from gpusa.colgen.pricer import Pricer
from gpusa.colgen.relaxing import Relaxed
from gpusa.core.arrays import Reals
from gpusa.model.prepare.binary_form import SIDE

# Cuts as sets of rows, each with its price.
Penalties = Sequence[tuple[list[int], float]]
# Makes a task for some device, runs it there and returns its value.
Perform = Callable[[Callable[[Device], Task[ColumnSet]]], ColumnSet]
# Passes of heuristic pricing that lower the duals before exact pricing begins.
_HEURISTIC_PASSES = 8
# The most passes of exact pricing. Each gives a bound.
_EXACT_PASSES = 8
# An exact pass lowers all duals by this share of the worst reduced cost per row.
_FIRST_SLACK = 0.05
# Each exact pass lowers the duals this many times as far as the last.
_SLACK_GROWTH = 1.8
# No pass follows that could gain less than this share of the bound.
_CLOSE = 1e-4


class Bound(NamedTuple):
    value: float
    duals: Reals
    penalties: Penalties = ()


def bounds(
    pricer: Pricer, relaxed: Relaxed, cost: float, perform: Perform, stop: Stop, fixed: float = 0
) -> Iterator[Bound]:
    """Lowers the duals until no column has a negative reduced cost, or nearly so.

    The least reduced cost, times the most columns in a solution of at most that cost, completes
    the bound of any duals. `fixed` is what every solution pays, and so does not count for the gap.
    """
    columns, duals = relaxed.columns.joined(pricer.artificials), relaxed.duals
    for _ in range(_HEURISTIC_PASSES):
        if stop.reached:
            return
        duals = np.array(_native.price(columns.in_model(pricer.rows), duals).duals)
        columns = columns.joined(perform(partial(pricer.heuristic, duals=duals)))
    for number in range(_EXACT_PASSES):
        pricing = _native.price(columns.in_model(pricer.rows), duals)
        found, least = pricer.exact(duals := np.array(pricing.duals))
        if least is None:
            return
        doubt = -least * pricer.most_columns(cost)
        yield Bound(pricing.bound - doubt, duals)
        if not len(found) or doubt < _CLOSE * abs(pricing.bound - fixed):
            return
        per_row = found.in_model(pricer.rows).reduced_costs(duals) / np.diff(found.start).clip(1)
        slack = -per_row.min() * min(_FIRST_SLACK * _SLACK_GROWTH**number, 1)
        columns, duals = columns.joined(found), duals - slack * (pricer.rows.kinds != SIDE)
