"""Runs a batch, or the runs of one best-of-N, on an existing Dask cluster.

Inputs travel with the tasks, so no file system is shared. Dask gives the task of a lost worker
to another. Arguments go as pickles, which Dask does not search through or rebuild.
"""

import json
import math
import os
import pickle
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gpusa._native import Stop
from gpusa.batch.job import Job, Outcome, solve_job
from gpusa.core.interrupts import on_interrupt
from gpusa.errors import BackendError, InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.options import Options, usable_cores
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.search.host_loop import solve_watched
from gpusa.search.results import combined
from gpusa.search.run import run_seeds
from gpusa.search.watcher import Progress, Watcher

_CONNECT_SECONDS, _POLL_SECONDS, _GRACE_SECONDS = 10, 0.2, 1.5
# A worker solves one task at a time, with all of its threads.
_WORKER_BUSY = threading.Lock()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("--scheduler needs Dask: pip install '.[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BackendError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise BackendError(f"the Dask cluster at {address} has no workers") from None
        yield client


def _own_share(threads: int | None) -> dict[str, Any]:
    from distributed import get_worker

    own = get_worker().state.nthreads
    if own == 1 and "dask_cuda" in sys.modules:
        # That one thread is for launching. The host's work gets this GPU's share of the cores.
        own = max(usable_cores() // len(os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")), 1)
    return {"threads": threads or own}


def _solve_job_remotely(pickled: bytes) -> Outcome:
    job = pickle.loads(pickled)
    with _WORKER_BUSY:
        return solve_job(job, _own_share(job.search.get("threads")))


def run_on_cluster(jobs: list[Job], address: str) -> Generator[tuple[int, Outcome], None, None]:
    """Yields each job's position and outcome. Only one input per worker is in memory at once."""
    with _connected(address) as client:
        from distributed import as_completed

        waiting = deque(enumerate(jobs))
        running: dict[Any, int] = {}
        while waiting or running:
            while waiting and len(running) < max(len(client.nthreads()), 1):
                position, job = waiting.popleft()
                try:
                    job = replace(job, content=job.path.read_bytes())
                except OSError as error:
                    yield position, f"{job.path}: cannot be read: {error.strerror}"
                    continue
                running[client.submit(_solve_job_remotely, pickle.dumps(job), pure=False)] = (
                    position
                )
            if running:
                future = next(as_completed(list(running), loop=client.loop))
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = f"the cluster lost this instance: {_cause(error)}"
                yield running.pop(future), outcome


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".split("\n")[0]


def _solve_runs_remotely(pickled: bytes, seeds: list[int], channel: str) -> Result:
    """Sends each improvement to the client, and asks it for the deadline: clocks may differ."""
    from distributed import Event, get_worker

    problem, options, start = pickle.loads(pickled)
    worker, time_is_up, polled = get_worker(), Event(channel), -_POLL_SECONDS
    stop = Stop(options.seconds)

    def poll(progress: Progress) -> None:
        nonlocal polled
        if progress.seconds - polled >= _POLL_SECONDS:
            polled = progress.seconds
            if time_is_up.is_set():
                stop.request()

    def send(result: Result) -> None:
        worker.log_event(channel, json.dumps(result.to_dict()))

    with _WORKER_BUSY:
        options = replace(options, **_own_share(options.threads))
        return solve_watched(
            problem, options, start, Watcher(on_progress=poll, on_improvement=send), seeds, stop
        )


def solve_on_cluster(
    problem: Problem, options: Options, start: Any, watcher: Watcher, address: str
) -> Result:
    """Each worker gets a share of the runs, and does presolve and the LP once for them."""
    started, stop = time.monotonic(), Stop(options.seconds)
    pickled = pickle.dumps((problem, options, start if start is None else stated_of(start)))
    seeds, channel = run_seeds(options.seed, options.runs), f"gpusa-{uuid.uuid4()}"
    news = _News(watcher, problem.maximize, started)
    with _connected(address) as client, on_interrupt(stop.request):
        from distributed import Event

        client.subscribe_topic(channel, news.receive)
        count = min(len(client.nthreads()), len(seeds))
        groups = [
            seeds[len(seeds) * k // count : len(seeds) * (k + 1) // count] for k in range(count)
        ]
        futures = [
            client.submit(_solve_runs_remotely, pickled, group, channel, pure=False)
            for group in groups
        ]
        time_is_up, give_up_at = Event(channel, client), math.inf
        while not all(future.done() for future in futures) and time.monotonic() < give_up_at:
            if stop.reached and give_up_at == math.inf:
                time_is_up.set()
                give_up_at = time.monotonic() + _GRACE_SECONDS
            news.pass_on()
            time.sleep(0.01)
        news.pass_on()
        results, faults = _gathered(futures)
    if not results and not news.best:
        raise BackendError(f"no run on the cluster at {address} came back: {faults[0]}")
    if faults and news.best:
        results.append(replace(news.best, runs=[]))
    result = combined(results, problem.maximize, options.alternatives)
    reason = "interrupt" if stop.requested else "time_limit"
    return replace(
        result,
        seed=options.seed,
        seconds=time.monotonic() - started,
        stopped_by=reason if result.stopped_by in ("interrupt", None) else result.stopped_by,
        notices=result.notices + [f"Some runs were lost: {fault}" for fault in faults[:1]],
    )


def _gathered(futures: list[Any]) -> tuple[list[Result], list[str]]:
    results, faults = [], []
    for future in futures:
        try:
            if not future.done():
                raise TimeoutError("no worker answered in time")
            results.append(future.result())
        except InputError:
            raise
        except Exception as error:
            faults.append(_cause(error))
    return results, faults


class _News:
    """Improvements arrive on Dask's thread, and reach the watcher on the caller's."""

    def __init__(self, watcher: Watcher, maximize: bool, started: float) -> None:
        self._watcher, self._sign, self._started = watcher, -1 if maximize else 1, started
        self._arrived: deque[str] = deque()
        self.best: Result | None = None

    def receive(self, event: tuple[float, str]) -> None:
        self._arrived.append(event[1])

    def pass_on(self) -> None:
        while self._arrived:
            result = Result.from_dict(json.loads(self._arrived.popleft()))
            if (
                self.best
                and self._sign * result["objective"] >= self._sign * self.best["objective"]
            ):
                continue
            self.best, seconds = result, time.monotonic() - self._started
            progress = Progress(
                seconds,
                result.objective,
                result.bound,
                result.live_columns,
                result.history[-1].source,
            )
            self._watcher.trace.append(progress)
            self._watcher.on_progress(progress)
            if self._watcher.on_improvement:
                self._watcher.on_improvement(result)
