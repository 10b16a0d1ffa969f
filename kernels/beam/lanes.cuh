// A group's nodes lie side by side, one in each lane of a warp or of a vector. So a `Reals` is one
// value of this thread's nodes, and a look-up by row reads a whole line for all of them.
#pragma once
#include "common/types.cuh"

constexpr int kGroupNodes = kLanes * kPackWidth;

// An array with one value of each node at each index.
template <class T>
struct NodeArray {
  T* own;  // This thread's first value.

  INLINE T* at(int index) const { return own + i64(index) * kGroupNodes; }
  INLINE auto operator[](int index) const { return load_pack(at(index)); }
  template <class Values>
  INLINE void set(int index, Values values) const {
    store_pack(at(index), values);
  }
};

INLINE bool any_node_above(Reals values, f32 limit) {
  return first_lane(any_above(values, limit)) >= 0;
}

INLINE Reals clamped(Reals value, f32 least, f32 most) {
  return lesser(greater(value, splat(least)), splat(most));
}

INLINE Reals magnitude(Reals value) { return greater(value, -value); }

// To five digits, from -80 to 80. The libraries' versions differ between a CPU and a GPU.
INLINE Reals exponential(Reals power) {
  constexpr f32 kRounder = 12582912.f;  // Adding it leaves the nearest integer in the low bits.
  const Reals shifted = fused(power, splat(1.442695f), splat(kRounder));
  const Reals rest = fused(power, splat(1.442695f), kRounder - shifted);
  Reals value = fused(rest, splat(0.00966637f), splat(0.05592198f));
  value = fused(value, rest, splat(0.24022349f));
  value = fused(value, rest, splat(0.69312105f));
  value = fused(value, rest, splat(1.f));
  return float_in(bits_in(value) + Pack(BitPack(bits_in(shifted)) << 23));
}

// To five digits, of a positive number.
INLINE Reals logarithm(Reals value) {
  const Pack bits = bits_in(value);
  const Reals mantissa = float_in((bits & 0x7fffff) | 0x3f800000);
  const Reals ratio = (mantissa - 1.f) / (mantissa + 1.f), square = ratio * ratio;
  Reals series = fused(square, splat(0.3144f), splat(0.4f));
  series = fused(series, square, splat(0.6666667f));
  series = fused(series, square, splat(2.f));
  return fused(to_reals((bits >> 23) - 127), splat(0.6931472f), series * ratio);
}
