// The CPU builds of the kernels. build.cpp is compiled once for each.
#pragma once

struct KernelBuild {
  int tile_width;
  // Each runs one chain of the job (a struct of ../jobs.cuh).
  void (*partition_step)(const void* job, int chain);
  void (*general_step)(const void* job, int chain);
  void (*flip_step)(const void* job, int chain);
};

extern const KernelBuild kScalarBuild;
extern const KernelBuild kAvx2Build;
