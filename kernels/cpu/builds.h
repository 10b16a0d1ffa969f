// The CPU builds of the kernels. build.cpp is compiled as scalar code and for AVX2.
#pragma once
#include <string_view>

// Runs one unit of a job: a block, or one of `slices` parts of a chain's moves.
using KernelStep = void (*)(const void* job, int unit, int slice, int slices);

struct KernelBuild {
  int tile_width;
  int group_nodes;  // How many of a beam's nodes it evaluates at once.
  KernelStep (*step_named)(std::string_view kernel);
};

extern const KernelBuild kScalarBuild;
extern const KernelBuild kAvx2Build;
extern const KernelBuild kAvx512Build;

// At least so many floats of the calling thread's own, from the start of a cache line.
float* thread_scratch(long long count);
