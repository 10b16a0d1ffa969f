"""Greedy plans, without an LP: round after round, the pairings of least reduced cost that fit."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gpusa._native import ColumnSet, fitting_columns
from gpusa.backends.base import Device, Task
from gpusa.colgen.pricer import Generator
from gpusa.core.arrays import Reals
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.engine.context import Context

# A leg's dual is its flying time x a markup, which grows by this each round.
_MARKUP_GROWTH = 1.25
# Rounds in which a leg's dual is its flying time with a markup.
_ROUNDS = 20
# Final rounds, in which a leg's dual is the cost of leaving it uncovered.
_LAST_ROUNDS = 4


def fitting(pricer: PairingPricer, columns: ColumnSet, order: NDArray[np.intp]) -> ColumnSet:
    """In this order, each that the legs and the limits still have room for."""
    return columns.take(fitting_columns(columns.in_model(pricer.rows), order.astype(np.int32)))


def greedy_plan(
    pricer: PairingPricer, kept: ColumnSet, strategy: PricingStrategy, context: Context
) -> ColumnSet:
    markups = [_MARKUP_GROWTH**number for number in range(1, _ROUNDS + 1)] + [np.inf] * _LAST_ROUNDS
    return _filled(pricer, kept, strategy.heuristic, markups, context)


def with_last_legs(
    pricer: PairingPricer, kept: ColumnSet, strategy: PricingStrategy, context: Context
) -> ColumnSet:
    """A dive can strand a leg that only an odd pairing flies, so this prices exactly."""
    generate = partial(strategy.cheapest, is_near=False)
    return _filled(pricer, kept, generate, [np.inf] * _LAST_ROUNDS, context)


def _filled(
    pricer: PairingPricer,
    chosen: ColumnSet,
    generate: Generator,
    markups: list[float],
    context: Context,
) -> ColumnSet:
    worth = np.zeros(len(pricer.is_leg))
    for markup in markups:
        is_open = (pricer.activity(chosen) == 0) | ~pricer.is_leg
        is_wanted = (is_open & ~pricer.is_unflyable)[pricer.is_leg] & pricer.plan_rows.needs_crew
        if context.stop.reached or not is_wanted.any():
            break
        worth[pricer.is_leg] = np.minimum(
            markup * np.maximum(pricer.flying, 1), pricer.artificials.costs
        )
        duals = np.where(is_open, worth, -np.inf)
        columns = chosen.joined(context.perform(partial(_priced, generate, duals)))
        reduced = columns.in_model(pricer.rows).reduced_costs(worth)
        reduced[: len(chosen)] = -np.inf
        order = np.argsort(reduced / np.maximum(columns.costs, 1), kind="stable")
        chosen = fitting(pricer, columns, order)
    return pricer.completed(chosen)


def _priced(generate: Generator, duals: Reals, device: Device) -> Task[ColumnSet]:
    return generate(device, duals)
