"""Keeps a solve's searchers supplied: each time one's jobs end, a thread makes its next ones.

When a timed slice ends, its jobs stay under way. So the GPU works on while the host takes up the
outcomes, and the next slice finds the searchers ready.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from gpusa._native import Stop
from gpusa.backends.base import Job, Searcher, TimeSlice
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda.device import GpuDevice, patiently

# A thread that waits for a searcher looks at the stop signal this often.
_POLL_SECONDS = 0.1


class Serving:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._away: set[Searcher] = set()  # Those with jobs under way.
        self._error: BaseException | None = None
        self._round = _Round({}, [])

    def run(
        self,
        jobs: list[tuple[GpuDevice, Job]],
        slices: list[TimeSlice],
        stop: Stop,
        cpu: Cpu,
        helpers: int,
    ) -> None:
        """Returns once the jobs and the slices have ended. So many of the CPU's threads help."""
        ended: SimpleQueue[BaseException | None] = SimpleQueue()
        for device, job in jobs:
            device.submit([job], stop, ended.put)
        if self._begin_round(slices, stop):
            helping = [cpu.start(self._serve, self._round, stop) for _ in range(helpers)]
            try:
                self._serve(self._round, stop)
            finally:
                self._round.ready.put(None)
                for future in [future for future in helping if not future.cancel()]:
                    future.result()
        for error in [*(patiently(ended, stop) for _ in jobs), self._error]:
            if error:
                raise error

    def _begin_round(self, slices: list[TimeSlice], stop: Stop) -> bool:
        batches = {
            searcher: searcher.batches(time_slice, stop)
            for time_slice in slices
            for searcher in time_slice.searchers
            if isinstance(searcher.device, GpuDevice)
        }
        with self._lock:
            self._round = _Round(batches, slices)
            for searcher in batches:
                if searcher not in self._away:
                    self._round.ready.put(searcher)
        return bool(batches)

    def _serve(self, own: "_Round", stop: Stop) -> None:
        try:
            while not self._error and (searcher := own.next_ready(stop)):
                assert isinstance(searcher.device, GpuDevice)
                if (jobs := next(own.batches[searcher], None)) is not None:
                    self._away.add(searcher)
                    searcher.device.submit(jobs, stop, partial(self._land, searcher))
                    continue
                with self._lock:
                    del own.batches[searcher]
                    if not own.batches or all(each.is_cut_short for each in own.slices):
                        return
        finally:
            own.ready.put(None)  # For the next thread that serves.

    def _land(self, searcher: Searcher, error: BaseException | None) -> None:
        with self._lock:
            self._away.discard(searcher)
            self._error = self._error or error
            if error or searcher in self._round.batches:
                self._round.ready.put(None if error else searcher)


class _Round:
    """The searchers of the time slices that run at once."""

    def __init__(
        self, batches: dict[Searcher, Iterator[list[Job]]], slices: list[TimeSlice]
    ) -> None:
        lengths = [1e-9 * each.chain_work for each in slices if each.is_timed]
        self.batches, self.slices = batches, slices
        self._deadline = time.monotonic() + max(lengths) if lengths else None
        self.ready: SimpleQueue[Searcher | None] = SimpleQueue()

    def next_ready(self, stop: Stop) -> Searcher | None:
        """None once the round is over."""
        if self._deadline is None:
            return patiently(self.ready, stop)
        while not stop.reached and (left := self._deadline - time.monotonic()) > 0:
            with suppress(Empty):
                return self.ready.get(timeout=min(left, _POLL_SECONDS))
        return None
