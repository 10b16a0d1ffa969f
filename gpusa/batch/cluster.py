"""Runs a batch, or the runs of one best-of-N, on an existing Dask cluster."""

import json
import math
import time
from collections import deque
from collections.abc import Generator
from dataclasses import replace
from typing import Any

from gpusa.batch.dask_link import LostScheduler, Remote, alone, linked
from gpusa.batch.dask_worker import solve_on_worker
from gpusa.batch.job import Control, Instance, Outcome
from gpusa.core.interrupts import on_interrupt
from gpusa.engine.runs import BestSoFar, run_seeds
from gpusa.engine.search import Found, Search, run_here
from gpusa.engine.watcher import Watcher
from gpusa.errors import BackendError, InputError
from gpusa.options import Options


def run_on_cluster(
    jobs: list[Instance], address: str, control: Control
) -> Generator[tuple[int, Outcome], None, None]:
    """Yields each job's position and outcome. Only the inputs under way are in memory."""
    waiting = deque(enumerate(jobs))
    with linked(address, control.on_notice) as link:
        while (waiting or link.running) and not control.gives_up:
            if control.is_interrupted:
                waiting.clear()
                link.interrupt()
            while waiting and len(link.running) < link.seats:
                position, job = waiting.popleft()
                try:
                    content = {str(file): file.read_bytes() for file in job.files}
                except OSError as error:
                    yield position, f"{job.path}: cannot be read: {error.strerror}"
                else:
                    share = math.ceil(len(jobs) / max(link.workers, 1))
                    link.submit(
                        position, solve_on_worker, replace(job, content=content or None), share
                    )
            for position, _ in link.wait():
                if position in link.running:
                    control.on_start(position)
            for position, outcome in link.ended():
                if isinstance(outcome, BaseException):
                    yield position, f"the cluster lost this instance: {_cause(outcome)}"
                elif outcome is not None:
                    yield position, outcome


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".split("\n")[0]


def _run_seeds(remote: Remote, search: Search[Found], options: Options, seeds: list[int]) -> Found:
    options = replace(options, threads=remote.threads(options.threads))
    watcher = Watcher(on_improvement=lambda found: remote.send(json.dumps(found.to_dict())))
    return run_here(search, options, watcher, seeds, remote.is_interrupted)


def spread_runs(search: Search[Found], options: Options, watcher: Watcher, address: str) -> Found:
    """Each worker gets a share of the seeds. What a lost worker had reported is kept."""
    started, control = time.monotonic(), Control(lambda _: None, watcher.on_notice)
    search, seeds = search.portable(), run_seeds(options)
    best, ended = BestSoFar(watcher, search.maximizes), dict[int, Any]()
    try:
        with linked(address, control.on_notice) as link, on_interrupt(control.interrupt):
            while not (count := min(link.workers, len(seeds))) and not control.is_interrupted:
                link.wait()
            for k in range(count):
                group = seeds[len(seeds) * k // count : len(seeds) * (k + 1) // count]
                link.submit(k, alone, _run_seeds, search, options, group)
            while link.running and not control.gives_up:
                if control.is_interrupted:
                    link.interrupt()
                for found in (
                    search.from_dict(json.loads(text)) for _, text in link.wait() if text
                ):
                    best.hear_progress(search.progress_of(found))
                    best.hear_improvement(found)
                ended.update(link.ended())
    except LostScheduler as error:
        if not best.found:
            raise
        ended[-1] = error
    outcomes = [each for _, each in sorted(ended.items()) if each is not None]
    results = [each for each in outcomes if not isinstance(each, BaseException)]
    faults = [each for each in outcomes if isinstance(each, BaseException)]
    for fault in (fault for fault in faults if isinstance(fault, InputError)):
        raise fault
    if best.found and (faults or control.is_interrupted):
        results.append(replace(best.found, runs=[]))
    if not results and control.is_interrupted:
        raise KeyboardInterrupt
    if not results:
        raise BackendError(f"no run on the cluster at {address} came back: {_cause(faults[0])}")
    merged = search.best_of(results, options)
    return replace(
        merged,
        seconds=time.monotonic() - started,
        stopped_by="interrupt" if control.is_interrupted else merged.stopped_by or "time_limit",
        notices=merged.notices + [f"Some runs were lost: {_cause(each)}" for each in faults[:1]],
    )
