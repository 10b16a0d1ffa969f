"""The `cuda` backend: one warp per chain, on one GPU or several."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cache
from typing import Any

import numpy as np

from gpusa._native import Stop
from gpusa.backends.base import CHAIN_BITS, Backend, Layout, Population, Step
from gpusa.backends.cuda.device import Gpu, device_count
from gpusa.backends.resident import ResidentPopulation, Shard, shards_of
from gpusa.errors import BackendError, InputError
from gpusa.options import Options

# A GPU that drives a display kills long kernels, and a deadline needs a chance to act.
_LAUNCH_SECONDS = 0.03
# Until a launch has been timed, a warp is taken to be this much slower than a CPU core.
_FIRST_SLOWDOWN = 30.0
_FEWEST_CHAINS = 8
Member = tuple[Step, Shard]


@cache
def open_gpu(number: int) -> Gpu:
    try:
        return Gpu(number)
    except MemoryError:
        raise BackendError(f"GPU {number} is full.\nPick another with --devices.") from None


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

    def __init__(self, devices: Any) -> None:
        super().__init__()
        self._gpus = [open_gpu(number) for number in device_numbers(devices)]
        self.reason = ", ".join(f"GPU {gpu.number} is {gpu.name}" for gpu in self._gpus)
        self._slowdown = _FIRST_SLOWDOWN
        self._fitting_chains = math.inf

    def default_chains(self, layout: Layout, options: Options) -> int:
        """One full wave of warps, within half of the free memory."""
        words = layout.state_words(Gpu.tile_width)
        chain_bytes = 4 * (words + layout.solution_words) + 64
        each = min(
            min(
                gpu.placement(layout.kernel, words).chains_per_multiprocessor
                * gpu.limits.multiprocessors,
                gpu.free_bytes() // 2 // chain_bytes,
            )
            for gpu in self._gpus
        )
        # A run that is to repeat alone must not depend on how many share its launches.
        sharing = 1 if options.repeatable else options.runs
        return min(max(each * len(self._gpus) // sharing, _FEWEST_CHAINS), (1 << CHAIN_BITS) - 1)

    def load(self, layout: Layout, chains: int) -> Population:
        chains = int(min(chains, self._fitting_chains))
        while chains:
            try:
                return ResidentPopulation(layout, chains, self._gpus)
            except MemoryError:
                self._fitting_chains = chains = chains // 2
                self.notices = [f"GPU memory ran short, so the run went on with {chains} chains."]
        self.notices = []
        raise BackendError("the working set does not fit the GPU's free memory.")

    def run(self, steps: Sequence[Step], pool: Executor, stop: Stop) -> None:
        """Cuts the steps into short launches. All runs on one GPU with one kernel share each."""
        groups: dict[tuple[Any, str], list[Member]] = defaultdict(list)
        for step in steps:
            for shard in shards_of(step):
                groups[shard.memory, shard.layout.kernel].append((step, shard))
        work = 1e-9 * max(_longest(gpu, kernel, group) for (gpu, kernel), group in groups.items())
        done = 0.0
        while done < 1 and not stop.reached:
            end, started = (
                min(done + _LAUNCH_SECONDS / (work * self._slowdown), 1),
                time.monotonic(),
            )
            # The jobs stay referenced until the kernels that read them have ended.
            jobs = [_launch(*place, group, done, end) for place, group in groups.items()]
            for gpu in self._gpus:
                gpu.wait()
            del jobs
            measured = (time.monotonic() - started) / (work * (end - done))
            # Launches lengthen gradually, and never shrink to nothing but overhead.
            self._slowdown = min(max(measured, self._slowdown / 2), 1e3 * _FIRST_SLOWDOWN)
            done = end


def _longest(gpu: Gpu, kernel: str, group: list[Member]) -> float:
    """One chain's work, times the waves of warps that the GPU needs for all of them."""
    placement = gpu.placement(kernel, max(shard.state_words for _, shard in group))
    wave = placement.chains_per_multiprocessor * gpu.limits.multiprocessors
    waves = math.ceil(sum(shard.chains for _, shard in group) / wave)
    return waves * max(step.chain_work for step, _ in group)


def _launch(gpu: Gpu, kernel: str, group: list[Member], first: float, last: float) -> Any:
    """Launches the moves between these shares of each step."""

    def move_at(step: Step, share: float) -> int:
        return step.move_from + math.ceil((step.move_to - step.move_from) * share)

    packed = b"".join(
        shard.job(step, move_at(step, first), move_at(step, last)) for step, shard in group
    )
    jobs = gpu.upload(np.frombuffer(packed, np.uint8))
    placement = gpu.placement(kernel, max(shard.state_words for _, shard in group))
    gpu.launch(kernel, jobs, len(group), max(shard.chains for _, shard in group), placement)
    return jobs
