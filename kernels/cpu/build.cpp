// The kernels as CPU functions, for the instruction set that this file is compiled with.
#include "cpu/builds.h"

#ifdef GPUSA_AVX2_BUILD
#include <immintrin.h>
#else
#include <vector>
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
#include "sift/dive.cuh"
#include "pairings/duties.cuh"
#include "pairings/forward.cuh"
#include "roster/chain.cuh"
#include "cpu/beam_step.h"

template <class Job, void (*run)(const Job&, int, i32*)>
void step(const void* shared_job, int chain, int slice, int slices) {
  Job job = *static_cast<const Job*>(shared_job);
  const i64 first = job.move_from, moves = job.move_to - first;
  job.move_from = i32(first + moves * slice / slices);
  job.move_to = i32(first + moves * (slice + 1) / slices);
  if (job.move_from < job.move_to) run(job, chain, job.states + i64(chain) * job.state_words);
}

template <class Job, void (*run)(const Job&, int)>
void block(const void* job, int index, int, int) {
  run(*static_cast<const Job*>(job), index);
}

INLINE void run_pdhg_alone(const PdhgJob& job, int) { run_pdhg(job, spare_rows(job), OneBlock()); }
INLINE void run_pairings_alone(const PairingJob& job, int) { run_pairings(job, OneBlock()); }
INLINE void run_dive_alone(const SiftJob& job, int) { run_dive<false>(job, nullptr); }

KernelStep step_named(std::string_view kernel) {
  if (kernel == "partition_step") return step<FocusedJob, run_focused<false>>;
  if (kernel == "general_step") return step<FocusedJob, run_focused<true>>;
  if (kernel == "flip_step") return step<FlipJob, run_flip>;
  if (kernel == "roster_step") return step<RosterJob, run_roster>;
  if (kernel == "pdhg_round") return block<PdhgJob, run_pdhg_alone>;
  if (kernel == "sift_and_dive") return block<SiftJob, run_dive_alone>;
  if (kernel == "price_columns") return block<PriceJob, run_price>;
  if (kernel == "compact_columns") return block<CompactJob, run_compact>;
  if (kernel == "price_duties") return block<DutyJob, run_duties>;
  if (kernel == "price_pairings") return block<PairingJob, run_pairings_alone>;
  if (kernel == "beam_nodes") return beam_step;
  return nullptr;
}

constexpr KernelBuild kBuild = {kTileWidth, kGroupNodes, step_named};

}  // namespace

#ifdef GPUSA_AVX2_BUILD
const KernelBuild kAvx2Build = kBuild;
#else
const KernelBuild kScalarBuild = kBuild;

float* thread_scratch(long long count) {
  struct alignas(64) Line {
    float values[16];
  };
  thread_local std::vector<Line> lines;
  lines.resize(std::max<size_t>(lines.size(), count / 16 + 1));
  return lines.data()->values;
}
#endif
