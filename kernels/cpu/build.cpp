// The kernels as CPU functions, for the instruction set that this file is compiled with.
#include "cpu/builds.h"

#ifdef GPUSA_AVX2_BUILD
#include <immintrin.h>
#endif

// Internal linkage keeps the linker from sharing an AVX2 function with the scalar build.
namespace {

#include "cpu/one_lane.h"
#ifdef GPUSA_AVX2_BUILD
#include "cpu/vector_pack.h"
#else
#include "common/scalar_pack.cuh"
#endif
#include "focused/chain.cuh"
#include "flip/chain.cuh"

template <class Job, void (*run)(const Job&, int, i32*)>
void step(const void* shared_job, int chain, int slice, int slices) {
  Job job = *static_cast<const Job*>(shared_job);
  const i64 first = job.move_from, moves = job.move_to - first;
  job.move_from = i32(first + moves * slice / slices);
  job.move_to = i32(first + moves * (slice + 1) / slices);
  if (job.move_from < job.move_to) run(job, chain, job.states + i64(chain) * job.state_words);
}

constexpr KernelBuild kBuild = {kTileWidth, step<FocusedJob, run_focused<false>>,
                                step<FocusedJob, run_focused<true>>, step<FlipJob, run_flip>};

}  // namespace

#ifdef GPUSA_AVX2_BUILD
const KernelBuild kAvx2Build = kBuild;
#else
const KernelBuild kScalarBuild = kBuild;
#endif
