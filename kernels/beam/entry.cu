// A beam's nodes on a GPU: a block for each 32 of them (see nodes.cuh).
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "beam/nodes.cuh"

extern "C" __global__ void __launch_bounds__(kMostBlockThreads, 1)
    beam_nodes(const BeamJob* jobs, int shared_words) {
  const BeamJob& job = jobs[blockIdx.y];
  const int group = job.first_group + blockIdx.x;
  if (blockIdx.x >= job.blocks || group * kGroupNodes >= job.nodes) return;
  f32* const scratch = job.scratch + blockIdx.x * beam_scratch_words(job, kGroupNodes);
#ifdef IN_SHARED
  ASSERT(beam_fast_words(job, kGroupNodes) <= shared_words);
  DYNAMIC_SHARED(shared);
  run_beam(job, group, scratch, (f32*)shared);
#else
  run_beam(job, group, scratch, scratch);
#endif
}
