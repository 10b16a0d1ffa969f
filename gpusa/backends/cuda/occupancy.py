"""How a kernel's chains are best placed on a GPU. Pure arithmetic, from the device's limits."""

from dataclasses import dataclass

WARP = 32
# __launch_bounds__ in kernels/anneal.cu.
_MOST_WARPS_PER_BLOCK = 4
# The driver keeps this much shared memory for each block.
_RESERVED_PER_BLOCK = 1024
# With fewer resident chains than this, latency is hidden better with the state in global memory.
_FEWEST_SHARED_CHAINS = 4


@dataclass(frozen=True)
class Limits:
    multiprocessors: int
    threads_per_multiprocessor: int
    registers_per_multiprocessor: int
    shared_per_multiprocessor: int
    shared_per_block: int


@dataclass(frozen=True)
class Placement:
    warps_per_block: int
    shared_words: int  # Per warp; zero keeps the state in global memory.
    chains_per_multiprocessor: int

    @property
    def shared_bytes(self) -> int:
        return 4 * self.shared_words * self.warps_per_block


def place(limits: Limits, registers: int, state_words: int) -> Placement:
    registers_per_warp = -(-registers // 8) * 8 * WARP
    most = limits.registers_per_multiprocessor // registers_per_warp
    most = min(most, limits.threads_per_multiprocessor // WARP)

    def in_shared(warps: int) -> Placement:
        size = 4 * state_words * warps
        blocks = limits.shared_per_multiprocessor // (size + _RESERVED_PER_BLOCK)
        blocks = min(blocks, most // warps, 16) if size <= limits.shared_per_block else 0
        return Placement(warps, state_words, blocks * warps)

    best = max(map(in_shared, (4, 2, 1)), key=lambda each: each.chains_per_multiprocessor)
    if best.chains_per_multiprocessor >= _FEWEST_SHARED_CHAINS:
        return best
    return Placement(
        _MOST_WARPS_PER_BLOCK, 0, most // _MOST_WARPS_PER_BLOCK * _MOST_WARPS_PER_BLOCK
    )
