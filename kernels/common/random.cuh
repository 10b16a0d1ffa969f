#pragma once
#include "common/types.cuh"

// Random numbers are hashes of (seed, chain, move, column or purpose). No generator state exists,
// so neither the order of lanes nor the way a step is cut into launches can change a chain.
template <class Bits>
INLINE Bits mix(Bits x) {
  x = (x ^ (x >> 16)) * 0x7feb352du;
  x = (x ^ (x >> 15)) * 0x846ca68bu;
  return x ^ (x >> 16);
}

template <class Bits>
INLINE Bits draw(u32 key, Bits counter) {
  return mix(key + counter * 0x9e3779b9u);
}

// Counters for a move's own draws, beyond any column index.
constexpr u32 kPurpose = 0x80000000u;

INLINE i32 below(u32 random, i32 limit) { return i32((u64(random) * u32(limit)) >> 32); }
