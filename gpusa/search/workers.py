"""Who does the host loop's work: the backend for the chains, and threads for the rest."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from gpusa._native import Stop
from gpusa.backends.base import Device, Shift, Step
from gpusa.backends.choice import choose_backend
from gpusa.backends.cpu import CpuBackend
from gpusa.core.phases import Phases
from gpusa.errors import BackendError
from gpusa.finish.helper import WORK_PER_SECOND
from gpusa.lp.relaxation import Relaxation
from gpusa.options import Options
from gpusa.search.run import Run

# In a repeatable run the finish earns this many times the counted work of one chain.
_FINISH_PER_CHAIN = 16
_T = TypeVar("_T")


class Workers:
    def __init__(self, options: Options, pool: Executor, stop: Stop, is_small: bool) -> None:
        self._options, self._pool, self._stop, self._is_small = options, pool, stop, is_small
        self.started = self._clock = time.monotonic()
        self.phases = Phases()
        self.backend = choose_backend(options, pool, self.phases)
        self.placement = f"Chains run on {self.backend.name}: {self.backend.reason}."
        self._failures: list[str] = []
        self._lp_round: Future[object] | None = None

    @property
    def notices(self) -> list[str]:
        return self._failures + self.backend.notices

    def wait_for(self, phase: str, work: Callable[[], _T]) -> _T:
        """Long work goes to the pool, as only while this thread waits can it hear Ctrl-C."""
        if self._is_small:
            return self.phases.run(phase, work)
        return self._pool.submit(self.phases.run, phase, work).result()

    def improve_lp(self, relaxation: Relaxation) -> None:
        self.wait_for("lp", partial(relaxation.improve, self.backend.device, self._stop))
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

    def next_steps(self, active: list[Run]) -> list[Step | Shift]:
        """None if the time runs out while they are set up."""
        with self.phases.of("anneal"):
            steps = [run.next_step(self.backend) for run in active if not self._stop.reached]
        return steps if len(steps) == len(active) else []

    def start_finish(self, active: list[Run], steps: list[Step | Shift]) -> None:
        """Gives each run's finish its share of the thread time since the last step."""
        before, self._clock = self._clock, time.monotonic()
        seconds = (self._clock - before) * self._options.thread_count / len(steps)
        for run, step in zip(active, steps, strict=True):
            counted = _FINISH_PER_CHAIN * step.chain_work / WORK_PER_SECOND
            timed = seconds * (1 if self.backend.shares_host else 2)
            run.submit_finish(self._pool, counted if self._options.repeatable else timed)

    def run_chains(self, steps: list[Step | Shift]) -> None:
        self.backend.run(steps, self._stop)

    @contextmanager
    def surviving_device_errors(self, runs: list[Run]) -> Iterator[None]:
        """The CPU takes over from a GPU that fails, and the runs keep what they have found."""
        try:
            yield
        except (BackendError, MemoryError) as error:
            if self.backend.shares_host:
                raise
            cause = str(error).split("\n")[0] or "out of memory"
            self._failures.append(f"The GPU failed, and the CPU took over: {cause}")
            self.backend = CpuBackend(self._options.thread_count, self._pool, self.phases)
            self._lp_round = None
            for run in runs:
                if run.chains:
                    run.chains.abandon()

    def _submit_lp(self, work: Callable[[Device, Stop], object]) -> Future[object]:
        return self._pool.submit(self.phases.run, "lp", work, self.backend.device, self._stop)
