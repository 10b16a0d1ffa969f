// The CPU builds of the kernels. build.cpp is compiled once for each.
#pragma once
#include <string_view>

// Runs one unit of a job: a block, or one of `slices` parts of a chain's moves.
using KernelStep = void (*)(const void* job, int unit, int slice, int slices);

struct KernelBuild {
  int tile_width;
  KernelStep (*step_named)(std::string_view kernel);
};

extern const KernelBuild kScalarBuild;
extern const KernelBuild kAvx2Build;
