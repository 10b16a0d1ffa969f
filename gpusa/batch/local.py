"""Runs a batch's jobs on worker processes of this machine.

Workers are fresh interpreters, as CUDA does not survive a fork. Unlike a multiprocessing pool,
they need no `__main__` guard in the caller, and one crash costs one job.
"""

import os
import pickle
import selectors
import subprocess
import sys
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import Any

from gpusa.backends.choice import Preferred, usable_gpus
from gpusa.batch.job import Control, Instance, Outcome
from gpusa.engine.context import GPU_FAILED
from gpusa.options import Options, usable_cores

_POLL_SECONDS = 0.1


def worker_shares(options: Options, jobs: int | None, job_count: int) -> list[dict[str, Any]]:
    """For each worker, its threads and its GPU. Together they use each core once."""
    gpus, cores = usable_gpus(options), usable_cores()
    chosen = Preferred if options.devices is None else list
    workers = min(jobs or len(gpus) or max(cores // (options.threads or 1), 1), job_count)
    return [
        {"threads": options.threads or max((cores + workers - 1 - k) // workers, 1)}
        | ({"devices": chosen([gpus[k % len(gpus)]])} if gpus else {})
        for k in range(workers)
    ]


class _Worker:
    def __init__(self) -> None:
        paths = os.pathsep.join(filter(None, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gpusa.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,  # Out of Ctrl-C's reach, even while it starts.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": paths},
        )
        assert self.process.stdin is not None and self.process.stdout is not None
        self._requests, self.outcomes = self.process.stdin, self.process.stdout

    def send(self, request: tuple[Instance, dict[str, Any]] | None) -> None:
        """A job with its share of the machine, or None to interrupt it."""
        with suppress(OSError):  # A dead worker shows when its outcome is read.
            pickle.dump(request, self._requests)
            self._requests.flush()

    def receive(self) -> Outcome:
        try:
            outcome: Outcome = pickle.load(self.outcomes)
        except (EOFError, pickle.UnpicklingError):
            status = self.process.wait()
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            return f"the worker crashed ({how}); if memory ran out, use fewer --jobs"
        # CUDA's worst errors last as long as the process, so the next job gets a new one.
        if not isinstance(outcome, str) and GPU_FAILED in " ".join(outcome["notices"]):
            self.end()
        return outcome

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self._requests.close()
        self.outcomes.close()


def run_locally(
    jobs: list[Instance], shares: list[dict[str, Any]], control: Control
) -> Generator[tuple[int, Outcome], None, None]:
    """Yields each job's position and outcome as it ends."""
    waiting, workers = deque(enumerate(jobs)), [_Worker() for _ in shares]
    with selectors.DefaultSelector() as busy:

        def feed(slot: int) -> None:
            if not waiting or control.is_interrupted:
                return
            if workers[slot].process.poll() is not None:
                workers[slot].end()
                workers[slot] = _Worker()
            position, job = waiting.popleft()
            workers[slot].send((job, shares[slot]))
            control.on_start(position)
            busy.register(workers[slot].outcomes, selectors.EVENT_READ, (slot, position))

        try:
            for slot in range(len(workers)):
                feed(slot)
            while busy.get_map() and not control.gives_up:
                for worker in workers if control.is_interrupted else ():
                    worker.send(None)
                for key, _ in busy.select(_POLL_SECONDS):
                    slot, position = key.data
                    busy.unregister(key.fileobj)
                    outcome = workers[slot].receive()
                    yield position, outcome
                    feed(slot)
        finally:
            for worker in workers:
                worker.end()
