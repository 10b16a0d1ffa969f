"""One solve's use of a GPU: its arrays there, and its jobs on their way to the launcher."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np

from gpusa._native import Packet, Stop
from gpusa.backends.base import Array, Device, Job, Layout, Population, Spent, Task
from gpusa.backends.cuda import launcher
from gpusa.backends.cuda.errors import GpuLost
from gpusa.backends.cuda.gpu import CROWD, Gpu
from gpusa.backends.cuda.occupancy import WARP, shared_words, team_size
from gpusa.backends.cuda.tickets import Errand, Kind, Ticket
from gpusa.backends.jobs import job_struct
from gpusa.backends.resident import ResidentPopulation

_T = TypeVar("_T")
# A solve that is alone on the GPU spreads an LP's passes over it from this much work of pricing.
SPREAD_FROM = 3e5
# In company, only a larger LP does. The others fill the GPU, and each pass costs the host a turn.
_SHARED_SPREAD_FROM = 2e6
# On a crowded GPU, an LP stays in one block up to so much work of pricing.
_CROWDED_SPREAD_FROM = 5e7
# After Ctrl-C, or at the end of a solve, kernels get so many seconds to end.
PATIENCE_SECONDS = 5.0
_POLL_SECONDS, _SETTLING_SECONDS = 0.1, 0.005
# The fields that a long job is cut by, if it has them.
_RANGES = (("move_from", "move_to"), ("iteration_from", "iteration_to"))


@dataclass(slots=True)
class DeviceArray:
    address: int
    size: int
    dtype: np.dtype[Any]
    owner: object

    def __getitem__(self, part: slice) -> "DeviceArray":
        first, end, _ = part.indices(self.size)
        address = self.address + first * self.dtype.itemsize
        return DeviceArray(address, end - first, self.dtype, self.owner)


class GpuDevice(Device):
    """Any thread may use it."""

    tile_width = group_nodes = WARP
    uses_shared_memory = True  # Wherever a job's data fits there.
    most_launch_work = 1e9 * launcher.LAUNCH_SECONDS

    def __init__(self, gpu: Gpu, company: int = 1, repeats: bool = False) -> None:
        """`company` is how many solves are expected to share the GPU. A solve that repeats must
        search alike in any company."""
        self.gpu, self._card, self._company = gpu, gpu.card, company
        self.block_warps = gpu.threads_of("price_duties") // WARP
        self.beam_blocks = gpu.facts.multiprocessors
        self.most_blocks = 8 * gpu.facts.multiprocessors
        self.spread_from = SPREAD_FROM if self.company == 1 else _SHARED_SPREAD_FROM
        if self.company >= CROWD:
            self.spread_from, self.is_crowded = _CROWDED_SPREAD_FROM, not repeats
            if not gpu.facts.has_watchdog:
                self.most_launch_work = math.inf
        self.work = 0.0  # What it has done, in about nanoseconds of a core.
        self._errands = set[Errand]()  # Those under way.

    @property
    def company(self) -> int:
        return max(self._company, self.gpu.solves)

    def free_bytes(self) -> int:
        return self._card.free_bytes()

    def allocate(self, count: int, dtype: np.dtype[Any]) -> DeviceArray:
        memory = self._card.allocate(max(int(count), 1) * dtype.itemsize)
        return DeviceArray(memory.address, int(count), dtype, memory.owner)

    def upload(self, array: Array) -> DeviceArray:
        copy = self.allocate(array.size, array.dtype)
        if array.size:
            self._card.write(copy.address, np.ascontiguousarray(array))
        return copy

    adopt = upload

    def download(self, array: DeviceArray, first: int, count: int) -> Array:
        part = array[first : first + count]
        values = np.empty(part.size, part.dtype)
        self._card.read(part.address, values)
        return values

    def load(self, layout: Layout, chains: int) -> Population:
        return ResidentPopulation(layout, chains, [self])

    def count_work(self, work: float) -> None:
        self.work += work

    def run_packet(self, packet: Packet) -> Task[None]:
        while True:
            yield [Job(packet.kernel, {"packet": packet}, packet.units, 0)]
            self.work += packet.done
            yield Spent(packet.spent)
            if not packet.goes_on:
                return

    def execute(self, jobs: list[Job], stop: Stop) -> None:
        ended: SimpleQueue[BaseException | None] = SimpleQueue()
        self.submit(jobs, stop, ended.put)
        if error := patiently(ended, stop):
            raise error

    def submit(
        self, jobs: list[Job], stop: Stop, on_end: Callable[[BaseException | None], object]
    ) -> None:
        """Returns at once. Another thread calls `on_end`, with the error if there is one."""
        errand = Errand(len(jobs), on_end, jobs, self._errands)
        tickets = [self._ticket(job, stop, errand) for job in jobs]
        if tickets:
            self._errands.add(errand)
            self.gpu.launcher.submit(tickets)
        else:
            on_end(None)

    def settle(self) -> None:
        """Waits for the jobs under way, so that no kernel runs on as the process exits."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._errands and not self.gpu.is_lost and time.monotonic() < deadline:
            time.sleep(_SETTLING_SECONDS)

    def _ticket(self, job: Job, stop: Stop, errand: Errand) -> Ticket:
        gpu, (kernel, values, units, work) = self.gpu, job
        placement = gpu.placement(kernel, shared_words(job) * self.uses_shared_memory)
        if packet := values.get("packet"):
            kind = Kind.of(kernel, placement, units, False, int(packet.work).bit_length())
            return Ticket(kind, packet, units, placement, 1, packet.work, stop, errand)
        self.work += units * work
        # A team needs all its blocks resident at once, which would hold up the other solves.
        may_team = self.company == 1 and not gpu.launcher.refusal
        team = team_size(job, placement.threads, gpu.facts.multiprocessors) if may_team else 1
        has_chains = "chains" in job_struct(kernel).names
        waves = math.ceil(units / (placement.resident_units * gpu.facts.multiprocessors))
        most_work = gpu.launcher.most_chain_work / waves if has_chains else self.most_launch_work
        pieces = deque(_pieces(job, most_work * team))
        chain_work = has_chains * waves * work / len(pieces)
        kind = Kind.of(kernel, placement, units, team > 1, None)
        return Ticket(kind, pieces, units, placement, team, chain_work, stop, errand)


def _pieces(job: Job, most_work: float) -> list[bytes]:
    """The structs of launches that together make the job. Where it is cut changes no result."""
    struct, values = job_struct(job.kernel), job.values
    for start, end in (names for names in _RANGES if names[0] in values):
        first, length = values[start], values[end] - values[start]
        count = max(min(math.ceil(job.work / most_work), length), 1)
        edges = [first + length * k // count for k in range(count + 1)]
        ranges = ({start: edges[k], end: edges[k + 1]} for k in range(count))
        return [struct.pack(values | each, on_gpu=True) for each in ranges]
    return [struct.pack(values, on_gpu=True)]


def patiently(inbox: SimpleQueue[_T], stop: Stop) -> _T:
    """The next item. After Ctrl-C it gives up on a GPU that does not answer."""
    asked_at = math.inf
    while time.monotonic() < asked_at + PATIENCE_SECONDS:
        try:
            return inbox.get(timeout=_POLL_SECONDS)
        except Empty:
            if stop.requested:
                asked_at = min(asked_at, time.monotonic())
    raise GpuLost("a kernel did not end.\nUse --backend cpu, and report this as a bug.")
