"""The host loop: temperature steps of all runs, with the LP and the finish beside them."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future

from gpusa.backends.base import Backend, Step
from gpusa.backends.cpu import CpuBackend
from gpusa.errors import BackendError
from gpusa.finish.helper import WORK_PER_SECOND
from gpusa.search.run import Run
from gpusa.state.shared import Shared

# In a repeatable run the finish earns this many times the counted work of one chain.
_FINISH_PER_CHAIN = 16
# On a single thread the LP gets these seconds, and then half of the time.
_LP_HEAD_START = 1.0


class Search:
    """Runs advance in lockstep, so each meets the same duals at the same step as it would alone."""

    def __init__(
        self, shared: Shared, runs: list[Run], backend: Backend, pool: Executor
    ) -> None:
        self.shared, self.runs, self.backend = shared, runs, backend
        self.notices: list[str] = []
        self._pool = pool
        self._lp_round: Future[object] | None = None
        self._lp_seconds = 0.0
        self._clock = time.monotonic()

    def advance(self, observe: Callable[[], None]) -> None:
        """Returns when every run has a reason to stop."""
        relaxation = self.shared.relaxation
        while active := self._review():
            observe()
            if relaxation.rough:
                self._pool.submit(relaxation.improve, self.shared.stop).result()
                self._clock = time.monotonic()
                continue
            try:
                self._step(active)
            except (BackendError, MemoryError) as error:
                self._fall_back(error)

    def collect_rest(self) -> None:
        """Once all tasks have ended: takes what they and the chains found last."""
        for run in self.runs:
            try:
                run.collect_rest()
            except (BackendError, MemoryError) as error:
                self._fall_back(error)

    def _review(self) -> list[Run]:
        # One proof serves all runs, unless each has to repeat alone.
        proved = [run.board.cost for run in self.runs if run.board.proved]
        for run in self.runs:
            if run.stopped_by is None:
                if proved and not self.shared.options.repeatable:
                    run.board.raise_bound(proved[0])
                run.prune()
                run.check_stop()
                if run.stopped_by:
                    run.close()
        return [run for run in self.runs if run.stopped_by is None]

    def _step(self, active: list[Run]) -> None:
        stop = self.shared.stop
        steps = [run.next_step(self.backend) for run in active if not stop.reached]
        if len(steps) < len(active):
            return
        for run, earned in zip(active, self._earnings(steps), strict=True):
            run.submit_finish(self._pool, earned)
        self._continue_lp()
        self.backend.run(steps, self._pool, stop)
        for run in active:
            run.collect()
        if self._lp_round and (self.shared.options.repeatable or self._lp_round.done()):
            self._lp_round.result()
            self._lp_round = None

    def _earnings(self, steps: list[Step]) -> list[float]:
        """The thread time that each run's finish may share out."""
        if self.shared.options.repeatable:
            return [_FINISH_PER_CHAIN * step.chain_work / WORK_PER_SECOND for step in steps]
        before, self._clock = self._clock, time.monotonic()
        seconds = (self._clock - before) * self.shared.options.thread_count
        return [seconds / len(steps) * (1 if self.backend.shares_host else 2)] * len(steps)

    def _continue_lp(self) -> None:
        relaxation, stop, options = self.shared.relaxation, self.shared.stop, self.shared.options
        if self._lp_round or relaxation.done:
            return
        if options.repeatable:
            self._lp_round = self._pool.submit(relaxation.improve, stop)
        elif options.thread_count > 1:
            self._lp_round = self._pool.submit(relaxation.solve, stop)
        elif self._lp_seconds < _LP_HEAD_START + self.shared.seconds / 2:
            self._lp_round = self._pool.submit(self._timed_lp_round)

    def _timed_lp_round(self) -> None:
        started = time.monotonic()
        self.shared.relaxation.improve(self.shared.stop)
        self._lp_seconds += time.monotonic() - started

    def _fall_back(self, error: Exception) -> None:
        if self.backend.shares_host:
            raise error
        cause = str(error).split("\n")[0] or "out of memory"
        self.notices.append(f"The GPU failed, and the CPU took over: {cause}")
        self.backend = CpuBackend(self.shared.options.thread_count)
        for run in self.runs:
            if run.annealer:
                run.annealer.abandon()
