"""Puts the jobs of all solves on one GPU into shared launches.

Each stream has a thread. It takes all waiting jobs of the kind that has waited longest, launches
them together and sleeps until they end. So the busier the GPU, the more jobs share a launch.
"""

import threading
import time
from collections import Counter, deque
from typing import cast

import numpy as np

from gpusa._native import Packet, Shipment
from gpusa.backends.cuda.card import Build, Card, Launch
from gpusa.backends.cuda.errors import GpuLost, first_line
from gpusa.backends.cuda.occupancy import FEWEST_IN_TEAM
from gpusa.backends.cuda.tickets import Kind, Ticket
from gpusa.backends.jobs import TOGETHER
from gpusa.errors import BackendError

# The longest that a launch should take. A GPU that drives a display kills longer kernels.
LAUNCH_SECONDS = 0.03
# The streams that launch. With the one for transfers, each has a hardware queue to itself.
STREAMS = 30
# The most streams for one kind on a crowded GPU, so that long kernels leave some to the short ones.
_STREAMS_PER_KIND = 4
# On a crowded GPU, jobs gather for so many seconds before a launch. That bounds the number of
# launches, each of which holds Python's lock.
_GATHERING_SECONDS = 0.01
# How much slower than a core a warp is taken to be, until launches have been timed.
_FIRST_SLOWDOWN = 30.0
# No warp is taken to be slower than a core by more than this, or launches would be all overhead.
_MOST_SLOWDOWN = 3e4
# A warp's speed is the best of so many launches. The others have also waited for room on the GPU.
_TIMED_LAUNCHES = 32


