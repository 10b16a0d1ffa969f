// Lanes and threads on a CPU: one thread does all that a warp or a block would. common/warp.cuh is
// the counterpart.
#pragma once
#include "common/types.cuh"

#define INLINE inline __attribute__((always_inline))
#define UNROLL(times)

constexpr int kLanes = 1;
constexpr int kLoadsInFlight = 1;  // The processor looks ahead by itself.

INLINE int lane() { return 0; }
INLINE void sync_lanes() {}
INLINE int thread() { return 0; }
INLINE int threads() { return 1; }
INLINE int warp() { return 0; }
INLINE int warps() { return 1; }
INLINE void sync_block() {}

template <class T>
INLINE T read_only(const T* from) {
  return *from;
}

INLINE void add_in_block(u32* sum, u32 term) { *sum += term; }
INLINE void add_to(i64* sum, i64 term) { __atomic_fetch_add(sum, term, __ATOMIC_RELAXED); }
INLINE f32 greater(f32 a, f32 b) { return a > b ? a : b; }
INLINE f32 lesser(f32 a, f32 b) { return a < b ? a : b; }
INLINE f32 fused(f32 a, f32 b, f32 c) { return __builtin_fmaf(a, b, c); }
INLINE f32 square_root(f32 value) { return __builtin_sqrtf(value); }
INLINE i32 to_whole(f32 value) { return i32(value); }
INLINE int count_bits(u32 word) { return __builtin_popcount(word); }
INLINE int lowest_bit(u32 word) { return __builtin_ctz(word); }
INLINE void toggle_bits(u32* word, u32 bits) { *word ^= bits; }
INLINE void set_bits(u32* word, u32 bits) { *word |= bits; }
INLINE i32 bits_in(f32 value) { return __builtin_bit_cast(i32, value); }
INLINE f32 float_in(i32 bits) { return __builtin_bit_cast(f32, bits); }

INLINE void lower_to(i64* target, i64 value) {
  i64 seen = __atomic_load_n(target, __ATOMIC_RELAXED);
  while (value < seen && !__atomic_compare_exchange_n(target, &seen, value, true, __ATOMIC_RELAXED,
                                                      __ATOMIC_RELAXED)) {
  }
}

template <class T>
INLINE T lane_sum(T value) {
  return value;
}

INLINE i64 lane_max(i64 value) { return value; }
template <class T>
INLINE T of_lane(T value, int) {
  return value;
}
INLINE int first_lane(bool holds) { return holds ? 0 : -1; }
