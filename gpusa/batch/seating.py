"""Decides where each instance of a batch runs: on a core, or beside others on a GPU.

The cores are divided into lanes. A lane holds one instance that uses the CPU alone, or a few that
use a GPU and need the host only to build their jobs. A problem's kind is known only once it has
been read. If it then turns out to need a whole core, it hands its seat back and gets another.
"""

import math
import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from gpusa.backends.choice import Seat, gpu_obstacle, insists_on_gpu
from gpusa.backends.cuda.card import CardFacts
from gpusa.backends.cuda.errors import first_line
from gpusa.backends.cuda.gpu import ADMITTED_SHARE, BYTES_PER_SOLVE, chosen_cards
from gpusa.errors import BackendError
from gpusa.options import Options
from gpusa.problem import Problem

# So many solves on a GPU share one lane. Each then gets about as far in its time as on a core.
_SOLVES_PER_LANE = 3
# More share it if they end at a gap or a target, since then only the batch's end matters.
_RACING_PER_LANE = 5
# Solves that share a lane are slower to set up, so each needs so many seconds of the time limit.
_SECONDS_PER_SHARER = 5.0
# A lane for each so many multiprocessors, so that a solve gains more from them than from a core.
_MULTIPROCESSORS_PER_LANE = 12
# The most lanes of one GPU. Their solves share a process, and more would only wait for its lock.
_MOST_LANES = 11
# The most instances on one GPU that need a core of their own. Each also holds that lock far longer.
_MOST_DEMANDING = 3
# From so many rows on, nearly all of a search is on parts, which ask little of the host. With
# fewer, beams and short steps on the whole problem keep a core busy.
_FEWEST_SHARING_ROWS = 1500
# With more side rows than this share, much of the search is exact, and so on the host.
_MOST_SHARING_SIDES = 0.1
# Solves only share lanes as far as the host has so many bytes of memory for each.
_HOST_BYTES_PER_SOLVE = 1 << 30
# Until others of its size have ended, a model of so many bytes is expected to take long.
_LONG_MODEL_BYTES = 4 << 20
# Until others of its size have ended, a timetable of so many bytes is expected to gain from a GPU.
_LONG_TIMETABLE_BYTES = 100_000
# An instance that takes fewer seconds than this is done before a GPU could pay for its opening.
LONG_SECONDS = 3.0
# After so many faults, a GPU gets no more instances.
_MOST_FAULTS = 2


def host_bytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def needs_core(problem: Problem) -> bool:
    """Whether its search keeps a core busy, even with a GPU."""
    is_side = (problem.row_lower != 1) & (problem.row_upper != 1)
    if len(is_side) < _FEWEST_SHARING_ROWS or problem.continuous.any():
        return True
    return bool(is_side.mean() > _MOST_SHARING_SIDES)


class TightSeat(Exception):
    """An instance needs a core of its own, and its seat has none."""


@dataclass(eq=False)
class Guest:
    """An instance, as far as its seat depends on it."""

    size: int  # Of its input, in bytes and unpacked.
    is_plan: bool
    cpu_reason: str = ""  # Why it must stay on the CPU, if it must.
    fault: str = ""  # What went wrong on a GPU, with the remedy.


@dataclass(eq=False)
class Lane:
    threads: int
    gpu: int | None = None
    guests: list[Guest] = field(default_factory=list)
    is_shared: bool = False  # Whether its guests leave room for others.


class Seated(NamedTuple):
    guest: Guest
    lane: Lane
    share: dict[str, Any]  # The options that the instance gets for it.


