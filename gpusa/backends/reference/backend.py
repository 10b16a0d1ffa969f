"""The `numpy` backend: the kernels restated plainly, to read and to test the others against."""

from collections.abc import Sequence

import numpy as np

from gpusa._native import Packet, Stop
from gpusa.backends.base import (
    CHAIN_BITS,
    NO_SOLUTION,
    Array,
    Backend,
    Device,
    Job,
    Layout,
    Population,
    Step,
    Task,
    TimeSlice,
)
from gpusa.backends.cpu import Cpu
from gpusa.backends.reference import lp
from gpusa.backends.reference.chain import Chain, WorkingSet
from gpusa.backends.reference.draws import draw
from gpusa.backends.reference.flip import FlipChain
from gpusa.backends.reference.focused import FocusedChain
from gpusa.core.arrays import Ints, Mask
from gpusa.core.phases import Phases

_RUN_COMPILED = ("sift_and_dive", "price_duties", "price_pairings", "roster_step")


class NumpyPopulation(Population):
    def __init__(self, layout: Layout, chains: int) -> None:
        super().__init__(layout, chains)
        self.data = WorkingSet(layout)
        self.members: list[Chain] = []

    def restart(self, settings: Array, start_columns: Ints, seed: int) -> None:
        kind = FlipChain if self.layout.is_flip else FocusedChain
        self.members = [
            kind(self.data, draw(seed, chain), settings[chain], start_columns.tolist())
            for chain in range(self.chains)
        ]

    def set_live(self, live: Mask) -> None:
        self.data.live = live.copy()

    def jobs(self, step: Step) -> list[Job]:
        values, work = {"members": self.members, "step": step}, step.chain_work
        return [Job(self.layout.kernel, values, self.chains, work)]

    def best_key(self) -> int:
        records = enumerate(chain.record for chain in self.members)
        keys = ((cost << CHAIN_BITS) + chain for chain, (broken, cost) in records if not broken)
        return min(keys, default=NO_SOLUTION)

    def records(self) -> Array:
        return np.array([chain.record for chain in self.members], np.int64)

    def solution(self, chain: int) -> Ints:
        return np.array(self.members[chain].solution, np.int64)


class NumpyDevice(Device):
    """The annealers and the LP's passes are restated in NumPy. Other kernels run compiled, and so
    do the small parts of the neighbourhood search."""

    spread_from = 0

    def __init__(self, phases: Phases) -> None:
        self._phases, self._cpu = phases, Cpu(phases, build="scalar")

    def load(self, layout: Layout, chains: int) -> Population:
        return NumpyPopulation(layout, chains)

    def run_packet(self, packet: Packet) -> Task[None]:
        return self._cpu.run_packet(packet)

    def execute(self, jobs: list[Job], stop: Stop) -> None:
        with self._phases.of("kernels"):
            for job in jobs:
                if job.kernel in _RUN_COMPILED:
                    self._cpu.execute([job], stop)
                    continue
                if job.kernel in lp.KERNELS:
                    lp.KERNELS[job.kernel](job.values)
                for chain in job.values.get("members", ()):
                    if not stop.reached:
                        chain.run(job.values["step"], stop)


class NumpyBackend(Backend):
    name = "numpy"
    reason = "the slow reference, as asked"

    def __init__(self, phases: Phases) -> None:
        super().__init__()
        self.device = NumpyDevice(phases)

    def run(self, steps: Sequence[Step | TimeSlice], stop: Stop) -> None:
        for step in steps:
            if isinstance(step, Step):
                self.device.execute(step.population.jobs(step), stop)
                continue
            for searcher in step.searchers:
                if searcher.device is None:
                    searcher.settle_on(self.device)
                self.device.work_through(searcher, step, stop)
