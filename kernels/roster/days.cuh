// A set of days as a mask of 128 bits: the period, and room for a month on each side of it.
#pragma once
#include "roster/job.cuh"

struct Days {
  u64 low, high;

  INLINE Days operator|(Days other) const { return {low | other.low, high | other.high}; }
  INLINE Days operator&(Days other) const { return {low & other.low, high & other.high}; }
  INLINE Days without(Days other) const { return {low & ~other.low, high & ~other.high}; }
  INLINE bool is_empty() const { return !(low | high); }
  // By 1 to 63 days.
  INLINE Days earlier(int shift) const {
    return {low >> shift | high << (64 - shift), high >> shift};
  }
  INLINE int count() const {
    return count_bits(u32(low)) + count_bits(u32(low >> 32)) + count_bits(u32(high)) +
           count_bits(u32(high >> 32));
  }
};

INLINE Days days_at(Constant<i64> masks, int index) {
  return {u64(masks[2 * index]), u64(masks[2 * index + 1])};
}

INLINE bool has_run_above(Days days, int most) {
  // A day that is left begins a run of at least `length`.
  for (int length = 1; length <= most && !days.is_empty();) {
    const int wanted = most + 1 - length, step = length < 32 ? length : 32;
    const int shift = wanted < step ? wanted : step;
    days = days & days.earlier(shift), length += shift;
  }
  return !days.is_empty();
}

// Whether it holds so many separate pairs of days in a row.
INLINE bool has_doubles(Days days, int least) {
  for (; least > 0; --least) {
    const Days firsts = days & days.earlier(1);
    if (firsts.is_empty()) return false;
    const u64 low = firsts.low & -firsts.low, high = low ? 0 : firsts.high & -firsts.high;
    days = days.without({3 * low, 3 * high | low >> 63});
  }
  return true;
}
