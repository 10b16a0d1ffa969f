"""Who does the host loop's work: the backend for the chains, and threads for the rest."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from gpusa._native import Model, Stop
from gpusa.backends.base import Device, Step, Task, TimeSlice
from gpusa.backends.choice import GpuOpening, host_backend
from gpusa.core.parameters import tunable
from gpusa.core.phases import Phases
from gpusa.errors import BackendError
from gpusa.options import Options
from gpusa.solver.exact.exact_method import WORK_PER_SECOND
from gpusa.solver.heuristics import chain_kernel
from gpusa.solver.lp.relaxation import Relaxation
from gpusa.solver.run import Run

GPU_FAILED = "The GPU failed, and the CPU took over"
_T = TypeVar("_T")


class DispatcherParameters(NamedTuple):
    # In a repeatable run the finish earns this multiple of one chain's work.
    finish_per_chain: int = 16


tuning = tunable(DispatcherParameters)


class Dispatcher:
    def __init__(self, options: Options, pool: Executor, stop: Stop, is_small: bool) -> None:
        self._options, self._pool, self._stop, self._is_small = options, pool, stop, is_small
        self.started = self._clock = time.monotonic()
        self.phases = Phases()
        self._host = self.backend = host_backend(options, pool, self.phases)
        self._opening = GpuOpening(options, self._host, stop)
        self._events: list[str] = []
        self.has_lost_gpu = False
        self._lp_round: Future[object] | None = None

    @property
    def notices(self) -> list[str]:
        return self._events + self.backend.notices

    def place(self, model: Model, *kernels: str) -> str:
        """Sends for the GPUs, and says where the chains begin."""
        opening = self._opening
        opening.begin([chain_kernel(model, self._options), *kernels], model.row_count)
        self.backend = opening.joined() or self.backend
        outlook = f"; no GPU, as {opening.obstacle}" if opening.obstacle else ""
        if opening.obstacle is None and self.backend is self._host:
            outlook = "; a GPU joins when it is ready"
        return f"Chains run on {self.backend.name}: {self.backend.reason}{outlook}."

    def admit_gpus(self) -> None:
        known = self._opening.obstacle
        if joined := self._opening.joined():
            self.backend, seconds = joined, time.monotonic() - self.started
            self._events.append(f"After {seconds:.1f} s the GPU joined: {joined.reason}.")
        elif self._opening.obstacle != known:
            self._events.append(f"No GPU joined, as {self._opening.obstacle}.")

    def wait_for(self, phase: str, work: Callable[[], _T]) -> _T:
        """Long work goes to the pool, as only while this thread waits can it hear Ctrl-C."""
        if self._is_small:
            return self.phases.run(phase, work)
        return self._pool.submit(self.phases.run, phase, work).result()

    def perform(self, task_on: Callable[[Device], Task[_T]]) -> _T:
        """On the best device at hand. If that fails, the task begins again on the CPU."""
        while True:
            self.admit_gpus()
            with self.surviving_device_errors([]):
                return self.backend.device.perform(task_on(self.backend.device), self._stop)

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

    def next_steps(self, active: list[Run]) -> list[Step | TimeSlice]:
        """None if the time runs out while they are set up."""
        with self.phases.of("anneal"):
            steps = [run.next_step(self.backend) for run in active if not self._stop.reached]
        return steps if len(steps) == len(active) else []

    def start_finish(self, active: list[Run], steps: list[Step | TimeSlice]) -> None:
        """Gives each run's finish its share of the thread time since the last step."""
        before, self._clock = self._clock, time.monotonic()
        seconds = (self._clock - before) * self._options.thread_count / len(steps)
        for run, step in zip(active, steps, strict=True):
            counted = tuning().finish_per_chain * step.chain_work / WORK_PER_SECOND
            timed = seconds * (1 if self.backend.shares_host else 2)
            run.submit_finish(self._pool, counted if self._options.repeatable else timed)

    def run_chains(self, steps: list[Step | TimeSlice]) -> None:
        self.phases.run("anneal", self.backend.run, steps, self._stop)

    @contextmanager
    def surviving_device_errors(self, runs: list[Run]) -> Iterator[None]:
        """The CPU takes over from a GPU that fails, and the runs keep what they have found."""
        try:
            yield
        except (BackendError, MemoryError) as error:
            if self.backend.shares_host:
                raise
            cause = str(error).split("\n")[0] or "out of memory"
            self._events.append(f"{GPU_FAILED}: {cause}")
            self.backend, self.has_lost_gpu = self._host, True
            wait([self._lp_round] if self._lp_round else [])
            self._lp_round = None
            for run in runs:
                if run.heuristics:
                    run.heuristics.abandon()

    def _submit_lp(self, work: Callable[[Device, Stop], object]) -> Future[object]:
        return self._pool.submit(self.phases.run, "lp", work, self.backend.device, self._stop)
