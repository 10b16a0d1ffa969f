// Runs CUDA warp code on a CPU. The 32 lanes are fibers, and each intrinsic is a barrier at which
// all lanes must stand at the same call. Between barriers, lanes run one after the other, so a
// missing __syncwarp shows in one of the two lane orders.
#pragma once
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>

#define __device__
#define __global__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define DYNAMIC_SHARED(name) void* name = emulator::shared_memory

struct Dim {
  unsigned x, y;
};
inline Dim threadIdx, blockIdx, blockDim;

// Saves this stack in *from and goes on with `to`. ucontext would make a system call each time.
extern "C" void switch_stack(void** from, void* to);
asm(R"(.text
switch_stack: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
              mov %rsp, (%rdi); mov %rsi, %rsp
              pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret)");

namespace emulator {

constexpr int kStackWords = 1 << 16;
struct Lane {
  void* stack_top;
  const void* waiting_at;  // Null once the lane has ended.
  uint64_t offered;
};
inline Lane lanes[32];
inline uint64_t exchanged[32];
inline void *scheduler, *shared_memory;
inline std::function<void()> kernel;

[[noreturn]] inline void fail(const char* reason) {
  fprintf(stderr, "emulator: %s\n", reason);
  exit(1);
}

inline void barrier(const void* site, uint64_t offered) {
  Lane& lane = lanes[threadIdx.x % 32];
  lane.waiting_at = site, lane.offered = offered;
  switch_stack(&lane.stack_top, scheduler);
}

__attribute__((no_sanitize("address"))) inline void lane_main() {
  kernel();
  barrier(nullptr, 0);
}

inline void run_warp(int warp, bool reversed) {
  alignas(16) static void* stacks[32][kStackWords];
  for (int k = 0; k < 32; ++k) {
    stacks[k][kStackWords - 2] = reinterpret_cast<void*>(lane_main);
    lanes[k].stack_top = &stacks[k][kStackWords - 8];
  }
  do {
    for (int k = 0; k < 32; ++k) {
      threadIdx = {unsigned(warp * 32 + (reversed ? 31 - k : k)), 0};
      switch_stack(&scheduler, lanes[threadIdx.x % 32].stack_top);
    }
    for (int k = 0; k < 32; ++k) {
      if (lanes[k].waiting_at != lanes[0].waiting_at) fail("lanes diverge at a warp intrinsic");
      exchanged[k] = lanes[k].offered;
    }
  } while (lanes[0].waiting_at);
}

}  // namespace emulator

#define INTRINSIC __attribute__((noinline))

INTRINSIC inline void __syncwarp() { emulator::barrier(__builtin_return_address(0), 0); }

template <class T>
INTRINSIC T __shfl_xor_sync(unsigned mask, T value, int span) {
  if (mask != ~0u) emulator::fail("only full warps are emulated");
  emulator::barrier(__builtin_return_address(0), uint64_t(value));
  return T(emulator::exchanged[(threadIdx.x % 32) ^ span]);
}

INTRINSIC inline unsigned __ballot_sync(unsigned mask, bool holds) {
  if (mask != ~0u) emulator::fail("only full warps are emulated");
  emulator::barrier(__builtin_return_address(0), holds);
  unsigned votes = 0;
  for (int k = 0; k < 32; ++k) votes |= unsigned(emulator::exchanged[k]) << k;
  return votes;
}

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(word); }
inline void atomicXor(unsigned* word, unsigned bits) { *word ^= bits; }
inline void atomicMin(long long* target, long long value) {
  if (value < *target) *target = value;
}
