"""Who does the host loop's work: the backend for the chains, and threads for the rest."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeVar

from gpusa._native import Stop
from gpusa.backends.base import Device, Step, TimeSlice
from gpusa.engine.context import Context
from gpusa.solver.exact.exact_method import WORK_PER_SECOND
from gpusa.solver.lp.relaxation import Relaxation
from gpusa.solver.run import Run

_T = TypeVar("_T")
# In a repeatable run the finish earns this multiple of one chain's work.
_FINISH_PER_CHAIN = 16


class Dispatcher:
    def __init__(self, context: Context, is_small: bool) -> None:
        self.context, self._is_small, self._clock = context, is_small, context.started
        self._options, self._pool, self._stop = context.options, context.pool, context.stop
        self._phases = context.phases
        self._lp_round: Future[object] | None = None

    def wait_for(self, phase: str, work: Callable[[], _T]) -> _T:
        """Long work goes to the pool, as only while this thread waits can it hear Ctrl-C."""
        if self._is_small:
            return self._phases.run(phase, work)
        return self._pool.submit(self._phases.run, phase, work).result()

    def improve_lp(self, relaxation: Relaxation) -> None:
        self.wait_for("lp", partial(relaxation.improve, self.context.backend.device, self._stop))
        self._clock = time.monotonic()

    @contextmanager
    def lp_beside(self, relaxation: Relaxation) -> Iterator[None]:
        """The LP goes on meanwhile. A repeatable run gives it one round, and waits for that."""
        options = self._options
        if not (self._lp_round or relaxation.done):
            if options.repeatable or options.thread_count == 1:
                self._lp_round = self._submit_lp(relaxation.improve)
            elif options.thread_count > 1:
                self._lp_round = self._submit_lp(relaxation.solve)
        yield
        if self._lp_round and (options.repeatable or self._lp_round.done()):
            self._lp_round.result()
            self._lp_round = None

    def next_steps(self, active: list[Run]) -> list[Step | TimeSlice]:
        """None if the time runs out while they are set up."""
        with self._phases.of("anneal"):
            steps = [
                run.next_step(self.context.backend) for run in active if not self._stop.reached
            ]
        return steps if len(steps) == len(active) else []

    def start_finish(self, active: list[Run], steps: list[Step | TimeSlice]) -> None:
        """Gives each run's finish its share of the thread time since the last step."""
        before, self._clock = self._clock, time.monotonic()
        seconds = (self._clock - before) * self._options.thread_count / len(steps)
        for run, step in zip(active, steps, strict=True):
            counted = _FINISH_PER_CHAIN * step.chain_work / WORK_PER_SECOND
            # A proof ends the solve, and so frees its core for others.
            timed = seconds * max(self.context.backend.finish_share, run.is_proof_near)
            run.submit_finish(self._pool, counted if self._options.repeatable else timed)

    def run_chains(self, steps: list[Step | TimeSlice]) -> None:
        self._phases.run("anneal", self.context.backend.run, steps, self._stop)

    def surviving_device_errors(self, runs: list[Run]) -> AbstractContextManager[None]:
        """The CPU takes over from a GPU that fails, and the runs keep what they have found."""

        def forget_device_work() -> None:
            wait([self._lp_round] if self._lp_round else [])
            self._lp_round = None
            for run in runs:
                if run.heuristics:
                    run.heuristics.abandon()

        return self.context.surviving_device_errors(forget_device_work)

    def _submit_lp(self, work: Callable[[Device, Stop], object]) -> Future[object]:
        return self._pool.submit(
            self._phases.run, "lp", work, self.context.backend.device, self._stop
        )