class Seating:
    def __init__(self, options: Options, jobs: int | None, count: int, cores: int) -> None:
        """For about `count` instances. With `jobs`, no more than so many run at once."""
        lanes = min(jobs or max(cores // (options.threads or 1), 1), count)
        self.lanes = [
            Lane(options.threads or max((cores + lanes - 1 - k) // lanes, 1)) for k in range(lanes)
        ]
        self._options, self._insists = options, insists_on_gpu(options)
        is_race = bool(options.gap) or options.target is not None
        affordable = min(
            options.seconds / _SECONDS_PER_SHARER, _RACING_PER_LANE if is_race else _SOLVES_PER_LANE
        )
        self._per_lane = 1 if jobs else max(int(affordable), 1)
        self._obstacle = gpu_obstacle(options)
        if options.seconds < LONG_SECONDS and not self._insists:
            self._obstacle = self._obstacle or "the time limit is too short to open one"
        self._cards: list[CardFacts] | None = None
        self._faults = Counter[int]()
        self._seconds: dict[int, list[float]] = defaultdict(list)  # By class of size.
        self._is_slow: dict[int, bool] = {}
        self._demanding_sizes: set[int] = set()  # The classes in which a seat was too tight.
        self.waiting: list[Guest] = []
        if self._insists and count and not self._obstacle:
            self._look_for_gpus()

    def seat_next(self) -> Seated | None:
        """The first waiting guest that has room."""
        free = next((lane for lane in self.lanes if not lane.guests), None)
        if free is None and not any(map(self._has_room, self.lanes)):
            return None
        for place, guest in enumerate(self.waiting):
            seated = self._on_gpu(guest, free) if self.suits_gpu(guest) else None
            if not seated and free and not (self._insists and self.suits_gpu(guest)):
                seated = self._on_cpu(guest, free)
            if seated:
                seated.lane.guests.append(self.waiting.pop(place))
                return seated
        return None

    def leave(self, seated: Seated, seconds: float | None) -> None:
        """The seconds that an instance took tell what to expect of others of its size."""
        guest, lane = seated.guest, seated.lane
        lane.guests.remove(guest)
        lane.gpu = lane.gpu if lane.guests else None
        if seconds is not None:
            latest = self._seconds[guest.size.bit_length()]
            latest[:] = [*latest[-8:], seconds]
            self._is_slow[guest.size.bit_length()] = median(latest) >= LONG_SECONDS

    def hand_back(self, seated: Seated) -> None:
        """Its seat was too tight. Others of its size will not be offered such a seat."""
        self.leave(seated, None)
        self._demanding_sizes.add(seated.guest.size.bit_length())
        self.waiting.insert(0, seated.guest)

    def count_fault(self, gpu: int, cause: str) -> None:
        self._faults[gpu] += 1
        self._cards = [c for c in self._cards or () if self._faults[c.number] < _MOST_FAULTS]
        if not self._cards:
            self._obstacle = f"the GPU failed: {cause}"

    def suits_gpu(self, guest: Guest) -> bool:
        """The driver is only started once an instance could gain from it."""
        if self._obstacle or guest.cpu_reason or not (self._insists or self._is_long(guest)):
            return False
        if self._cards is None:
            self._look_for_gpus()
        return not self._obstacle

    @property
    def most_at_once(self) -> int:
        on_gpus = sum(self._lanes_of(card) for card in self._cards or ())
        return len(self.lanes) + (self._per_lane - 1) * min(on_gpus, len(self.lanes))

    def _is_long(self, guest: Guest) -> bool:
        is_large = guest.size >= (_LONG_TIMETABLE_BYTES if guest.is_plan else _LONG_MODEL_BYTES)
        is_slow = self._is_slow.get(guest.size.bit_length(), is_large)
        return is_slow and (is_large or not guest.is_plan)

    def _needs_core(self, guest: Guest) -> bool:
        return guest.is_plan or guest.size.bit_length() in self._demanding_sizes

    def _look_for_gpus(self) -> None:
        devices = self._options.devices
        try:
            self._cards = chosen_cards("all" if devices is None else devices)
        except BackendError as error:
            if self._insists:
                raise
            self._cards, self._obstacle = [], first_line(error)

    def _lanes_of(self, card: CardFacts) -> int:
        return min(math.ceil(card.multiprocessors / _MULTIPROCESSORS_PER_LANE), _MOST_LANES)

    def _seats_of(self, card: CardFacts, guest: Guest) -> int:
        """How many such guests the GPU can take, by its speed and by its memory."""
        fitting = int(ADMITTED_SHARE * card.memory_bytes) // (BYTES_PER_SOLVE + 2 * guest.size)
        if self._needs_core(guest):
            wanted = min(self._lanes_of(card) // 2, _MOST_DEMANDING, len(self.lanes))
        else:
            wanted = self._per_lane * min(self._lanes_of(card), len(self.lanes))
        return max(min(wanted, fitting), 1)

    def _has_room(self, lane: Lane) -> bool:
        """For one more beside its guests."""
        if lane.gpu is None or not lane.is_shared or len(lane.guests) >= self._per_lane:
            return False
        return sum(len(each.guests) for each in self.lanes) < host_bytes() / _HOST_BYTES_PER_SOLVE

    def _on_gpu(self, guest: Guest, free: Lane | None) -> Seated | None:
        """On the least busy GPU with room. It shares a lane only if none is free."""
        assert self._cards
        shares = not self._needs_core(guest)
        lanes_on = {c: [lane for lane in self.lanes if lane.gpu == c.number] for c in self._cards}
        guests_on = {c: sum(len(lane.guests) for lane in own) for c, own in lanes_on.items()}
        for card in sorted(self._cards, key=lambda card: guests_on[card] / card.multiprocessors):
            seats, own = self._seats_of(card, guest), lanes_on[card]
            may_grow = free and len(own) < self._lanes_of(card)
            shared = (lane for lane in own if shares and self._has_room(lane) and not free)
            lane = free if may_grow else next(shared, None)
            if lane and guests_on[card] < seats:
                coming = sum(map(self.suits_gpu, self.waiting[: seats * len(self._cards)]))
                company = min(guests_on[card] + math.ceil(coming / len(self._cards)), seats)
                lane.gpu, lane.is_shared = card.number, shares
                is_tight = shares and company > _MOST_DEMANDING and not self._insists
                seat = Seat(lane.gpu, company, is_tight=is_tight)
                return Seated(guest, lane, {"threads": lane.threads, "devices": seat})
        return None

    def _on_cpu(self, guest: Guest, lane: Lane) -> Seated:
        reason = guest.cpu_reason or self._obstacle
        if not reason:
            is_long = self._is_long(guest)
            reason = "it was busy with other instances" if is_long else "the instance is small"
        return Seated(guest, lane, {"threads": lane.threads, "devices": Seat(None, reason=reason)})
