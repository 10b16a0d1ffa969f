// The lanes of a chain on a CPU: one thread. common/warp.cuh is the counterpart.
#pragma once
#include "common/types.cuh"

#define INLINE inline __attribute__((always_inline))

constexpr int kLanes = 1;

INLINE int lane() { return 0; }
INLINE void sync_lanes() {}
INLINE int count_bits(u32 word) { return __builtin_popcount(word); }
INLINE int lowest_bit(u32 word) { return __builtin_ctz(word); }
INLINE void toggle_bits(u32* word, u32 bits) { *word ^= bits; }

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
INLINE int first_lane(bool holds) { return holds ? 0 : -1; }