class Launcher:
    def __init__(self, card: Card) -> None:
        self._card, self._lock = card, threading.Lock()
        self._changed = threading.Condition(self._lock)
        self._waiting: dict[Kind, list[Ticket]] = {}
        self._running, self._gathering = Counter[Kind](), set[Kind]()
        self.is_crowded = False
        self._streams = self._idle_streams = 0
        # Only one team runs at a time, as each may need the whole GPU to be resident.
        self._has_team = False
        self._slowdowns = deque([_FIRST_SLOWDOWN], _TIMED_LAUNCHES)
        self._slowdown = _FIRST_SLOWDOWN
        self.launched: set[Build] = set()
        self.refusal = ""  # Why the driver has refused a cooperative launch, if it has.

    @property
    def most_chain_work(self) -> float:
        """What a chain can do in a short launch, in nanoseconds of a core."""
        return 1e9 * LAUNCH_SECONDS / self._slowdown

    def submit(self, tickets: list[Ticket]) -> None:
        with self._lock:
            for ticket in tickets:
                waiting = self._waiting.setdefault(ticket.kind, [])
                waiting.append(ticket)
                if len(waiting) == 1 and self._may_run(ticket.kind):
                    self._wake_a_stream()

    def _wake_a_stream(self) -> None:
        if self._idle_streams:
            self._idle_streams -= 1
            self._changed.notify()
        elif self._streams < STREAMS:
            self._streams += 1
            threading.Thread(target=self._serve, name="gpusa-stream", daemon=True).start()

    def _serve(self) -> None:
        while True:
            self._launch_and_land(self._take())

    def _take(self) -> list[Ticket]:
        """At most one wave of the kind that has waited longest."""
        with self._lock:
            while not (kind := self._next_kind()):
                self._idle_streams += 1
                self._changed.wait()
            if self.is_crowded and not kind.is_team:
                self._gather(kind)
            tickets = self._waiting.pop(kind)
            room = self._card.facts.multiprocessors * kind.resident_units
            count = max(room // (FEWEST_IN_TEAM if kind.is_team else tickets[0].units), 1)
            if len(tickets) > count:
                self._waiting[kind] = tickets[count:]
            self._has_team |= kind.is_team
            self._running[kind] += 1
            if self._next_kind():
                self._wake_a_stream()
            return tickets[:count]

    def _gather(self, kind: Kind) -> None:
        """It leaves the lock meanwhile, and other streams leave the kind alone."""
        self._gathering.add(kind)
        if self._next_kind():
            self._wake_a_stream()
        self._lock.release()
        time.sleep(_GATHERING_SECONDS)
        self._lock.acquire()
        self._gathering.remove(kind)

    def _next_kind(self) -> Kind | None:
        return next(filter(self._may_run, self._waiting), None)

    def _may_run(self, kind: Kind) -> bool:
        if kind.is_team:
            return not self._has_team
        is_full = self.is_crowded and self._running[kind] >= _STREAMS_PER_KIND
        return not is_full and kind not in self._gathering

    def _launch_and_land(self, tickets: list[Ticket]) -> None:
        kind, error, ended = tickets[0].kind, None, []
        try:
            self._launch_pieces(tickets) if kind.work_class is None else self._ship(tickets)
        except BaseException as raised:  # It is raised again on the threads that wait.
            error = raised
        with self._lock:
            self._has_team &= not kind.is_team
            self._running[kind] -= 1
            for ticket in tickets:
                goes_on = kind.work_class is None and ticket.load and not error
                if goes_on and not (ticket.chain_work and ticket.stop.reached):
                    self._waiting.setdefault(kind, []).append(ticket)
                    continue
                errand = ticket.errand
                errand.unfinished, errand.error = errand.unfinished - 1, errand.error or error
                if not errand.unfinished:
                    ended.append(errand)
        for errand in ended:
            errand.end()

    def _ship(self, tickets: list[Ticket]) -> None:
        """Takes packets through all their launches."""
        shipment = Shipment([cast(Packet, ticket.load) for ticket in tickets])
        # Few distinct sizes let the pool of memory use its blocks again.
        size, first = shipment.device_bytes, shipment.inputs_end
        step = 1 << max(size.bit_length() - 3, 0)
        memory = self._card.allocate(-(-size // step) * step)
        shipment.gather(staged := np.empty(shipment.results_end, np.uint8))
        self._card.write(memory.address, staged)
        pieces = shipment.launches(memory.address, self.most_chain_work)
        self._run_for(tickets, pieces)
        self._card.read(memory.address + first, staged[first:])
        shipment.scatter(staged[first:])

    def _launch_pieces(self, tickets: list[Ticket]) -> None:
        """Launches the next piece of each."""
        structs = b"".join([cast(deque[bytes], ticket.load).popleft() for ticket in tickets])
        if not (tickets[0].kind.is_team and self._launch_teams(tickets, structs)):
            self._run_for(tickets, [(structs, len(tickets))])

    def _launch_teams(self, tickets: list[Ticket], structs: bytes) -> bool:
        """False if the driver refuses, so that single blocks take over."""
        kind, jobs = tickets[0].kind, len(tickets)
        blocks = min(max(each.team for each in tickets), self._card.facts.multiprocessors // jobs)
        build = Build(TOGETHER[kind.kernel])
        try:
            self._run(Launch(build, structs, jobs, blocks, kind.threads, is_cooperative=True))
        except GpuLost:
            raise
        except BackendError as error:
            self.refusal = first_line(error)
            return False
        return True

    def _run_for(self, tickets: list[Ticket], pieces: list[tuple[bytes, int]]) -> None:
        """Makes a launch of each piece's structs, with room for any of the tickets."""
        kind, place = tickets[0].kind, max([ticket.placement for ticket in tickets])
        blocks = -(-max([ticket.units for ticket in tickets]) // place.units)
        build = Build(kind.kernel, kind.in_shared)
        shape = blocks, kind.threads, place.shared_words, place.shared_bytes
        started = time.monotonic()
        self._run(*[Launch(build, structs, jobs, *shape) for structs, jobs in pieces])
        if chain_work := max([ticket.chain_work for ticket in tickets]):
            seconds = time.monotonic() - started
            with self._lock:
                self._slowdowns.append(min(1e9 * seconds / chain_work, _MOST_SLOWDOWN))
                self._slowdown = min(self._slowdowns)

    def _run(self, *launches: Launch) -> None:
        self._card.run(*launches)
        self.launched.add(launches[0].build)
