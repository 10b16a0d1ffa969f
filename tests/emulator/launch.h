// Runs one launch of a kernel on the calling thread.
#pragma once
#include <dlfcn.h>
#include <xmmintrin.h>

#include <cstring>
#include <utility>
#include <vector>

#include "races.h"

namespace emulator {

struct Launch {
  void* library;
  uint64_t blocks, jobs, threads, shared_bytes, structs, shared_words, is_cooperative;
};

// Memory that no kernel may rely on.
inline void* junk(size_t size) { return memset(malloc(size), 0xa5, size); }

// They take turns, each until it sleeps.
inline void run_resident(std::vector<Block> blocks, bool reversed) {
  for (int ended = 0, idle_turns = 0; ended < int(blocks.size());) {
    const uint64_t before = now;
    ended = 0;
    for (Block& each : blocks) ended += run_block(each, reversed);
    idle_turns = now == before ? idle_turns + 1 : 0;
    if (idle_turns > 2) fail("a block waits for one that is not resident");
  }
  for (Block& each : blocks) free(each.memory);
  pasts.clear(), passed_on.clear();
}

// Only a cooperative launch has more than one block resident.
inline void run(const Launch& launch, bool reversed) {
  const auto call = reinterpret_cast<void (*)(const void*, int)>(dlsym(launch.library, "call"));
  kernel = [&] { call(reinterpret_cast<const void*>(launch.structs), int(launch.shared_words)); };
  block_size = {unsigned(launch.threads), 1};
  grid_size = {unsigned(launch.blocks), unsigned(launch.jobs)};
  const unsigned count = grid_size.x * grid_size.y;
  const unsigned usual = _mm_getcsr();
  _mm_setcsr(usual | 0x8040);  // Tiny floats are zero, as NVRTC gets -ftz=true.
  std::vector<Block> resident;
  for (unsigned k = 0; k < count; ++k) {
    const unsigned number = reversed ? count - 1 - k : k;
    const Dim index = {number % grid_size.x, number / grid_size.x};
    resident.push_back(begin_block(resident.size(), index, junk(launch.shared_bytes)));
    if (!launch.is_cooperative || k + 1 == count)
      run_resident(std::exchange(resident, {}), reversed);
  }
  _mm_setcsr(usual);
}

inline int job_size(void* library) {
  return reinterpret_cast<int (*)()>(dlsym(library, "job_size"))();
}

}  // namespace emulator
