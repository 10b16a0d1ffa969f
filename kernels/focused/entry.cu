// The focused annealer on a GPU: one warp per chain (see common/warp_chains.cuh). In a move, each
// lane scores one candidate from the drawn row's tile.
#include "common/warp_chains.cuh"
#include "focused/chain.cuh"

#ifdef PARTITION_STEP
// Four blocks on a multiprocessor leave a thread 128 registers. With more, fewer chains would fit.
// From sm_100 on, that many would spill.
#if __CUDA_ARCH__ >= 1000
constexpr int kPartitionBlocks = 3;
#else
constexpr int kPartitionBlocks = 4;
#endif
extern "C" __global__ void __launch_bounds__(kMostChainThreads, kPartitionBlocks)
    partition_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<false>>(jobs, shared_words);
}
#else
// This one needs more, and more still for the 64-bit addresses of a state in global memory.
#ifdef IN_SHARED
constexpr int kGeneralBlocks = 3;
#else
constexpr int kGeneralBlocks = 2;
#endif
extern "C" __global__ void __launch_bounds__(kMostChainThreads, kGeneralBlocks)
    general_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<true>>(jobs, shared_words);
}
#endif
