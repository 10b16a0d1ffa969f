"""Which pricing each round gets. Heuristic pricing misses the odd pairings that a few legs need."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from gpusa._native import ColumnSet, OwnGenerator, PricingTurns
from gpusa.backends.base import Device, Task
from gpusa.colgen.bound import Penalties
from gpusa.colgen.pricer import Generator
from gpusa.core.arrays import Reals
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.engine.context import Context

# From so many connections per leg, exact pricing is too slow to take turns with the heuristic.
_BUSY_CONNECTIONS = 12
# Exact pricing waits until this round, as it is slowest on rough duals.
_FIRST_EXACT_ROUND = 12
# Exact pricing steps in at once when a dual has risen by this many typical costs.
_ALARM = 0.5
_NEVER = 2**31 - 1


class PricingStrategy:
    """The `Pricer` of pairings, for one thread's work. Its exact pricing has so many threads."""

    def __init__(self, pricer: PairingPricer, context: Context, threads: int) -> None:
        self._pricer, self._context, self._threads = pricer, context, threads
        self.rows, self.artificials = pricer.rows, pricer.artificials
        self._phases, self._stop = context.phases, context.stop
        self._turns, self._heeds_vetoes = count(), True
        self.is_busy = pricer.mean_connections >= _BUSY_CONNECTIONS

    def without_vetoes(self) -> "PricingStrategy":
        other = PricingStrategy(self._pricer, self._context, self._threads)
        other._heeds_vetoes = False
        return other

    def heuristic(self, device: Device, duals: Reals) -> Task[ColumnSet]:
        with self._phases.of("pricing"):
            turn = next(self._turns)
            return (yield from self._pricer.heuristic(device, duals, turn, self._heeds_vetoes))

    def cheapest(self, device: Device, duals: Reals, is_near: bool = True) -> Task[ColumnSet]:
        yield from ()  # Exact pricing runs on the host.
        if not self._heeds_vetoes:
            return self.exact(duals)[0]
        with self._on_host():
            return self._pricer.cheapest(duals, self._threads, self._stop, is_near)

    def exact(self, duals: Reals) -> tuple[ColumnSet, float | None]:
        with self._on_host():
            return self._pricer.exact(duals, self._threads, self._stop)

    def all_below(self, duals: Reals, limit: float, penalties: Penalties) -> ColumnSet | None:
        with self._on_host():
            return self._pricer.all_below(duals, self._threads, self._stop, limit, penalties)

    def most_columns(self, cost: float) -> float:
        return self._pricer.most_pairings(cost)

    def mixed(self, start: Reals, unit: float, are_rough: bool = False) -> Generator:
        """Heuristic and exact pricing in turns, for rounds that begin at these duals."""
        turns = self._turns_from(start, unit, are_rough)

        def generate(device: Device, duals: Reals) -> Task[ColumnSet]:
            return (self.cheapest if turns.is_exact(duals) else self.heuristic)(device, duals)

        return generate

    def mixed_on(self, device: Device, start: Reals, unit: float) -> Generator | OwnGenerator:
        """The same for a part on this device, in native code if that can take it."""
        own = self._pricer.own_generator(device, self._turns_from(start, unit, False))
        return own or self.mixed(start, unit)

    def _turns_from(self, start: Reals, unit: float, are_rough: bool) -> PricingTurns:
        if self.is_busy:
            return PricingTurns(np.empty(0), 1, _NEVER)
        alarms = np.where(self._pricer.is_leg, start + _ALARM * unit, np.inf)
        period = 2 + round(self._pricer.mean_connections)
        return PricingTurns(alarms, period, _FIRST_EXACT_ROUND * are_rough)

    @contextmanager
    def _on_host(self) -> Iterator[None]:
        """With several threads nothing else runs, so all other time is that of native helpers."""
        others = time.process_time() - time.thread_time()
        with self._phases.of("pricing"):
            yield
        if self._threads > 1:
            self._phases.add("pricing", max(time.process_time() - time.thread_time() - others, 0))
