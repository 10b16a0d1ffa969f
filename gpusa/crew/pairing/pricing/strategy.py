"""Which pricing each round gets. Quick pricing misses the odd pairings that a few legs need."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from gpusa._native import ColumnSet, Stop
from gpusa.backends.cpu import Cpu
from gpusa.colgen.master import Generator, Perform
from gpusa.core.arrays import Reals
from gpusa.core.parameters import tunable
from gpusa.core.phases import Phases
from gpusa.crew.pairing.pricing.pricer import PairingPricer, Penalties


class PricingParameters(NamedTuple):
    # From so many per leg, exact pricing is too slow to take turns.
    busy_connections: int = 12
    # It waits until this round, as it is slowest on rough duals.
    first_exact_round: int = 12
    # It steps in at once when a dual has risen by this many typical costs.
    alarm: float = 0.5


tuning = tunable(PricingParameters)


class PricingStrategy:
    def __init__(
        self,
        pricer: PairingPricer,
        perform: Perform | Cpu,
        threads: int,
        phases: Phases,
        stop: Stop,
    ) -> None:
        self._heeds_vetoes = True
        self._pricer, self.perform, self._threads = pricer, perform, threads
        self._phases, self._stop, self._turns = phases, stop, count()
        self.is_busy = pricer.mean_connections >= tuning().busy_connections

    def without_vetoes(self) -> "PricingStrategy":
        other = PricingStrategy(self._pricer, self.perform, self._threads, self._phases, self._stop)
        other._heeds_vetoes = False
        return other

    def quick(self, duals: Reals) -> ColumnSet:
        if isinstance(self.perform, Cpu):
            cpu = self.perform
            return self._phases.run(
                "pricing", self._pricer.own_quick, cpu, duals, next(self._turns), self._stop
            )
        task_on = partial(
            self._pricer.quick, duals=duals, turn=next(self._turns), heeds_vetoes=self._heeds_vetoes
        )
        found: ColumnSet = self._phases.run("pricing", self.perform, task_on)
        return found

    def thorough(self, duals: Reals, is_near: bool = True) -> ColumnSet:
        if not self._heeds_vetoes:
            return self.relaxed(duals)[0]
        with self._on_host():
            return self._pricer.thorough(duals, self._threads, self._stop, is_near)

    def relaxed(self, duals: Reals) -> tuple[ColumnSet, float | None]:
        with self._on_host():
            return self._pricer.relaxed(duals, self._threads, self._stop)

    def listed(self, duals: Reals, limit: float, penalties: Penalties) -> ColumnSet | None:
        with self._on_host():
            return self._pricer.listed(duals, self._threads, self._stop, limit, penalties)

    def mixed(self, start: Reals, unit: float, are_rough: bool = False) -> Generator:
        """For rounds that begin at these duals."""
        pricer, rounds, alarms = self._pricer, count(1), start + tuning().alarm * unit
        alarms[~pricer.is_leg] = np.inf
        period = 2 + round(pricer.mean_connections)

        def generate(duals: Reals) -> ColumnSet:
            number, alarming = next(rounds), (duals > alarms).nonzero()[0]
            if len(alarming):
                alarms[alarming] = np.maximum(2 * duals[alarming], alarms[alarming])
            is_due = number % period == 0 and (
                number >= tuning().first_exact_round or not are_rough
            )
            return self.thorough(duals) if is_due or len(alarming) else self.quick(duals)

        return self.quick if self.is_busy else generate

    @contextmanager
    def _on_host(self) -> Iterator[None]:
        """With several threads nothing else runs, so all other time is that of native helpers."""
        others = time.process_time() - time.thread_time()
        with self._phases.of("pricing"):
            yield
        if self._threads > 1:
            self._phases.add("pricing", max(time.process_time() - time.thread_time() - others, 0))
