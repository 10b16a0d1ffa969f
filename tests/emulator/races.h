// Finds two resident threads that touch one address, one of them writing, with no barrier between.
// Only __syncwarp and __syncthreads are barriers: a shuffle or a ballot orders no memory. Between
// blocks it takes a barrier, a fence, an atomic on each side, a fence and a barrier. The kernel is
// compiled with -fsanitize=thread, which reports every access to the functions at the end.
#pragma once
#include <unordered_map>

#include "threads.h"

namespace emulator {

constexpr int kSeveral = -2;
struct Access {
  int thread = -1, slot = 0;
  uint64_t time = 0;
};
struct Past {
  Access write, reads[kMostBlocks];
  bool is_read_only = false;
};
inline std::unordered_map<uintptr_t, Past> pasts;
inline bool finds_races = false;

inline bool is_unordered(const Access& earlier) {
  if (earlier.thread == -1) return false;
  if (earlier.slot != block->slot) return earlier.time >= block->known[earlier.slot];
  if (earlier.thread == current || earlier.time < block->barrier) return false;
  const bool same_warp = earlier.thread == kSeveral || earlier.thread / 32 == current / 32;
  return !same_warp || earlier.time >= block->warp_barriers[current / 32];
}

inline void access(const void* pointer, size_t size, bool writes) {
  const auto first = reinterpret_cast<uintptr_t>(pointer);
  if (is_on_a_stack(first)) return;
  for (uintptr_t address = first; address < first + size; address += 4) {
    Past& past = pasts[address];
    if (is_unordered(past.write) ||
        (writes && std::any_of(past.reads, past.reads + kMostBlocks, is_unordered))) {
      fprintf(stderr, "at %p: ", __builtin_return_address(0));
      fail(writes ? "a write races with another thread" : "a read races with another thread");
    }
    if (writes && past.is_read_only) fail("a write to what was read as read-only");
    if (writes) {
      past.write = {current, block->slot, now};
    } else {
      Access& read = past.reads[block->slot];
      read = {is_unordered(read) ? kSeveral : current, block->slot, now};
    }
  }
}

void check_read_only(const void* address) {
  if (!finds_races) return;
  Past& past = pasts[reinterpret_cast<uintptr_t>(address)];
  if (past.write.thread != -1) fail("a read-only load of what the kernel wrote");
  past.is_read_only = true;
}

}  // namespace emulator

#define HOOKS(size)                                                                  \
  extern "C" void __tsan_read##size(void* at) { emulator::access(at, size, false); } \
  extern "C" void __tsan_write##size(void* at) { emulator::access(at, size, true); }
HOOKS(1)
HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16) extern "C" void __tsan_read_range(void* at, size_t size) {
  emulator::access(at, size, false);
}
extern "C" void __tsan_write_range(void* at, size_t size) { emulator::access(at, size, true); }
extern "C" void __tsan_init() { emulator::finds_races = true; }
