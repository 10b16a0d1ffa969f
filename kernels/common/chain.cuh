// Noise and records, for both annealers.
#pragma once
#include "common/bits.cuh"
#include "common/random.cuh"

// A noise table holds 1024 quantiles of a distribution, in 1/256.
constexpr int kNoiseSize = 1024;
constexpr int kNoiseIndexShift = 22;
constexpr int kNoiseShift = 8;

// A key that orders by score, then by lowest column. kNoChoice loses to every other.
constexpr i64 kNoChoice = -(1ll << 62);
INLINE i64 choice_key(i32 score, i32 column) { return score * (1ll << 32) + (0x7fffffff - column); }
INLINE i32 choice_score(i64 key) { return i32(key >> 32); }
INLINE i32 choice_column(i64 key) { return key == kNoChoice ? -1 : 0x7fffffff - i32(key); }

// What a violation costs, up to 2^38: far beyond any other cost. A hard side's price is negative.
INLINE i64 charge(i64 violation, f32 price) {
  return violation > 0 && price > 0 ? i64(lesser(f32(violation) * price, 274877906944.f)) : 0;
}

// The best state a chain has seen: the fewest broken rows and, with none broken, the least cost.
struct Record {
  i64 broken;
  i64 cost;

  INLINE bool beaten_by(i64 new_broken, i64 new_cost) const {
    return new_broken < broken || (new_broken == 0 && new_cost < cost);
  }
};
constexpr i64 kNothingRecorded = 1ll << 40;

// Folds a chain's record into the one number that the host reads after a step.
// The cost gets 42 bits, which leaves 20 for the chain.
INLINE void publish(const Record& record, int chain, i64* best) {
  const i64 cost = record.cost < (1ll << 42) ? record.cost : 1ll << 42;
  if (record.broken == 0) lower_to(best, cost * (1ll << 20) + chain);
}
