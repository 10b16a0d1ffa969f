"""The `cuda` backend: kernels on one GPU or several, and on the host's idle cores."""

import math
from collections.abc import Sequence
from concurrent.futures import wait

from gpusa._native import Stop
from gpusa.backends.base import CHAIN_BITS, Backend, Layout, Population, Step, TimeSlice
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.serving import Serving
from gpusa.backends.resident import ResidentPopulation
from gpusa.errors import BackendError
from gpusa.options import Options

# A GPU gets at least so many chains, even where its memory is short.
_FEWEST_CHAINS = 8
# In company, a solve has at least so many chains for its parts: sixteen groups of four.
_FEWEST_PART_CHAINS = 64
# A solve has at most so many chains for its parts on a GPU. More parts would only overlap.
_MOST_PART_CHAINS = 768
# The state of a part's chain that kernels are placed for.
_PART_STATE_WORDS = 2048
# The multiprocessors that one core keeps supplied with parts.
_FED_PER_CORE = 6


class CudaBackend(Backend):
    name = "cuda"
    shares_host = False

    def __init__(
        self, devices: list[GpuDevice], cpu: Cpu, chain_kernel: str, is_seated: bool = False
    ) -> None:
        """A seated solve is one of a batch, and must do what it would on a core."""
        super().__init__()
        self.devices, self.device, self._cpu = devices, devices[0], cpu
        self.reason = ", ".join(str(device.gpu) for device in devices)
        self._chain_kernel, self._is_seated = chain_kernel, is_seated
        self._fitting_chains, self._serving = math.inf, Serving()
        # Alone, the finish has the cores that the chains have left. In company, others need them.
        self.finish_share = 2.0 if devices[0].company == 1 else 0.1

    def default_chains(self, layout: Layout | None, options: Options) -> int:
        """Its share of one full wave of warps, within half of the free memory."""
        if self._is_seated and options.repeatable:
            return super().default_chains(layout, options)
        words = layout.state_words(GpuDevice.tile_width) if layout else _PART_STATE_WORDS
        chain_bytes = 4 * (words + (layout.solution_words if layout else 20 * words)) + 64
        counts = []
        for device in self.devices:
            # A run that is to repeat must not depend on how many share its launches.
            sharing = 1 if options.repeatable else options.runs * device.company
            placement = device.gpu.placement(layout.kernel if layout else self._chain_kernel, words)
            wave = placement.resident_units * device.gpu.facts.multiprocessors
            wanted = wave // sharing
            if layout is None:
                wanted = min(max(wanted, min(_FEWEST_PART_CHAINS, wave)), _MOST_PART_CHAINS)
            # Each run's chains fill whole blocks, so rounding up would begin a second wave.
            fitting = min(wanted, device.free_bytes() // 2 // chain_bytes // sharing)
            counts.append(fitting // placement.units * placement.units)
        return min(max(min(counts) * len(counts), _FEWEST_CHAINS), (1 << CHAIN_BITS) - 1)

    def load(self, layout: Layout, chains: int) -> Population:
        chains = int(min(chains, self._fitting_chains))
        while chains:
            try:
                return ResidentPopulation(layout, chains, self.devices)
            except MemoryError:
                if self._is_seated:  # With fewer chains, its result would depend on the others.
                    raise
                self._fitting_chains = chains = chains // 2
                self.notices = [f"GPU memory ran short, so the run went on with {chains} chains."]
        self.notices = []
        raise BackendError("the working set does not fit the GPU's free memory.")

    def run(self, steps: Sequence[Step | TimeSlice], stop: Stop) -> None:
        slices = [step for step in steps if isinstance(step, TimeSlice)]
        placed = [
            pair
            for step in steps
            if isinstance(step, Step)
            for pair in zip(step.population.devices, step.population.jobs(step), strict=True)
        ]
        on_gpus = [(device, job) for device, job in placed if isinstance(device, GpuDevice)]
        # The others' epochs began before the GPU joined.
        on_host = [job for device, job in placed if not isinstance(device, GpuDevice)]
        fed = sum(device.gpu.facts.multiprocessors for device in self.devices) / _FED_PER_CORE
        servers = min(math.ceil(fed), self._cpu.threads)
        for time_slice in slices:
            # Each core that no GPU needs keeps a searcher. Others must not have to wait for it.
            is_loose = time_slice.is_timed and not time_slice.end_together
            spare = (self._cpu.threads - servers) // len(slices) if is_loose else 0
            self._settle(time_slice, min(spare, len(time_slice.searchers) - 1))
        futures = self._cpu.start_steps(on_host, stop) + self._cpu.start_slices(slices, stop)
        try:
            self._serving.run(on_gpus, slices, stop, self._cpu, servers - 1)
        finally:
            wait(futures)
        for future in futures:
            future.result()

    def _settle(self, time_slice: TimeSlice, on_host: int) -> None:
        for number, searcher in enumerate(time_slice.searchers):
            if searcher.device is None:
                gpu = self.devices[number % len(self.devices)]
                searcher.settle_on(self._cpu if number < on_host else gpu)
