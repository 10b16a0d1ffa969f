"""Greedy plans, without an LP: round after round, the pairings of least reduced cost that fit."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusa._native import ColumnSet, Stop, fitting_columns
from gpusa.colgen.master import Generator
from gpusa.core.parameters import tunable
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy


class GreedyParameters(NamedTuple):
    # A leg's dual is its flying time x a markup, which grows by this each round.
    markup_growth: float = 1.25
    # How many such rounds there are.
    rounds: int = 20
    # Those that follow, in which a leg's dual is the cost of leaving it uncovered.
    last_rounds: int = 4


tuning = tunable(GreedyParameters)


def fitting(pricer: PairingPricer, columns: ColumnSet, order: NDArray[np.intp]) -> ColumnSet:
    """In this order, each that the legs and the limits still have room for."""
    return columns.take(fitting_columns(columns.in_model(pricer.rows), order.astype(np.int32)))


def greedy_plan(
    pricer: PairingPricer, kept: ColumnSet, strategy: PricingStrategy, stop: Stop
) -> ColumnSet:
    tuned = tuning()
    markups = [tuned.markup_growth**number for number in range(1, tuned.rounds + 1)] + [
        np.inf
    ] * tuned.last_rounds
    return _filled(pricer, kept, strategy.quick, markups, stop)


def with_last_legs(
    pricer: PairingPricer, kept: ColumnSet, strategy: PricingStrategy, stop: Stop
) -> ColumnSet:
    """A dive can strand a leg that only an odd pairing flies, so this prices exactly."""
    generate = partial(strategy.thorough, is_near=False)
    return _filled(pricer, kept, generate, [np.inf] * tuning().last_rounds, stop)


def _filled(
    pricer: PairingPricer, chosen: ColumnSet, generate: Generator, markups: list[float], stop: Stop
) -> ColumnSet:
    worth = np.zeros(len(pricer.is_leg))
    for markup in markups:
        is_open = (pricer.activity(chosen) == 0) | ~pricer.is_leg
        is_wanted = (is_open & ~pricer.is_unflyable)[pricer.is_leg] & pricer.plan_rows.needs_crew
        if stop.reached or not is_wanted.any():
            break
        worth[pricer.is_leg] = np.minimum(
            markup * np.maximum(pricer.flying, 1), pricer.artificials.costs
        )
        columns = chosen.joined(generate(np.where(is_open, worth, -np.inf)))
        reduced = columns.in_model(pricer.rows).reduced_costs(worth)
        reduced[: len(chosen)] = -np.inf
        order = np.argsort(reduced / np.maximum(columns.costs, 1), kind="stable")
        chosen = fitting(pricer, columns, order)
    return pricer.completed(chosen)
