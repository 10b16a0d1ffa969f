// The passes over all columns on a GPU: a block per range of tiles, a warp per tile and a thread
// per column (see passes.cuh). Jobs differ in size, so a block may have nothing to do.
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "price/passes.cuh"

#ifdef PRICE_COLUMNS
extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 2)
    price_columns(const PriceJob* jobs, int) {
  const PriceJob job = jobs[blockIdx.y];
  run_price(job, blockIdx.x);
}
#else
extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 2)
    compact_columns(const CompactJob* jobs, int) {
  const CompactJob job = jobs[blockIdx.y];
  run_compact(job, blockIdx.x);
}
#endif
