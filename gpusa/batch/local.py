"""Runs a batch's instances on worker processes of this machine.

Each GPU has one process, whose instances share its launches. Each other instance has a process to
itself. Workers are fresh interpreters, as CUDA does not survive a fork. Unlike a multiprocessing
pool, they need no `__main__` guard in the caller, and a crash costs only what was under way.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from functools import partial
from itertools import count
from queue import Empty, SimpleQueue
from typing import NamedTuple

from gpusa.backends.choice import GPU_FAILED, SeatLost
from gpusa.backends.cuda.errors import first_line
from gpusa.batch.job import Control, Instance, Outcome
from gpusa.batch.seating import Guest, Seated, Seating, TightSeat
from gpusa.options import Options, usable_cores

_POLL_SECONDS = 0.1


class Hooks(NamedTuple):
    """They are called from any thread. An instance that never began ends with None."""

    on_start: Callable[[], object]
    on_end: Callable[[Outcome | None], object]


class _Worker:
    def __init__(self, gpu: int | None, listen: Callable[["_Worker"], None]) -> None:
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
        self.gpu, self.under_way = gpu, dict[int, Seated]()
        threading.Thread(target=listen, args=(self,), daemon=True).start()

    def send(self, request: object) -> None:
        """An instance with its number and its share of the machine, or None to interrupt all."""
        with suppress(OSError):  # A dead worker shows when its outcomes are read.
            pickle.dump(request, self._requests)
            self._requests.flush()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self._requests.close()


class Box:
    """This machine's workers. Any thread may hand in instances."""

    def __init__(self, seating: Seating) -> None:
        self.seating, self._lock, self._numbers = seating, threading.Lock(), count()
        self._workers: list[_Worker] = []
        self._guests: dict[Guest, tuple[Instance, Hooks]] = {}
        self._is_interrupted = False

    def submit(self, instances: list[tuple[Instance, Hooks]]) -> None:
        guests = {
            Guest(instance.size, instance.is_plan): (instance, hooks)
            for instance, hooks in instances
        }
        with self._lock:
            self._guests |= guests
            self.seating.waiting += guests
            self._fill()

    def interrupt(self) -> None:
        """The instances under way return what they have, and no others begin."""
        with self._lock:
            for worker in () if self._is_interrupted else self._workers:
                worker.send(None)
            self._is_interrupted = True
            self._fill()

    def close(self) -> None:
        with self._lock:
            workers, self._workers, self._is_interrupted = self._workers, [], True
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.end()

    def _fill(self) -> None:
        while self._is_interrupted and self.seating.waiting:
            self._guests.pop(self.seating.waiting.pop())[1].on_end(None)
        while seated := self.seating.seat_next():
            (instance, hooks), number = self._guests[seated.guest], next(self._numbers)
            try:
                worker = self._worker_for(seated.lane.gpu)
            except OSError as error:
                self._end(seated, f"no worker could be started: {error.strerror}")
                continue
            worker.under_way[number] = seated
            worker.send((number, instance, seated.share))
            hooks.on_start()

    def _worker_for(self, gpu: int | None) -> _Worker:
        for worker in self._workers:
            if worker.gpu == gpu and (gpu is not None or not worker.under_way):
                return worker
        self._workers.append(_Worker(gpu, self._listen))
        return self._workers[-1]

    def _listen(self, worker: _Worker) -> None:
        with worker.outcomes, suppress(EOFError, pickle.UnpicklingError):
            while True:
                number, outcome = pickle.load(worker.outcomes)
                if isinstance(outcome, SeatLost):
                    return self._lose(worker, outcome)
                with self._lock:
                    if isinstance(outcome, TightSeat):
                        self.seating.hand_back(worker.under_way.pop(number))
                    else:
                        self._end(worker.under_way.pop(number), outcome)
                    self._fill()
        status = worker.process.wait()
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return self._lose(worker, SeatLost(f"the worker crashed ({how})"))

    def _end(self, seated: Seated, outcome: Outcome) -> None:
        self.seating.leave(seated, None if isinstance(outcome, str) else outcome["seconds"])
        if seated.guest.cpu_reason and not isinstance(outcome, str):
            outcome["notices"].append(f"{GPU_FAILED} from the start: {seated.guest.fault}")
        self._guests.pop(seated.guest)[1].on_end(outcome)

    def _lose(self, worker: _Worker, error: SeatLost) -> None:
        """CUDA's worst errors last as long as the process, so the next instances get a new one."""
        with self._lock:
            if worker not in self._workers:  # The box is closed.
                return
            self._workers.remove(worker)
            worker.end()
            for seated in reversed(worker.under_way.values()):
                if worker.gpu is None:
                    self._end(seated, f"{error}; if memory ran out, use fewer --jobs")
                    continue
                self.seating.leave(seated, None)
                seated.guest.fault = " ".join(str(error).split())
                seated.guest.cpu_reason = f"the GPU failed: {first_line(error)}"
                self.seating.waiting.insert(0, seated.guest)
            if worker.gpu is not None:
                self.seating.count_fault(worker.gpu, first_line(error))
            self._fill()


def run_locally(
    instances: list[Instance], options: Options, jobs: int | None, control: Control
) -> Generator[tuple[int, Outcome], None, None]:
    """Yields each instance's position and outcome as it ends."""
    news: SimpleQueue[tuple[int, bool, Outcome | None]] = SimpleQueue()

    def tell(position: int, has_ended: bool, outcome: Outcome | None = None) -> None:
        news.put((position, has_ended, outcome))

    with closing(Box(Seating(options, jobs, unfinished := len(instances), usable_cores()))) as box:
        hooks = (Hooks(partial(tell, k, False), partial(tell, k, True)) for k in range(unfinished))
        box.submit(list(zip(instances, hooks, strict=True)))
        while unfinished and not control.gives_up:
            if control.is_interrupted:
                box.interrupt()
            try:
                position, has_ended, outcome = news.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            unfinished -= has_ended
            if not has_ended:
                control.on_start(position)
            elif outcome is not None:
                yield position, outcome
