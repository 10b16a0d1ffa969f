"""Puts the jobs of all solves on one GPU into shared launches.

Each stream has a thread. It takes all waiting jobs of the kind that has waited longest, launches
them together and sleeps until they end. So the busier the GPU, the more jobs share a launch.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gpusa._native import Stop
from gpusa.backends.cuda.card import Build, Card, Launch
from gpusa.backends.cuda.errors import GpuLost, first_line
from gpusa.backends.cuda.occupancy import FEWEST_IN_TEAM, Placement
from gpusa.backends.jobs import TOGETHER
from gpusa.errors import BackendError

# The longest that a launch should take. A GPU that drives a display kills longer kernels.
LAUNCH_SECONDS = 0.03
# The streams that launch. With the one for transfers, each has a hardware queue to itself.
STREAMS = 16
# How much slower than a core a warp is taken to be, until launches have been timed.
_FIRST_SLOWDOWN = 30.0
# No warp is taken to be slower than a core by more than this, or launches would be all overhead.
_MOST_SLOWDOWN = 3e4
# A warp's speed is the best of so many launches. The others have also waited for room on the GPU.
_TIMED_LAUNCHES = 32


@dataclass(eq=False, slots=True)
class Errand:
    """Jobs that one task waits for. `on_end` gets the error, if there is one."""

    unfinished: int
    on_end: Callable[[BaseException | None], object]
    held: object  # What the kernels read must not be freed before they end.
    error: BaseException | None = None


class Kind(NamedTuple):
    """Only jobs of one kind share a launch."""

    kernel: str
    threads: int
    in_shared: bool
    resident_units: int
    size_class: int  # All jobs get as many blocks as the largest, so they should be alike.
    is_team: bool


@dataclass(eq=False, slots=True)
class Ticket:
    """One job, cut into short pieces that are launched one after another."""

    kernel: str
    pieces: deque[bytes]
    units: int
    placement: Placement
    team: int  # The blocks that it could use together.
    chain_work: float  # What a core would take for one chain's piece, or zero without chains.
    stop: Stop
    errand: Errand
    kind: Kind = field(init=False)

    def __post_init__(self) -> None:
        place, size_class = self.placement, self.units.bit_length() // 2
        shape = place.threads, place.shared_words > 0, place.resident_units, size_class
        self.kind = Kind(self.kernel, *shape, self.team > 1)


class Launcher:
    def __init__(self, card: Card) -> None:
        self._card, self._changed = card, threading.Condition()
        self._waiting: dict[Kind, list[Ticket]] = {}
        self._streams = self._idle_streams = 0
        # Only one team runs at a time, as each may need the whole GPU to be resident.
        self._has_team = False
        self._slowdowns = deque([_FIRST_SLOWDOWN], _TIMED_LAUNCHES)
        self.launched: set[Build] = set()
        self.refusal = ""  # Why the driver has refused a cooperative launch, if it has.

    @property
    def most_chain_work(self) -> float:
        """What a chain can do in a short launch, in nanoseconds of a core."""
        with self._changed:
            return 1e9 * LAUNCH_SECONDS / min(min(self._slowdowns), _MOST_SLOWDOWN)

    def submit(self, tickets: list[Ticket]) -> None:
        with self._changed:
            for ticket in tickets:
                self._waiting.setdefault(ticket.kind, []).append(ticket)
            self._wake_a_stream()

    def _wake_a_stream(self) -> None:
        if self._idle_streams:
            self._changed.notify()
        elif self._streams < STREAMS:
            self._streams += 1
            threading.Thread(target=self._serve, name="gpusa-stream", daemon=True).start()

    def _serve(self) -> None:
        while True:
            self._launch_and_land(self._take())

    def _take(self) -> list[Ticket]:
        """At most one wave of the kind that has waited longest."""
        with self._changed:
            while not (kind := self._next_kind()):
                self._idle_streams += 1
                self._changed.wait()
                self._idle_streams -= 1
            tickets = self._waiting.pop(kind)
            room = self._card.facts.multiprocessors * kind.resident_units
            count = max(room // (FEWEST_IN_TEAM if kind.is_team else tickets[0].units), 1)
            if len(tickets) > count:
                self._waiting[kind] = tickets[count:]
            self._has_team |= kind.is_team
            if self._next_kind():
                self._wake_a_stream()
            return tickets[:count]

    def _next_kind(self) -> Kind | None:
        return next((kind for kind in self._waiting if not (kind.is_team and self._has_team)), None)

    def _launch_and_land(self, tickets: list[Ticket]) -> None:
        started, error = time.monotonic(), None
        try:
            self._launch(tickets)
        except BaseException as raised:  # It is raised again on the threads that wait.
            error = raised
        seconds, ended = time.monotonic() - started, []
        kind, work = tickets[0].kind, max([ticket.chain_work for ticket in tickets])
        with self._changed:
            self._has_team &= not kind.is_team
            if work:
                self._slowdowns.append(1e9 * seconds / work)
            for ticket in tickets:
                if ticket.pieces and not (error or (work and ticket.stop.reached)):
                    self._waiting.setdefault(kind, []).append(ticket)
                    continue
                errand = ticket.errand
                errand.unfinished, errand.error = errand.unfinished - 1, errand.error or error
                if not errand.unfinished:
                    ended.append(errand)
        for errand in ended:
            errand.held = None
            errand.on_end(errand.error)

    def _launch(self, tickets: list[Ticket]) -> None:
        kind, structs = tickets[0].kind, b"".join([ticket.pieces.popleft() for ticket in tickets])
        if kind.is_team and self._launch_teams(tickets, structs):
            return
        placement = max([ticket.placement for ticket in tickets])
        blocks = -(-max([ticket.units for ticket in tickets]) // placement.units)
        shape = len(tickets), blocks, kind.threads, placement.shared_words, placement.shared_bytes
        self._run(Launch(Build(kind.kernel, kind.in_shared), structs, *shape))

    def _launch_teams(self, tickets: list[Ticket], structs: bytes) -> bool:
        """False if the driver refuses, so that single blocks take over."""
        first, jobs = tickets[0], len(tickets)
        blocks = min(max(each.team for each in tickets), self._card.facts.multiprocessors // jobs)
        build, threads = Build(TOGETHER[first.kernel]), first.placement.threads
        try:
            self._run(Launch(build, structs, jobs, blocks, threads, is_cooperative=True))
        except GpuLost:
            raise
        except BackendError as error:
            self.refusal = first_line(error)
            return False
        return True

    def _run(self, launch: Launch) -> None:
        self._card.run(launch)
        self.launched.add(launch.build)
