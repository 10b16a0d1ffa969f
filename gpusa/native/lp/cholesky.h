// A dense Cholesky factorisation for the interior point's normal equations. Unlike LAPACK's, it
// gives the same bits at any thread count, steps over dependent rows and can be stopped.
#pragma once
#include "core/support.h"

namespace gpusa {

class Cholesky {
 public:
  explicit Cholesky(int size)
      : size_(size),
        padded_(padded_to_quads(size)),
        stride_(padded_ | 4),
        entries_(size_t(padded_) * stride_) {}

  // The lower triangle: the matrix before `factorise`, the factor after.
  double* row(int i) { return entries_.data() + size_t(i) * stride_; }
  const double* row(int i) const { return entries_.data() + size_t(i) * stride_; }
  void clear() { std::ranges::fill(entries_, 0); }
  // False if stopped.
  bool factorise(const Stop& stop);
  void solve(Reals& right_side) const;

 private:
  void eliminate_block(int i, int j, int from);

  const int size_, padded_;
  const int stride_;  // An odd number of quads, so that rows do not share cache sets.
  Reals entries_;
  Reals inverse_pivots_, diagonal_;
};

}  // namespace gpusa
