"""A GPU that only pretends, for gpu_model.py, and the inputs of that model."""

import ctypes
import math
from typing import NamedTuple

import numpy as np
from kernel_resources import compile_for

from common.virtual_time import Machine
from gpusa import _native
from gpusa.backends.base import Array
from gpusa.backends.cuda.card import Build, Card, CardFacts, Launch, Memory
from gpusa.backends.cuda.occupancy import WARP
from gpusa.backends.jobs import TOGETHER, job_struct

# Simulated, with GPGPU-Sim as an RTX 3070: a chain's time on a warp, or a block's on a
# multiprocessor, as a multiple of its time on a core with AVX2. They are from the kernels of 0.2.0,
# with the changes that were tried there.
SIMULATED = {"partition_step": 15, "pdhg_round": 0.63, "price_columns": 1.4}
# Simulated: the same for an LP on a team of so many blocks.
SIMULATED_TEAM, TEAM_SLOWDOWN = 16, 0.167
# Assumed: like the simulated kernel that is nearest. Sifting counts as a small LP's iterations.
ASSUMED = {"general_step": 15, "flip_step": 15, "compact_columns": 1.4, "sift_and_dive": 1.05}
# Assumed, from a count of instructions and their latencies: a block takes as long for 32 nodes of a
# beam as a core with AVX2.
ASSUMED["beam_nodes"] = 1.0
# Assumed: what a launch and a transfer cost the host under Python's lock, and the bus's speed.
LAUNCH_SECONDS, TRANSFER_SECONDS, BYTES_PER_SECOND = 30e-6, 15e-6, 10e9
# Assumed: what a further launch costs, if it shares the first one's transfer and wait.
FURTHER_LAUNCH_SECONDS = 10e-6
# Assumed: a block lasts this much longer than the mean of its chains.
SLOWEST_CHAIN = 1.1
# A multiprocessor is handed out in so many parts.
PARTS = 12
# What a chain's state is larger by on a warp, whose tiles are wider than the CPU's.
WIDER_STATE_BYTES = 1536
CPU_BUILD = next(build for build in _native.usable_builds() if build != "avx512")
CPU_GROUP = _native.group_nodes(CPU_BUILD)


class Box(NamedTuple):
    multiprocessors: int
    architecture: int  # NVRTC says how many registers each kernel takes there.
    threads: int  # Resident on a multiprocessor.
    shared_bytes: int
    gigabytes: int
    host_gigabytes: int  # Assumed.
    cores: int  # Assumed. So is that a large card's multiprocessor is no quicker.

    def fraction(self, divisor: int) -> "Box":
        names = "multiprocessors", "gigabytes", "host_gigabytes", "cores"
        return self._replace(**{name: round(getattr(self, name) / divisor) for name in names})


BOXES = {
    "small": Box(46, 86, 1536, 102_400, 8, 32, 8),
    "large": Box(132, 90, 2048, 233_472, 80, 192, 24),
}


class PretendedCard(Card):
    """The CPU runs each launch, and the clock stands still meanwhile. Each block then gets a place
    on a multiprocessor, and a time there from the processor time that it took."""

    def __init__(self, machine: Machine, box: Box) -> None:
        self._machine, self._box = machine, box
        size = box.multiprocessors, box.gigabytes << 30, box.shared_bytes - 1024, 1024
        self.facts = CardFacts(0, "a model", box.architecture, *size)
        self.filled_seconds = 0.0
        self._free_from = np.zeros((box.multiprocessors, PARTS))  # Each row ascends.
        # Loading NVRTC waits for another process, which it could not in pretended time.
        compile_for(box.architecture, "compact_columns", False)

    def allocate(self, size: int) -> Memory:
        owner = np.empty(size + 128, np.uint8)
        return Memory(-(-_native.address_of(owner) // 128) * 128, owner)

    def free_bytes(self) -> int:
        return self.facts.memory_bytes

    def write(self, address: int, values: Array) -> None:
        self._copy(address, _native.address_of(values), values.nbytes)

    def read(self, address: int, values: Array) -> None:
        self._copy(_native.address_of(values), address, values.nbytes)

    def resident_blocks(self, build: Build, threads: int, shared_bytes: int) -> int:
        self._machine.settle(0)
        blocks = self._resident_blocks(build, threads, shared_bytes)
        self._machine.restart_clock()
        return blocks

    def run(self, *launches: Launch) -> None:
        machine, first = self._machine, launches[0]
        machine.settle(0)
        seconds = LAUNCH_SECONDS + (len(launches) - 1) * FURTHER_LAUNCH_SECONDS
        machine.work(seconds, seconds)
        resident = self._resident_blocks(first.build, first.threads, first.shared_bytes)
        for launch in launches:
            size = len(launch.structs) // launch.jobs
            structs = (launch.structs[k * size : (k + 1) * size] for k in range(launch.jobs))
            blocks = [seconds for struct in structs for seconds in self._blocks(launch, struct)]
            machine.pause_until(
                max(self._place(max(PARTS // resident, 1), each) for each in blocks)
            )

    def _resident_blocks(self, build: Build, threads: int, shared_bytes: int) -> int:
        box = self._box
        registers = -(-compile_for(box.architecture, *build).registers // 8) * 8
        wider = WIDER_STATE_BYTES * threads // WARP * build.kernel.endswith("_step")
        by_memory = box.shared_bytes // (shared_bytes + wider + 1024)
        return min(65_536 // (registers * threads), box.threads // threads, by_memory, PARTS)

    def _blocks(self, launch: Launch, struct: bytes) -> list[float]:
        """Runs one job, and returns the seconds of each of its blocks."""
        alone = {team: kernel for kernel, team in TOGETHER.items()}
        kernel = alone.get(launch.build.kernel, launch.build.kernel)
        fields = job_struct(kernel)
        job = dict(zip(fields.names, fields.format.unpack(struct), strict=True))
        units = blocks = launch.blocks
        slowdown = (SIMULATED | ASSUMED)[kernel]
        if launch.is_cooperative:
            units, slowdown = 1, blocks * TEAM_SLOWDOWN * max(SIMULATED_TEAM / blocks, 1)
        elif "chains" in job:
            units, blocks = job["chains"], math.ceil(WARP * job["chains"] / launch.threads)
            slowdown *= SLOWEST_CHAIN * blocks / units
        elif kernel == "beam_nodes":  # A warp's group of nodes is several of the CPU's.
            nodes, group = (
                min(job["nodes"] - WARP * job["first_group"], WARP * job["blocks"]),
                CPU_GROUP,
            )
            units, blocks = math.ceil(nodes / group), math.ceil(nodes / WARP)
            slowdown *= WARP * blocks / (units * group)
            struct = fields.format.pack(
                *(job | {"first_group": job["first_group"] * WARP // group}).values()
            )
        seconds = _native.UnitQueue(CPU_BUILD, kernel, struct, units, 1).run(_native.Stop(math.inf))
        return [seconds * slowdown / blocks] * blocks

    def _place(self, parts: int, seconds: float) -> float:
        """A block goes to the multiprocessor that has so many parts first. Returns its end."""
        own = self._free_from[self._free_from[:, parts - 1].argmin()]
        own[:parts] = ends = max(self._machine.now, own[parts - 1]) + seconds
        own.sort()
        self.filled_seconds += seconds * parts / self._free_from.size
        return float(ends)

    def _copy(self, target: int, source: int, size: int) -> None:
        self._machine.settle(0)
        ctypes.memmove(target, source, size)
        self._machine.work(TRANSFER_SECONDS + size / BYTES_PER_SECOND, TRANSFER_SECONDS)
