// A team is the threads that share one job, and meet at `sync`. grid.cuh has a larger one.
#pragma once
#include "common/types.cuh"

struct OneBlock {
  INLINE static int member() { return thread(); }
  INLINE static int members() { return threads(); }
  INLINE static int block() { return 0; }
  INLINE static int blocks() { return 1; }
  INLINE static void sync() { sync_block(); }
  INLINE static Pack load_sums(const u32* sums) { return load_pack((const i32*)sums); }
  template <class Index>
  INLINE static Reals gather_duals(const f32* duals, const Index* rows) {
    return gather(duals, rows);
  }
};
