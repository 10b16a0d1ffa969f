// The CPU builds of the kernels. build.cpp is compiled once for each.
#pragma once

// Runs one chain of the job (a struct of ../jobs.cuh) through one of `slices` parts of its moves.
using KernelStep = void (*)(const void* job, int chain, int slice, int slices);

struct KernelBuild {
  int tile_width;
  KernelStep partition_step, general_step, flip_step;
};

extern const KernelBuild kScalarBuild;
extern const KernelBuild kAvx2Build;
