// A block's threads as fibers. Each intrinsic stops a thread until its whole warp, or block, stands
// at the same call. Between those, threads run one after the other, in either order.
#pragma once
#include <cstdio>
#include <cstdlib>
#include <functional>

#include "warp.h"

// Saves this stack in *from and goes on with `to`. ucontext would make a system call each time.
extern "C" void switch_stack(void** from, void* to);
asm(R"(.text
switch_stack: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
              mov %rsp, (%rdi); mov %rsi, %rsp
              pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret)");

namespace emulator {

constexpr int kMostThreads = 512, kStackWords = 1 << 15;
enum Wait { kExchange, kWarpBarrier, kBlockBarrier, kEnded };
struct Thread {
  void* stack_top;
  const void* waiting_at;
  Wait wait;
  uint64_t offered;
};
inline Thread threads[kMostThreads];
alignas(16) inline void* stacks[kMostThreads][kStackWords];
inline uint64_t exchanged[32];
inline int current;
inline Dim block_index, block_size;
inline void *scheduler, *block_memory;
inline std::function<void()> kernel;
// A clock that barriers advance, and when each was last passed.
inline uint64_t now, block_barrier, warp_barriers[kMostThreads / 32];

inline bool is_on_a_stack(uintptr_t address) {
  return address - reinterpret_cast<uintptr_t>(stacks) < sizeof stacks;
}

Dim position(int which) {
  return which == 0 ? Dim{unsigned(current), 0} : which == 1 ? block_index : block_size;
}
void* shared_memory() { return block_memory; }

void fail(const char* reason) {
  fprintf(stderr, "emulator: %s\n", reason);
  _Exit(1);
}

inline void stop_at(const void* site, Wait wait, uint64_t offered = 0, unsigned mask = ~0u) {
  if (mask != ~0u) fail("only full warps are emulated");
  Thread& thread = threads[current];
  thread.waiting_at = site, thread.wait = wait, thread.offered = offered;
  switch_stack(&thread.stack_top, scheduler);
}

void sync_warp() { stop_at(__builtin_return_address(0), kWarpBarrier); }
void sync_block() { stop_at(__builtin_return_address(0), kBlockBarrier); }

uint64_t shuffle(unsigned mask, uint64_t value, int span) {
  stop_at(__builtin_return_address(0), kExchange, value, mask);
  return exchanged[(current % 32) ^ span];
}

unsigned ballot(unsigned mask, bool holds) {
  stop_at(__builtin_return_address(0), kExchange, holds, mask);
  unsigned votes = 0;
  for (int k = 0; k < 32; ++k) votes |= unsigned(exchanged[k]) << k;
  return votes;
}

void atomic(void* target, int bytes, Operation operation, int64_t operand) {
  const auto apply = [&](auto& value) {
    if (operation == kAdd) value = uint64_t(value) + uint64_t(operand);
    if (operation == kXor) value ^= operand;
    if (operation == kMin && operand < value) value = operand;
  };
  bytes == 4 ? apply(*static_cast<uint32_t*>(target)) : apply(*static_cast<int64_t*>(target));
}

__attribute__((no_sanitize("address"))) inline void thread_main() {
  kernel();
  stop_at(nullptr, kEnded);
}

// Up to the block's next barrier, or to the end.
inline void run_warp(int warp, bool reversed) {
  const Thread* lanes = threads + 32 * warp;
  do {
    for (int k = 0; k < 32; ++k) {
      current = 32 * warp + (reversed ? 31 - k : k);
      switch_stack(&scheduler, threads[current].stack_top);
    }
    for (int k = 0; k < 32; ++k) {
      if (lanes[k].waiting_at != lanes[0].waiting_at) fail("lanes diverge at an intrinsic");
      exchanged[k] = lanes[k].offered;
    }
    if (lanes[0].wait == kWarpBarrier) warp_barriers[warp] = ++now;
  } while (lanes[0].wait < kBlockBarrier);
}

inline void run_block(bool reversed) {
  const int count = block_size.x, warps = count / 32;
  for (int k = 0; k < count; ++k) {
    stacks[k][kStackWords - 2] = reinterpret_cast<void*>(thread_main);
    threads[k].stack_top = &stacks[k][kStackWords - 8];
  }
  do {
    block_barrier = ++now;
    for (int k = 0; k < warps; ++k) run_warp(reversed ? warps - 1 - k : k, reversed);
    for (int k = 0; k < count; k += 32)
      if (threads[k].waiting_at != threads[0].waiting_at) fail("warps diverge at a barrier");
  } while (threads[0].wait != kEnded);
}

}  // namespace emulator
