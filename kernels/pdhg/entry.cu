// A round of a large LP on a GPU: a warp per tile and a thread per column or row (see round.cuh).
// blockIdx.y picks the job, which has one block, or several in a cooperative launch.
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "pdhg/round.cuh"

constexpr int kPdhgThreads = 1024;

#ifdef PDHG_ROUND
extern "C" __global__ void __launch_bounds__(kPdhgThreads, 1)
    pdhg_round(const PdhgJob* jobs, int shared_words) {
  const PdhgJob& job = jobs[blockIdx.y];
#ifdef IN_SHARED
  ASSERT(2 * job.rows <= shared_words);
  DYNAMIC_SHARED(shared);
  run_pdhg(job, (f32*)shared, OneBlock());
#else
  run_pdhg(job, spare_rows(job), OneBlock());
#endif
}
#else
#include "common/grid.cuh"

extern "C" __global__ void __launch_bounds__(kPdhgThreads, 1)
    pdhg_together(const PdhgJob* jobs, int) {
  const PdhgJob& job = jobs[blockIdx.y];
  run_pdhg(job, spare_rows(job), WholeGrid{job.arrivals});
}
#endif
