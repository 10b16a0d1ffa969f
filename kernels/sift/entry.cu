// Whole LPs and dives on a GPU: a block for each (see dive.cuh).
#define READS_WHAT_IT_WRITES
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "sift/dive.cuh"

extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    sift_and_dive(const SiftJob* jobs, int shared_words) {
  const SiftJob& job = jobs[blockIdx.y];
#ifdef IN_SHARED
  ASSERT(2 * job.rows <= shared_words || job.is_outside);
  DYNAMIC_SHARED(shared);
  run_dive<true>(job, (f32*)shared);
#else
  run_dive<false>(job, nullptr);
#endif
}
