// Quick pricing on a GPU. For duties, a warp per tile of first legs and a thread per first leg (see
// duties.cuh). For pairings, a block per base (see forward.cuh).
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "pairings/duties.cuh"
#include "pairings/forward.cuh"

#ifdef PRICE_DUTIES
extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    price_duties(const DutyJob* jobs, int) {
  const DutyJob job = jobs[blockIdx.y];
  run_duties(job, blockIdx.x);
}
#else
extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    price_pairings(const PairingJob* jobs, int) {
  const PairingJob job = jobs[blockIdx.y];
  run_pairings(job, blockIdx.x);
}
#endif
