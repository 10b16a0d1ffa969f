// The flip annealer on a GPU: one warp per chain (see common/warp_chains.cuh). Most flips are
// refused, so the lanes try the next 32 at once, and the first that is accepted counts.
#include "common/warp_chains.cuh"
#include "flip/chain.cuh"

extern "C" __global__ void __launch_bounds__(kMostChainThreads, 3)
    flip_step(const FlipJob* jobs, int shared_words) {
  step_warp<FlipJob, run_flip>(jobs, shared_words);
}
