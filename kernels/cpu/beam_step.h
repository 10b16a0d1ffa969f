// The beam's kernel as a step of any CPU build: a unit is one group of nodes.
#pragma once
#include "beam/nodes.cuh"

// A GPU takes tiny floats as zero, and a CPU would also be slow on them.
struct FlushingToZero {
#ifdef __SSE__
  const unsigned usual = __builtin_ia32_stmxcsr();
  FlushingToZero() { __builtin_ia32_ldmxcsr(usual | 0x8040); }
  ~FlushingToZero() { __builtin_ia32_ldmxcsr(usual); }
#endif
};

// The scratch memory is the thread's, so that it stays in that core's cache.
void beam_step(const void* shared_job, int group, int, int) {
  const BeamJob& job = *static_cast<const BeamJob*>(shared_job);
  f32* const scratch = thread_scratch(beam_scratch_words(job, kGroupNodes));
  [[maybe_unused]] const FlushingToZero flushing;
  run_beam(job, job.first_group + group, scratch, scratch);
}
