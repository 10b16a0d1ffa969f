// Finds two resident threads that touch one address with no barrier between, unless both only read
// or both are atomic. Only __syncwarp and __syncthreads are barriers: a shuffle or a ballot orders
// no memory. Between blocks it takes a barrier, a fence, an atomic on each side, a fence and a
// barrier. The kernel is compiled with -fsanitize=thread, which reports every plain access to the
// functions at the end.
#pragma once
#include <unordered_map>

#include "threads.h"

namespace emulator {

constexpr int kNobody = -1, kSeveral = -2;
// The latest accesses of one kind from one block.
struct Access {
  int thread = kNobody, warp = kNobody, slot = 0;
  uint64_t time = 0;
};
struct Past {
  Access write, reads[kMostBlocks], atomics[kMostBlocks];
  bool is_read_only = false;
};
inline std::unordered_map<uintptr_t, Past> pasts;
inline bool finds_races = false;

inline bool is_unordered(const Access& earlier) {
  if (earlier.thread == kNobody) return false;
  if (earlier.slot != block->slot) return earlier.time >= block->known[earlier.slot];
  if (earlier.thread == current || earlier.time < block->barrier) return false;
  return earlier.warp != current / 32 || earlier.time >= block->warp_barriers[current / 32];
}

inline bool any_unordered(const Access (&earlier)[kMostBlocks]) {
  return std::any_of(earlier, earlier + kMostBlocks, is_unordered);
}

// Adds this thread's access to those that no barrier has ordered yet.
inline void join(Access& latest) {
  const bool is_shared = is_unordered(latest);
  const int warp = is_shared && latest.warp != current / 32 ? kSeveral : current / 32;
  latest = {is_shared ? kSeveral : current, warp, block->slot, now};
}

inline void access(const void* pointer, size_t size, bool writes) {
  const auto first = reinterpret_cast<uintptr_t>(pointer);
  if (is_on_a_stack(first)) return;
  for (uintptr_t address = first; address < first + size; address += 4) {
    Past& past = pasts[address];
    if (is_unordered(past.write) || any_unordered(past.atomics) ||
        (writes && any_unordered(past.reads))) {
      fprintf(stderr, "at %p: ", __builtin_return_address(0));
      fail(writes ? "a write races with another thread" : "a read races with another thread");
    }
    if (writes && past.is_read_only) fail("a write to what was read as read-only");
    join(writes ? past.write : past.reads[block->slot]);
  }
}

void check_atomic(const void* address) {
  if (!finds_races) return;
  Past& past = pasts[reinterpret_cast<uintptr_t>(address)];
  if (is_unordered(past.write) || any_unordered(past.reads))
    fail("an atomic races with another thread's plain access");
  if (past.is_read_only) fail("an atomic on what was read as read-only");
  join(past.atomics[block->slot]);
}

void check_read_only(const void* address) {
  if (!finds_races) return;
  Past& past = pasts[reinterpret_cast<uintptr_t>(address)];
  const auto happened = [](const Access& access) { return access.thread != kNobody; };
  if (happened(past.write) || std::any_of(past.atomics, past.atomics + kMostBlocks, happened))
    fail("a read-only load of what the kernel wrote");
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
