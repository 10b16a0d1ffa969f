// The focused annealer on a GPU: one warp per chain (see common/warp_chains.cuh). In a move, each
// lane scores one candidate from the drawn row's tile.
#include "common/warp_chains.cuh"
#include "focused/chain.cuh"

// Four blocks on a multiprocessor leave a thread 128 registers. With more, fewer chains would fit.
constexpr int kChainBlocks = 4;

#ifdef PARTITION_STEP
extern "C" __global__ void __launch_bounds__(kMostChainThreads, kChainBlocks)
    partition_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<false>>(jobs, shared_words);
}
#else
extern "C" __global__ void __launch_bounds__(kMostChainThreads, kChainBlocks)
    general_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<true>>(jobs, shared_words);
}
#endif
