// For host code that runs the CPU's kernels itself, without Python between the launches.
#pragma once
#include <string>

#include "core/model.h"
#include "cpu/builds.h"

namespace gpusa {

inline const KernelBuild& build_named(const std::string& name) {
#ifdef GPUSA_HAS_VECTOR_BUILDS
  if (name == "avx512") return kAvx512Build;
  if (name == "avx2") return kAvx2Build;
#endif
  return kScalarBuild;
}

// Only the jobs and their memory are of use here: the code is that for a tile width of one.
namespace kernel {
#include "cpu/one_lane.h"
#include "common/scalar_pack.cuh"
#include "beam/state.cuh"
#include "focused/state.cuh"
#include "pairings/job.cuh"
#include "sift/state.cuh"
}  // namespace kernel

// The size of one focused chain's state, on a device whose tiles are so wide.
int64_t focused_state_words(int rows, int exclusive_rows, int sides, int depth, int tile_width);

}  // namespace gpusa
