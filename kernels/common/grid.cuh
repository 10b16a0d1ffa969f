// The blocks of a cooperative launch as one team (see team.cuh). Only such a launch has them all
// resident at once; in any other, the barrier could wait for ever.
#pragma once
#include "common/types.cuh"

// A block that has looked so often for the others, which takes some ten seconds, fails the launch.
constexpr int kMostLooks = 1 << 24;

INLINE void doze() {
#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 700  // Older GPUs cannot sleep.
  __nanosleep(20);
#endif
}

struct WholeGrid {
  i32* const arrivals;  // Zero at the launch.
  i32 expected = 0;

  INLINE static int member() { return blockIdx.x * blockDim.x + threadIdx.x; }
  INLINE static int members() { return gridDim.x * blockDim.x; }
  INLINE static int block() { return blockIdx.x; }
  INLINE static int blocks() { return gridDim.x; }

  // The fences order the whole block's accesses, as its other threads wait on both sides.
  INLINE void sync() {
    expected += gridDim.x;
    sync_block();
    if (threadIdx.x == 0) {
      __threadfence();
      atomicAdd(arrivals, 1);
      for (int looks = 0; atomicAdd(arrivals, 0) < expected; ++looks)
        looks < kMostLooks ? doze() : __trap();
      __threadfence();
    }
    sync_block();
  }

  // What other blocks wrote is read from the cache that all multiprocessors share.
  INLINE static Pack load_sums(const u32* sums) { return i32(__ldcg(sums)); }
  template <class Index>
  INLINE static Reals gather_duals(const f32* duals, const Index* rows) {
    return __ldcg(duals + read_only(rows));
  }
};
