// The annealer of rosters on a GPU: one warp per chain (see common/warp_chains.cuh). A chain works
// on one team of people, and its lanes score the ways in which two of them could exchange seats.
#include "common/warp_chains.cuh"
#include "roster/chain.cuh"

extern "C" __global__ void __launch_bounds__(kMostChainThreads, 2)
    roster_step(const RosterJob* jobs, int shared_words) {
  step_warp<RosterJob, run_roster>(jobs, shared_words);
}
