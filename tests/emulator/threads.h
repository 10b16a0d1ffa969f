// A block's threads as fibers. Each intrinsic stops a thread until its whole warp, or block, stands
// at the same call. Between those, threads run one after the other, in either order. A thread that
// sleeps gives way to the next block.
#pragma once
#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <unordered_map>

#include "warp.h"

// Saves this stack in *from and goes on with `to`. ucontext would make a system call each time.
extern "C" void switch_stack(void** from, void* to);
asm(R"(.text
switch_stack: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
              mov %rsp, (%rdi); mov %rsi, %rsp
              pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret)");

namespace emulator {

constexpr int kMostBlocks = 4, kMostThreads = 1024 * kMostBlocks, kStackWords = 1 << 15;
enum Wait { kSleep, kExchange, kWarpBarrier, kBlockBarrier, kEnded };
struct Thread {
  void* stack_top;
  const void* waiting_at;
  Wait wait;
  uint64_t offered;
};
// For each resident block, the time before which its accesses are known to be over.
using Times = std::array<uint64_t, kMostBlocks>;
struct Block {
  int slot;  // Among the resident ones.
  Dim index;
  void* memory;
  Thread* threads;
  int warp_at, lane_at;
  uint64_t exchanged[32];
  // When each barrier was last passed.
  uint64_t barrier, warp_barriers[32];
  // A fence lets atomics pass on the last barrier's time. What they learn of other blocks counts
  // after another fence, and for the whole block after its next barrier.
  uint64_t released;
  Times seen, acquired, known;
};
inline Thread all_threads[kMostThreads];
alignas(16) inline void* stacks[kMostThreads][kStackWords];
inline Block* block;
inline int current;
inline Dim block_size, grid_size;
inline void* scheduler;
inline std::function<void()> kernel;
inline uint64_t now;  // A clock that barriers advance.
inline std::unordered_map<const void*, Times> passed_on;

inline bool is_on_a_stack(uintptr_t address) {
  return address - reinterpret_cast<uintptr_t>(stacks) < sizeof stacks;
}

Dim position(int which) {
  return which == 0   ? Dim{unsigned(current), 0}
         : which == 1 ? block->index
         : which == 2 ? block_size
                      : grid_size;
}
void* shared_memory() { return block->memory; }

void fail(const char* reason) {
  fprintf(stderr, "emulator: %s\n", reason);
  _Exit(1);
}

inline void stop_at(const void* site, Wait wait, uint64_t offered = 0, unsigned mask = ~0u) {
  if (mask != ~0u) fail("only full warps are emulated");
  Thread& thread = block->threads[current];
  thread.waiting_at = site, thread.wait = wait, thread.offered = offered;
  switch_stack(&thread.stack_top, scheduler);
}

void sync_warp() { stop_at(__builtin_return_address(0), kWarpBarrier); }
void sync_block() { stop_at(__builtin_return_address(0), kBlockBarrier); }
void sleep() { stop_at(nullptr, kSleep); }
void fence() { block->released = block->barrier, block->acquired = block->seen; }

uint64_t shuffle(unsigned mask, uint64_t value, int span) {
  stop_at(__builtin_return_address(0), kExchange, value, mask);
  return block->exchanged[(current % 32) ^ span];
}

unsigned ballot(unsigned mask, bool holds) {
  stop_at(__builtin_return_address(0), kExchange, holds, mask);
  unsigned votes = 0;
  for (int k = 0; k < 32; ++k) votes |= unsigned(block->exchanged[k]) << k;
  return votes;
}

void check_atomic(const void* address);

int64_t atomic(void* target, int bytes, Operation operation, int64_t operand) {
  check_atomic(target);
  if (block->released) {
    Times& times = passed_on[target];
    times[block->slot] = block->released, block->seen = times;
  }
  const auto apply = [&](auto& value) {
    const int64_t before = value;
    if (operation == kAdd) value = uint64_t(value) + uint64_t(operand);
    if (operation == kXor) value ^= operand;
    if (operation == kOr) value |= operand;
    if (operation == kMin && operand < value) value = operand;
    return before;
  };
  return bytes == 4 ? apply(*static_cast<uint32_t*>(target))
                    : apply(*static_cast<int64_t*>(target));
}

__attribute__((no_sanitize("address"))) inline void thread_main() {
  kernel();
  stop_at(nullptr, kEnded);
}

// Up to the block's next barrier, or to the end. False if a thread went to sleep first.
inline bool run_warp(int warp, bool reversed) {
  const Thread* lanes = block->threads + 32 * warp;
  do {
    for (int& k = block->lane_at; k < 32; ++k) {
      current = 32 * warp + (reversed ? 31 - k : k);
      switch_stack(&scheduler, block->threads[current].stack_top);
      if (block->threads[current].wait == kSleep) return false;
    }
    block->lane_at = 0;
    for (int k = 0; k < 32; ++k) {
      if (lanes[k].waiting_at != lanes[0].waiting_at) fail("lanes diverge at an intrinsic");
      block->exchanged[k] = lanes[k].offered;
    }
    if (lanes[0].wait == kWarpBarrier) block->warp_barriers[warp] = ++now;
  } while (lanes[0].wait < kBlockBarrier);
  return true;
}

inline Block begin_block(int slot, Dim index, void* memory) {
  const int first = slot * block_size.x;
  if (slot >= kMostBlocks || first + block_size.x > kMostThreads) fail("too many resident threads");
  for (int k = first; k < first + int(block_size.x); ++k) {
    stacks[k][kStackWords - 2] = reinterpret_cast<void*>(thread_main);
    all_threads[k] = {&stacks[k][kStackWords - 8]};
  }
  Block made = {slot, index, memory, all_threads + first};
  made.barrier = ++now;
  return made;
}

// False if it sleeps, and true once it has ended.
inline bool run_block(Block& own, bool reversed) {
  const int count = block_size.x, warps = count / 32;
  for (block = &own; own.threads[0].wait != kEnded || own.warp_at;) {
    for (int& k = own.warp_at; k < warps; ++k)
      if (!run_warp(reversed ? warps - 1 - k : k, reversed)) return false;
    for (int k = 0; k < count; k += 32)
      if (own.threads[k].waiting_at != own.threads[0].waiting_at)
        fail("warps diverge at a barrier");
    own.warp_at = 0, own.barrier = ++now, own.known = own.acquired;
  }
  return true;
}

}  // namespace emulator
