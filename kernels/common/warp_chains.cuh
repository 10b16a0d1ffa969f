// How chains lie on a GPU: a warp runs one chain, a block holds a few that never meet, and
// blockIdx.y picks the job, so that many parts and runs share a launch. A chain's moves depend on
// each other, so its lanes share the scoring of one move, and the other warps hide their latency.
#pragma once
#include "common/warp.cuh"
#include "common/scalar_pack.cuh"

constexpr int kMostChainThreads = 4 * kLanes;

INLINE void copy_state(i32* to, const i32* from, int words) {
  sync_lanes();
  for (int word = lane(); word < words; word += kLanes) to[word] = from[word];
  sync_lanes();
}

// The state is read at random in every move. With IN_SHARED, each warp has `shared_words` of shared
// memory for it. That is decided at compile time, so that the loads name their address space.
template <class Job, void (*run)(const Job&, int, i32*)>
INLINE void step_warp(const Job* jobs, int shared_words) {
  const Job job = jobs[blockIdx.y];
  const int chain = blockIdx.x * warps() + warp();
  if (chain >= job.chains || job.move_from == job.move_to) return;
  i32* saved = job.states + i64(chain) * job.state_words;
#ifdef IN_SHARED
  ASSERT(job.state_words <= shared_words);
  DYNAMIC_SHARED(shared);
  i32* memory = (i32*)shared + warp() * shared_words;
  copy_state(memory, saved, job.state_words);
  run(job, chain, memory);
  copy_state(saved, memory, job.state_words);
#else
  run(job, chain, saved);
#endif
}
