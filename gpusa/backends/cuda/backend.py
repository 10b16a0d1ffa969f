"""The `cuda` backend: kernels on one GPU or several, and on the host's idle cores."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from gpusa._native import Stop
from gpusa.backends.base import CHAIN_BITS, Backend, Layout, Population, Step, TimeSlice
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import launcher
from gpusa.backends.cuda.device import Gpu, device_count
from gpusa.backends.resident import ResidentPopulation
from gpusa.errors import BackendError, InputError
from gpusa.options import Options

# A GPU gets at least so many chains, even where its memory is short.
_FEWEST_CHAINS = 8
# The state of a part's chain that kernels are compiled and placed for.
_PART_STATE_WORDS = 2048
# The searchers have so many waves of chains: at any time, many are at their LP or the host.
_PART_WAVES = 1.5
# The multiprocessors that one core keeps supplied with parts.
_FED_PER_CORE = 6


@cache
def _opened(number: int) -> Gpu:
    try:
        return Gpu(number)
    except MemoryError:
        raise BackendError(f"GPU {number} is full.\nPick another with --devices.") from None


def open_gpu(number: int) -> Gpu:
    if (gpu := _opened(number)).is_dead:
        raise BackendError(f"GPU {number} failed earlier in this process.\nStart a new one.")
    return gpu


def device_numbers(devices: Any) -> list[int]:
    """From `--devices`: "all", "0,1" or a list. Without it, the first GPU."""
    words = devices if isinstance(devices, list | tuple | range) else str(devices or 0).split(",")
    texts = [str(word).strip() for word in words]
    if texts != ["all"] and not (texts and all(text.isdecimal() for text in texts)):
        raise InputError(f"devices must be all or numbers such as 0,1, not {devices!r}")
    count = device_count()
    numbers = list(range(count)) if texts == ["all"] else list(dict.fromkeys(map(int, texts)))
    if max(numbers) >= count:
        raise BackendError(f"there is no GPU {max(numbers)}.\nPick from 0 to {count - 1}.")
    return numbers


class CudaBackend(Backend):
    name = "cuda"
    shares_host = False

    def __init__(self, devices: Any, cpu: Cpu) -> None:
        super().__init__()
        self.gpus, self._cpu = [open_gpu(number) for number in device_numbers(devices)], cpu
        self.device = self.gpus[0]
        self.reason = ", ".join(f"GPU {gpu.number} is {gpu.name}" for gpu in self.gpus)
        self._fitting_chains, self._part_kernel = math.inf, "partition_step"

    def compile_for(self, kernels: list[str], rows: int, stop: Stop) -> None:
        """Has the LP's kernels ready for so many rows, and these. The first is the chains'."""
        chain_kernel, *others = kernels
        self._part_kernel = chain_kernel
        whole = Layout(
            chain_kernel, 0, {}, {"rows": rows, "exclusive_rows": 0, "sides": 0, "depth": 16}, 0
        )
        needs = [("price_columns", 0), ("sift_and_dive", 64), ("pdhg_round", 2 * rows + 64)]
        needs += [("pdhg_together", 0)]
        needs += [
            (chain_kernel, _PART_STATE_WORDS),
            (chain_kernel, whole.state_words(Gpu.tile_width)),
        ]
        needs += [(kernel, 0) for kernel in others]
        for gpu in self.gpus:
            for kernel, words in needs:
                if not stop.reached:
                    gpu.placement(kernel, words)

    def default_chains(self, layout: Layout | None, options: Options) -> int:
        """One full wave of warps, within half of the free memory."""
        words = layout.state_words(Gpu.tile_width) if layout else _PART_STATE_WORDS
        chain_bytes = 4 * (words + (layout.solution_words if layout else 20 * words)) + 64
        # A run that is to repeat alone must not depend on how many share its launches.
        sharing, counts = 1 if options.repeatable else options.runs, []
        for gpu in self.gpus:
            placement = gpu.placement(layout.kernel if layout else self._part_kernel, words)
            wave = placement.resident_units * gpu.multiprocessors * (1 if layout else _PART_WAVES)
            # Each run's chains fill whole blocks, so rounding up would begin a second wave.
            blocks = min(wave, gpu.free_bytes() // 2 // chain_bytes) // sharing // placement.units
            counts.append(int(blocks) * placement.units)
        return min(max(min(counts) * len(counts), _FEWEST_CHAINS), (1 << CHAIN_BITS) - 1)

    def load(self, layout: Layout, chains: int) -> Population:
        chains = int(min(chains, self._fitting_chains))
        while chains:
            try:
                return ResidentPopulation(layout, chains, self.gpus)
            except MemoryError:
                self._fitting_chains = chains = chains // 2
                self.notices = [f"GPU memory ran short, so the run went on with {chains} chains."]
        self.notices = []
        raise BackendError("the working set does not fit the GPU's free memory.")

    def run(self, steps: Sequence[Step | TimeSlice], stop: Stop) -> None:
        feeds, host_jobs = [], []
        slices = [step for step in steps if isinstance(step, TimeSlice)]
        for step in (step for step in steps if isinstance(step, Step)):
            for device, job in zip(
                step.population.devices, step.population.jobs(step), strict=True
            ):
                if isinstance(device, Gpu):
                    feeds.append(launcher.once(device, [job]))
                else:  # Its epoch began before the GPU joined.
                    host_jobs.append(job)
        fed = sum(gpu.multiprocessors for gpu in self.gpus) / _FED_PER_CORE
        servers = min(math.ceil(fed), self._cpu.threads)
        for time_slice in slices:
            # Each core that no GPU needs keeps a searcher. Counted slices would wait for it.
            on_host = (self._cpu.threads - servers) // len(slices) if time_slice.is_timed else 0
            for number, searcher in enumerate(time_slice.searchers):
                if searcher.device is None:
                    is_hosted = number < min(on_host, len(time_slice.searchers) - 1)
                    searcher.settle_on(
                        self._cpu if is_hosted else self.gpus[number % len(self.gpus)]
                    )
                if isinstance(searcher.device, Gpu):
                    feeds.append(launcher.Feed(searcher.device, searcher.batches(time_slice, stop)))
        futures = self._cpu.start_steps(host_jobs, stop) + self._cpu.start_slices(slices, stop)
        try:
            launcher.run(feeds, stop, self._cpu.pool, servers if slices and servers > 1 else 0)
        finally:
            for future in futures:
                future.result()
