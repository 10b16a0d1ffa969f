"""How a kernel's work is best placed on a GPU, given what the driver says fits."""

from collections.abc import Callable
from dataclasses import dataclass

WARP = 32
# The __launch_bounds__ in kernels/: for chains, and for the others.
_CHAIN_WARPS = (4, 2, 1)
BLOCK_THREADS = 512
# With fewer resident chains than this, latency is hidden better with the state in global memory.
_FEWEST_SHARED_CHAINS = 4
# Resident blocks per multiprocessor, for a block's threads and its bytes of shared memory.
Fits = Callable[[int, int], int]


@dataclass(frozen=True)
class Placement:
    threads: int
    units: int  # In a block: its chains, or one.
    shared_words: int  # Per unit; zero keeps its data in global memory.
    resident_units: int = 1  # Per multiprocessor.

    @property
    def shared_bytes(self) -> int:
        return 4 * self.shared_words * self.units


def place_chains(fits: Fits, state_words: int) -> Placement:
    def with_warps(warps: int, words: int) -> Placement:
        return Placement(warps * WARP, warps, words, warps * fits(warps * WARP, 4 * words * warps))

    choices = (with_warps(warps, state_words) for warps in _CHAIN_WARPS)
    best = max(choices, key=lambda each: each.resident_units)
    return best if best.resident_units >= _FEWEST_SHARED_CHAINS else with_warps(_CHAIN_WARPS[0], 0)


def place_block(fits: Fits, threads: int, shared_words: int) -> Placement:
    words = shared_words if shared_words and fits(threads, 4 * shared_words) else 0
    return Placement(threads, 1, words, fits(threads, 4 * words))
