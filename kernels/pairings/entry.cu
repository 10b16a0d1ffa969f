// Heuristic pricing on a GPU. For duties, a warp per tile of first legs and a thread per first leg
// (see duties.cuh). For pairings, a block per base, or several in a cooperative launch (see
// forward.cuh).
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "pairings/duties.cuh"
#include "pairings/forward.cuh"

#if defined(PRICE_DUTIES)
extern "C" __global__ void __launch_bounds__(2 * kLanes, 8) price_duties(const DutyJob* jobs, int) {
  const DutyJob job = jobs[blockIdx.y];
  run_duties(job, blockIdx.x);
}
#elif defined(PRICE_PAIRINGS)
extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    price_pairings(const PairingJob* jobs, int) {
  const PairingJob job = jobs[blockIdx.y];
  run_pairings(job, OneBlock());
}
#else
#include "common/grid.cuh"

extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    pairings_together(const PairingJob* jobs, int) {
  const PairingJob job = jobs[blockIdx.y];
  run_pairings(job, WholeGrid{job.arrivals});
}
#endif
