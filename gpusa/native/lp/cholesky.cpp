#include "lp/cholesky.h"

namespace gpusa {
namespace {

// Columns per pass over the rows below: their own rows should stay in the L2 cache.
constexpr int kPanel = 16;

inline double total(const Quad& quad) { return (quad[0] + quad[1]) + (quad[2] + quad[3]); }

}  // namespace

// Finishes the 4 x 4 block at (i, j). Entries left of `from` are zero in its rows or columns.
VECTORISED void Cholesky::eliminate_block(int i, int j, int from) {
  double* const rows[4] = {row(i), row(i + 1), row(i + 2), row(i + 3)};
  for (int b = j; b < j + 4; b += 2) {
    const double *left = row(b), *right = row(b + 1);
    Quad sums[4][2] = {};
    for (int k = from; k < j; k += 4) {
      const Quad u = *(const Quad*)(left + k), v = *(const Quad*)(right + k);
      for (int a = 0; a < 4; ++a) {
        const Quad w = *(const Quad*)(rows[a] + k);
        sums[a][0] += w * u, sums[a][1] += w * v;
      }
    }
    for (int a = 0; a < 4; ++a)
      rows[a][b] -= total(sums[a][0]), rows[a][b + 1] -= total(sums[a][1]);
  }
  for (int b = j; b < j + 4; ++b) {
    for (int a = i == j ? b - j : 0; a < 4; ++a) {
      double entry = rows[a][b];
      for (int k = j; k < b; ++k) entry -= rows[a][k] * row(b)[k];
      // A pivot lost in rounding marks a dependent row, whose unknown is then held at zero.
      if (i + a == b) inverse_pivots_[b] = entry > 1e-14 * diagonal_[b] ? 1 / std::sqrt(entry) : 0;
      rows[a][b] = entry * inverse_pivots_[b];
    }
  }
}

bool Cholesky::factorise(const Stop& stop) {
  inverse_pivots_.assign(padded_, 0), diagonal_.resize(padded_);
  // Schedules are ordered by time, so rows begin with long runs of zeros, which the factor keeps.
  Indices first(padded_ / 4, padded_);
  for (int i = 0; i < padded_; ++i) {
    diagonal_[i] = row(i)[i];
    const int k = std::find_if(row(i), row(i) + i, [](double x) { return x != 0; }) - row(i);
    first[i / 4] = std::min(first[i / 4], k / 4 * 4);
  }
  for (int panel = 0; panel < padded_; panel += kPanel) {
    if (stop.reached()) return false;
    for (int i = panel; i < padded_; i += 4)
      for (int j = std::max(panel, first[i / 4]); j < panel + kPanel && j <= i; j += 4)
        eliminate_block(i, j, std::max(first[i / 4], first[j / 4]));
  }
  return true;
}

VECTORISED void Cholesky::solve(Reals& x) const {
  for (int i = 0; i < size_; ++i) {
    Quad sums = {};
    int k = 0;
    for (; k + 4 <= i; k += 4) sums += *(const Quad*)(row(i) + k) * *(const Quad*)(x.data() + k);
    double entry = x[i] - total(sums);
    for (; k < i; ++k) entry -= row(i)[k] * x[k];
    x[i] = entry * inverse_pivots_[i];
  }
  for (int i = size_ - 1; i >= 0; --i) {
    const double entry = x[i] *= inverse_pivots_[i];
    const double* factor = row(i);
    for (int k = 0; k < i; ++k) x[k] -= entry * factor[k];
  }
}

}  // namespace gpusa
