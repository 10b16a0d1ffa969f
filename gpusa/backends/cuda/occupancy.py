"""How a kernel's work is best placed on a GPU, given what the driver says fits."""

from collections.abc import Callable
from typing import NamedTuple

from gpusa.backends.base import Job

WARP = 32
# Up to their __launch_bounds__.
_CHAIN_WARPS = (4, 2, 1)
# With fewer resident chains than this, latency is hidden better with the state in global memory.
_FEWEST_SHARED_CHAINS = 4
# Fewer blocks would not make up for the barriers between them, and for losing shared memory.
FEWEST_IN_TEAM = 4
# Resident blocks per multiprocessor, for a block's threads and its bytes of shared memory.
Fits = Callable[[int, int], int]


class Placement(NamedTuple):
    threads: int
    units: int  # The chains in a block, or one where a whole block does the work.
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


def shared_words(job: Job) -> int:
    """A chain's state, or an LP's duals and sums."""
    if "packet" in job.values:
        return int(job.values["packet"].shared_words)
    if job.values.get("is_outside"):
        return 1  # So that the kernel which only steers needs no second build.
    is_lp = job.kernel in ("pdhg_round", "sift_and_dive")
    return int(2 * job.values["rows"] if is_lp else job.values.get("state_words", 0))


def team_size(job: Job, threads: int, multiprocessors: int) -> int:
    """The blocks for this job, if it is large and a team can take it."""
    if job.kernel == "pdhg_round":  # A warp for each tile.
        wanted = -(-int(job.values["columns.tiles"]) * WARP // threads)
    elif job.kernel == "price_pairings":  # A tile is long work, so each may have a block.
        wanted = job.values["legs.end_tile"] - job.values["legs.first_tile"]
    else:
        return 1
    blocks = min(wanted, multiprocessors)
    return blocks if blocks >= FEWEST_IN_TEAM else 1
