"""Keeps GPUs busy with the jobs of many tasks.

Each kernel has at most one launch under way on each GPU, with all jobs that waited for it.
Meanwhile the host advances the tasks whose jobs have ended, so their next parts are built while the
others run, and the LP's short launches do not queue behind the chains' long ones. If the host
cannot keep up, it serves the first tasks first: a few results soon are worth more than many late.
"""

import heapq
import math
import time
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpusa._native import Stop
from gpusa.backends.base import Device, Job
from gpusa.backends.cuda.occupancy import Placement
from gpusa.core.parameters import tunable
from gpusa.errors import BackendError


class LauncherParameters(NamedTuple):
    # A GPU that drives a display kills longer kernels, and a deadline must act.
    launch_seconds: float = 0.03
    # Of a warp against a core, until a launch has been timed.
    first_slowdown: float = 30.0
    # Between two looks at several launches, of which none can be waited on.
    poll_seconds: float = 1e-4
    # The host advances tasks for this long before it sees to the launches.
    host_seconds: float = 2e-3


tuning = tunable(LauncherParameters)


@dataclass
class Pace:
    slowdown: float = field(default_factory=lambda: tuning().first_slowdown)

    def learn(self, measured: float) -> None:
        """Launches lengthen gradually, and never shrink to nothing but overhead."""
        self.slowdown = min(max(measured, self.slowdown / 2), 1e3 * tuning().first_slowdown)


class LaunchingDevice(Device):
    """A device whose kernels run while the host goes on."""

    multiprocessors: int
    pace: Pace

    @abstractmethod
    def placement_of(self, jobs: list[Job]) -> Placement: ...

    @abstractmethod
    def launch(self, jobs: list[Job]) -> Any:
        """Returns at once, with a handle for the next two."""

    @abstractmethod
    def has_ended(self, launch: Any) -> bool: ...

    @abstractmethod
    def wait(self, launch: Any) -> None: ...

    def execute(self, jobs: list[Job], stop: Stop) -> None:
        run([once(self, jobs)], stop)


@dataclass(eq=False)
class Feed:
    """Gives its next jobs once the last have ended."""

    gpu: LaunchingDevice
    batches: Iterator[list[Job]]
    unfinished: int = 0


def once(gpu: LaunchingDevice, jobs: list[Job]) -> Feed:
    return Feed(gpu, iter([jobs]))


@dataclass
class _Flight:
    launch: Any
    members: list[tuple[Feed, Job | None]]  # With what is left of each one's job.
    started: float
    chain_seconds: float  # What a CPU core would take for its longest chain, times its waves.


def run(feeds: list[Feed], stop: Stop) -> None:
    """Returns when all feeds are exhausted. Only chains heed `stop`."""
    ranks, ready = {feed: rank for rank, feed in enumerate(feeds)}, list(range(len(feeds)))
    waiting: dict[tuple[LaunchingDevice, str], list[tuple[Feed, Job]]] = defaultdict(list)
    flights: dict[tuple[LaunchingDevice, str], _Flight] = {}
    try:
        while ready or waiting or flights:
            until = time.monotonic() + tuning().host_seconds
            while ready and time.monotonic() < until:
                feed = feeds[heapq.heappop(ready)]
                jobs = next(filter(None, feed.batches), [])
                feed.unfinished = len(jobs)
                for job in jobs:
                    waiting[feed.gpu, job.kernel].append((feed, job))
            for key in [key for key in waiting if key not in flights]:
                flights[key] = _launch(key[0], waiting.pop(key))
            for key in _ended(flights, may_wait=not ready):
                for feed, rest in _land(key[0], flights.pop(key)):
                    if rest and not stop.reached:
                        waiting[key].append((feed, rest))
                        continue
                    feed.unfinished -= 1
                    if not feed.unfinished:
                        heapq.heappush(ready, ranks[feed])
    finally:
        for (gpu, _), flight in flights.items():
            with suppress(BackendError):
                gpu.wait(flight.launch)


def _launch(gpu: LaunchingDevice, members: list[tuple[Feed, Job]]) -> _Flight:
    """Chains get as many of their moves as fit a short launch."""
    jobs = [job for _, job in members]
    if "move_to" not in jobs[0].values:
        return _Flight(gpu.launch(jobs), [(feed, None) for feed, _ in members], 0, 0)
    wave = gpu.placement_of(jobs).resident_units * gpu.multiprocessors
    waves = math.ceil(sum(job.units for job in jobs) / wave)
    pieces = [_cut(job, 1e9 * tuning().launch_seconds / gpu.pace.slowdown / waves) for job in jobs]
    rests = [(feed, rest) for (feed, _), (_, rest) in zip(members, pieces, strict=True)]
    seconds = 1e-9 * waves * max(first.work for first, _ in pieces)
    return _Flight(gpu.launch([first for first, _ in pieces]), rests, time.monotonic(), seconds)


def _cut(job: Job, work: float) -> tuple[Job, Job | None]:
    first, end = job.values["move_from"], job.values["move_to"]
    middle = first + math.ceil((end - first) * work / job.work)
    if middle >= end:
        return job, None
    done = job.work * (middle - first) / (end - first)
    return (
        job._replace(values=job.values | {"move_to": middle}, work=done),
        job._replace(values=job.values | {"move_from": middle}, work=job.work - done),
    )


def _ended(
    flights: dict[tuple[LaunchingDevice, str], _Flight], may_wait: bool
) -> list[tuple[LaunchingDevice, str]]:
    if may_wait and len(flights) == 1:
        return list(flights)
    ended = [key for key, flight in flights.items() if key[0].has_ended(flight.launch)]
    if may_wait and flights and not ended:
        time.sleep(tuning().poll_seconds)
    return ended


def _land(gpu: LaunchingDevice, flight: _Flight) -> list[tuple[Feed, Job | None]]:
    gpu.wait(flight.launch)
    if flight.chain_seconds:
        gpu.pace.learn((time.monotonic() - flight.started) / flight.chain_seconds)
    return flight.members
