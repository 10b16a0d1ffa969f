// The LP on a GPU: a block per job, a warp per tile and a thread per column or row (see round.cuh).
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "pdhg/round.cuh"

extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    pdhg_round(const PdhgJob* jobs, int shared_words) {
  const PdhgJob job = jobs[blockIdx.y];
#ifdef IN_SHARED
  ASSERT(2 * job.rows <= shared_words);
  DYNAMIC_SHARED(shared);
  run_pdhg(job, (f32*)shared);
#else
  run_pdhg(job, spare_rows(job));
#endif
}
