// The CUDA entry points. One warp runs one chain; blockIdx.y picks the job, so that several
// independent runs share a launch.
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"
#include "focused/chain.cuh"
#include "flip/chain.cuh"

#ifndef DYNAMIC_SHARED
#define DYNAMIC_SHARED(name) extern __shared__ Cell name[]
#endif

constexpr int kMostThreads = 4 * kLanes;

INLINE void copy_state(i32* to, const i32* from, int words) {
  sync_lanes();
  for (int word = lane(); word < words; word += kLanes) to[word] = from[word];
  sync_lanes();
}

// `shared_words` is each warp's room in shared memory; with zero, the state stays in global memory.
template <class Job, void (*run)(const Job&, int, i32*)>
INLINE void step_warp(const Job* jobs, int shared_words) {
  DYNAMIC_SHARED(shared);
  const Job job = jobs[blockIdx.y];
  const int warp = threadIdx.x / kLanes, chain = blockIdx.x * (blockDim.x / kLanes) + warp;
  if (chain >= job.chains || job.move_from == job.move_to) return;
  i32* saved = job.states + i64(chain) * job.state_words;
  i32* memory = shared_words ? (i32*)shared + warp * shared_words : saved;
  if (shared_words) copy_state(memory, saved, job.state_words);
  run(job, chain, memory);
  if (shared_words) copy_state(saved, memory, job.state_words);
}

extern "C" __global__ void __launch_bounds__(kMostThreads, 1)
    partition_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<false>>(jobs, shared_words);
}

extern "C" __global__ void __launch_bounds__(kMostThreads, 1)
    general_step(const FocusedJob* jobs, int shared_words) {
  step_warp<FocusedJob, run_focused<true>>(jobs, shared_words);
}

extern "C" __global__ void __launch_bounds__(kMostThreads, 1)
    flip_step(const FlipJob* jobs, int shared_words) {
  step_warp<FlipJob, run_flip>(jobs, shared_words);
}
