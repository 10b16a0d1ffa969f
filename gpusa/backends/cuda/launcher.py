"""Keeps GPUs busy with the jobs of many tasks.

Each kernel has a few launches under way on each GPU, each with all jobs that waited for it.
Meanwhile the host's threads advance the tasks whose jobs have ended, so their next parts are built
while the others run. If the host cannot keep up, it serves the first tasks first: a few results
soon are worth more than many late.
"""

import heapq
import math
import time
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from gpusa._native import Stop
from gpusa.backends.base import Device, Job
from gpusa.backends.cuda.occupancy import Placement
from gpusa.errors import BackendError

# The longest that a launch should take. A GPU that drives a display kills longer kernels.
LAUNCH_SECONDS = 0.03
# How much slower than a core a warp is taken to be, until a launch has been timed.
_FIRST_SLOWDOWN = 30.0
# The pause between two looks at several launches, as only a single one can be waited on.
_POLL_SECONDS = 1e-4
# The host advances tasks for this long before it sees to the launches.
_HOST_SECONDS = 2e-3
# The most launches of one kernel under way on one GPU. With only one, a job would wait for the
# slowest job of the launch before.
_MOST_FLIGHTS = 6
# While a launch is under way, new jobs gather for so long before they get their own.
_GATHER_SECONDS = 1e-3


@dataclass
class Pace:
    slowdown: float = field(default_factory=lambda: _FIRST_SLOWDOWN)

    def learn(self, measured: float) -> None:
        """Launches lengthen gradually, and never shrink to nothing but overhead."""
        self.slowdown = min(max(measured, self.slowdown / 2), 1e3 * _FIRST_SLOWDOWN)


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


@dataclass(eq=False)
class _Flight:
    key: tuple[LaunchingDevice, str]
    launch: Any
    members: list[tuple[Feed, Job | None]]  # With what is left of each one's job.
    started: float
    chain_seconds: float  # What a CPU core would take for its longest chain, times its waves.


def run(feeds: list[Feed], stop: Stop, pool: Executor | None = None, helpers: int = 0) -> None:
    """Returns when all feeds are exhausted. Only chains heed `stop`.

    So many threads of the pool advance the feeds. With none, this one does it between launches.
    """
    launcher = _Launcher(feeds, stop)
    try:
        while launcher.ready or launcher.advancing or launcher.waiting or launcher.flights:
            if pool and helpers:
                launcher.delegate(pool, helpers)
            else:
                launcher.advance()
            launcher.launch()
            launcher.land(may_wait=bool(helpers) or not launcher.ready)
    finally:
        wait(launcher.advancing)
        for flight in launcher.flights:
            with suppress(BackendError):
                flight.key[0].wait(flight.launch)


class _Launcher:
    def __init__(self, feeds: list[Feed], stop: Stop) -> None:
        self._feeds, self._stop = feeds, stop
        self._ranks = {feed: rank for rank, feed in enumerate(feeds)}
        self.ready = list(range(len(feeds)))
        self.advancing: dict[Future[list[Job]], Feed] = {}
        self.waiting: dict[tuple[LaunchingDevice, str], list[tuple[Feed, Job]]] = defaultdict(list)
        self.flights: list[_Flight] = []

    def advance(self) -> None:
        until = time.monotonic() + _HOST_SECONDS
        while self.ready and time.monotonic() < until:
            feed = self._feeds[heapq.heappop(self.ready)]
            self._queue(feed, next(feed.batches, []))

    def delegate(self, pool: Executor, helpers: int) -> None:
        for future in [future for future in self.advancing if future.done()]:
            self._queue(self.advancing.pop(future), future.result())
        # Twice as many, so that no thread waits for this one.
        while self.ready and len(self.advancing) < 2 * helpers:
            feed = self._feeds[heapq.heappop(self.ready)]
            self.advancing[pool.submit(next, feed.batches, [])] = feed

    def launch(self) -> None:
        for key in list(self.waiting):
            own = [flight.started for flight in self.flights if flight.key == key]
            is_due = not own or time.monotonic() > own[-1] + _GATHER_SECONDS
            if is_due and len(own) < _MOST_FLIGHTS:
                self.flights.append(_launch(key, self.waiting.pop(key)))

    def land(self, may_wait: bool) -> None:
        is_alone = len(self.flights) == 1 and not (self.ready or self.advancing or self.waiting)
        ended = [each for each in self.flights if is_alone or each.key[0].has_ended(each.launch)]
        if may_wait and not ended and (self.flights or self.advancing):
            time.sleep(_POLL_SECONDS)
        for flight in ended:
            self.flights.remove(flight)
            for feed, rest in _land(flight):
                if rest and not self._stop.reached:
                    self.waiting[flight.key].append((feed, rest))
                    continue
                feed.unfinished -= 1
                if not feed.unfinished:
                    heapq.heappush(self.ready, self._ranks[feed])

    def _queue(self, feed: Feed, jobs: list[Job]) -> None:
        feed.unfinished = len(jobs)
        for job in jobs:
            self.waiting[feed.gpu, job.kernel].append((feed, job))


def _launch(key: tuple[LaunchingDevice, str], members: list[tuple[Feed, Job]]) -> _Flight:
    """Chains get as many of their moves as fit a short launch."""
    gpu, jobs = key[0], [job for _, job in members]
    if "move_to" not in jobs[0].values:
        whole: list[tuple[Feed, Job | None]] = [(feed, None) for feed, _ in members]
        return _Flight(key, gpu.launch(jobs), whole, time.monotonic(), 0)
    wave = gpu.placement_of(jobs).resident_units * gpu.multiprocessors
    waves = math.ceil(sum(job.units for job in jobs) / wave)
    pieces = [_cut(job, 1e9 * LAUNCH_SECONDS / gpu.pace.slowdown / waves) for job in jobs]
    rests = [(feed, rest) for (feed, _), (_, rest) in zip(members, pieces, strict=True)]
    seconds = 1e-9 * waves * max(first.work for first, _ in pieces)
    return _Flight(
        key, gpu.launch([first for first, _ in pieces]), rests, time.monotonic(), seconds
    )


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


def _land(flight: _Flight) -> list[tuple[Feed, Job | None]]:
    gpu = flight.key[0]
    gpu.wait(flight.launch)
    if flight.chain_seconds:
        gpu.pace.learn((time.monotonic() - flight.started) / flight.chain_seconds)
    return flight.members
