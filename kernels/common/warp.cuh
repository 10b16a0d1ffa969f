// The lanes of a chain on a GPU: the 32 threads of one warp. cpu/one_lane.h is the counterpart.
#pragma once
#include "common/types.cuh"

#define INLINE __device__ __forceinline__

constexpr int kLanes = 32;
constexpr u32 kAllLanes = 0xffffffffu;

INLINE int lane() { return threadIdx.x % kLanes; }
INLINE void sync_lanes() { __syncwarp(); }
INLINE int count_bits(u32 word) { return __popc(word); }
INLINE int lowest_bit(u32 word) { return __ffs(word) - 1; }
INLINE void toggle_bits(u32* word, u32 bits) { atomicXor(word, bits); }
INLINE void lower_to(i64* target, i64 value) { atomicMin(target, value); }

template <class T>
INLINE T lane_sum(T value) {
  for (int span = kLanes / 2; span; span /= 2) value += __shfl_xor_sync(kAllLanes, value, span);
  return value;
}

INLINE i64 lane_max(i64 value) {
  for (int span = kLanes / 2; span; span /= 2) {
    const i64 other = __shfl_xor_sync(kAllLanes, value, span);
    value = other > value ? other : value;
  }
  return value;
}

// The lowest lane on which `holds` is true, or -1.
INLINE int first_lane(bool holds) { return lowest_bit(__ballot_sync(kAllLanes, holds)); }
