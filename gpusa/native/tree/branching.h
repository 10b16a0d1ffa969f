// How the tree search splits a node in two.
#pragma once
#include <mutex>
#include <unordered_map>

#include "tree/simplex.h"

namespace gpusa {

// Ryan and Foster's rule on two partition rows: side 1 covers them with one column, side 0 with
// two. Where no such pair is fractional, a column is taken (1) or left out (0).
struct Split {
  Row first = -1, second = -1;
  Column column = -1;
  double x = 0;  // How far the LP solution lies on side 1.

  // The columns that a side fixes, and to what.
  std::pair<Indices, Fix> fixed_by(const RowWise& by_row, int side) const;
  void apply(const RowWise& by_row, int side, Fixes& fixes) const;
};

// What splits gained in the past, per unit of distance, so that the best are tried first.
class Pseudocosts {
 public:
  struct Gains {
    double mean[2] = {0, 0};
    int count = 0;
  };
  // A split that was never tried gets the mean of all.
  Gains look_up(uint64_t key) const;
  void add(uint64_t key, const double gains[2]);

 private:
  mutable std::mutex mutex_;
  std::unordered_map<uint64_t, Gains> by_split_;
  Gains overall_;
};

struct Branching {
  struct Side {
    Reals duals;
    Indices basis;
    double estimate;
  };
  enum { kSplit, kNarrowed, kClosed } verdict = kSplit;
  Split split;
  Side sides[2];  // A narrowed node goes on from the first.
};

// Tries the most promising splits for a few iterations each, and returns the best. Where it proves
// that a side holds nothing within the cutoff, it narrows `fixes` to the other side instead.
// `fixes` must leave a column free.
Branching choose_branching(const Model& model, const RowWise& by_row, Fixes& fixes,
                           Simplex& simplex, double cutoff, Pseudocosts& pseudocosts,
                           const Stop& stop);

}  // namespace gpusa
