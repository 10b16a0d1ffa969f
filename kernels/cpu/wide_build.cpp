// The kernels that are faster with AVX-512. The others come from the AVX2 build.
#include <immintrin.h>

#include "cpu/builds.h"

// Internal linkage keeps the linker from sharing an AVX-512 function with the other builds.
namespace {

#include "cpu/one_lane.h"
#include "cpu/wide_pack.h"
#include "cpu/beam_step.h"
#include "sift/dive.cuh"

void sift_step(const void* job, int, int, int) {
  run_dive<false>(*static_cast<const SiftJob*>(job), nullptr);
}

KernelStep step_named(std::string_view kernel) {
  if (kernel == "sift_and_dive") return sift_step;
  return kernel == "beam_nodes" ? beam_step : kAvx2Build.step_named(kernel);
}

}  // namespace

// Chains score eight candidates at once, as in the AVX2 build.
const KernelBuild kAvx512Build = {8, kGroupNodes, step_named};
