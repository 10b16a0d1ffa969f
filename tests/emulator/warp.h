// What a kernel's source sees of the emulator. threads.h implements it.
#pragma once
#include <cstdint>

#define __device__
#define __global__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define DYNAMIC_SHARED(name) void* name = emulator::shared_memory()
#define ASSERT(condition) ((condition) ? void() : emulator::fail("assertion failed: " #condition))
#define threadIdx emulator::position(0)
#define blockIdx emulator::position(1)
#define blockDim emulator::position(2)
#define gridDim emulator::position(3)

namespace emulator {

struct Dim {
  unsigned x, y;
};
Dim position(int which);
void* shared_memory();
[[noreturn]] void fail(const char* reason);

void sync_warp();
void sync_block();
void sleep();
void fence();
uint64_t shuffle(unsigned mask, uint64_t value, int span);
unsigned ballot(unsigned mask, bool holds);
// Atomics race with plain accesses, and not with each other.
enum Operation { kAdd, kXor, kOr, kMin };
int64_t atomic(void* target, int bytes, Operation operation, int64_t operand);
void check_read_only(const void* address);

}  // namespace emulator

__forceinline__ void __syncwarp() { emulator::sync_warp(); }
__forceinline__ void __syncthreads() { emulator::sync_block(); }
__forceinline__ unsigned __ballot_sync(unsigned mask, bool holds) {
  return emulator::ballot(mask, holds);
}

template <class T>
__forceinline__ T __shfl_xor_sync(unsigned mask, T value, int span) {
  return T(emulator::shuffle(mask, uint64_t(value), span));
}

template <class T>
__forceinline__ T __shfl_sync(unsigned mask, T value, int source) {
  const int span = (threadIdx.x % 32) ^ source;
  return __builtin_bit_cast(
      T, uint32_t(emulator::shuffle(mask, __builtin_bit_cast(uint32_t, value), span)));
}

template <class T>
__forceinline__ T __ldg(const T* from) {
  emulator::check_read_only(from);
  return *from;
}

template <class T>
T atomicAdd(T* to, T term) {
  return emulator::atomic(to, sizeof(T), emulator::kAdd, term);
}
inline void atomicXor(unsigned* to, unsigned bits) {
  emulator::atomic(to, 4, emulator::kXor, bits);
}
inline void atomicOr(unsigned* to, unsigned bits) { emulator::atomic(to, 4, emulator::kOr, bits); }
inline void atomicMin(long long* to, long long value) {
  emulator::atomic(to, 8, emulator::kMin, value);
}
template <class T>
__forceinline__ T __ldcg(const T* from) {
  return *from;
}
inline void __threadfence() { emulator::fence(); }
inline void __trap() { emulator::fail("a kernel trapped"); }
inline void __nanosleep(unsigned) { emulator::sleep(); }
inline int __float_as_int(float value) { return __builtin_bit_cast(int, value); }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }
inline float __fmaf_rn(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline float __fsqrt_rn(float value) { return __builtin_sqrtf(value); }
inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(word); }

// Appended to a kernel's source, this makes it a library for launch.h.
#define EXPORT(kernel)                                                 \
  template <class Job>                                                 \
  const Job* job_of(void (*)(const Job*, int));                        \
  extern "C" int job_size() { return sizeof(*job_of(kernel)); }        \
  extern "C" void call(const void* jobs, int shared_words) {           \
    kernel(static_cast<decltype(job_of(kernel))>(jobs), shared_words); \
  }
