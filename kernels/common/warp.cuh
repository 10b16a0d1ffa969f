// Lanes and threads on a GPU: the threads of a warp and of a block. cpu/one_lane.h is the
// counterpart.
#pragma once
#include "common/types.cuh"

#ifdef __CUDACC__
#pragma nv_diag_suppress 177  // No kernel uses every constant of the headers that it shares.
#endif

#define INLINE __device__ __forceinline__
#define UNROLL(times) PRAGMA(unroll times)
#ifndef DYNAMIC_SHARED
#define DYNAMIC_SHARED(name) extern __shared__ Cell name[]
#endif

constexpr int kLanes = 32;
constexpr int kMostBlockThreads = 512;
// How many cells scoring asks for before it waits for the first.
constexpr int kLoadsInFlight = 4;
constexpr u32 kAllLanes = 0xffffffffu;

INLINE int lane() { return threadIdx.x % kLanes; }
INLINE void sync_lanes() { __syncwarp(); }
INLINE int thread() { return threadIdx.x; }
INLINE int threads() { return blockDim.x; }
INLINE int warp() { return threadIdx.x / kLanes; }
INLINE int warps() { return blockDim.x / kLanes; }
INLINE void sync_block() { __syncthreads(); }

// For data that no kernel of the launch writes. A kernel that strings several passes together, each
// of which writes what the next one reads, gets plain loads.
template <class T>
INLINE T read_only(const T* from) {
#ifdef READS_WHAT_IT_WRITES
  return *from;
#else
  return __ldg(from);
#endif
}

INLINE void add_in_block(u32* sum, u32 term) { atomicAdd(sum, term); }
INLINE void add_to(i64* sum, i64 term) { atomicAdd((u64*)sum, u64(term)); }
INLINE f32 greater(f32 a, f32 b) { return a > b ? a : b; }
INLINE f32 lesser(f32 a, f32 b) { return a < b ? a : b; }
// These two round correctly, and so alike on every device.
INLINE f32 fused(f32 a, f32 b, f32 c) { return __fmaf_rn(a, b, c); }
INLINE f32 square_root(f32 value) { return __fsqrt_rn(value); }
INLINE i32 to_whole(f32 value) { return i32(value); }
INLINE int count_bits(u32 word) { return __popc(word); }
INLINE int lowest_bit(u32 word) { return __ffs(word) - 1; }
INLINE void toggle_bits(u32* word, u32 bits) { atomicXor(word, bits); }
INLINE void set_bits(u32* word, u32 bits) { atomicOr(word, bits); }
INLINE i32 bits_in(f32 value) { return __float_as_int(value); }
INLINE f32 float_in(i32 bits) { return __int_as_float(bits); }
INLINE void lower_to(i64* target, i64 value) { atomicMin(target, value); }

// Shuffles and ballots pass registers. Unlike sync_lanes, they do not order memory.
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

// That lane's value, on all lanes.
template <class T>
INLINE T of_lane(T value, int source) {
  return __shfl_sync(kAllLanes, value, source);
}

// The lowest lane on which `holds` is true, or -1.
INLINE int first_lane(bool holds) { return lowest_bit(__ballot_sync(kAllLanes, holds)); }
