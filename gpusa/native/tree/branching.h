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
  double level = 0;  // How far the LP solution lies on side 1.

  void apply(const RowWise& by_row, int side, Fixes& fixes) const;
};

// What splits gained in the past, per unit of distance, so that fewer need to be tried.
class History {
 public:
  struct Gains {
    double mean[2] = {0, 0};
    int count = 0;
  };
  // A split that was never tried gets the mean of all, with a count of zero.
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
  Split split;
  Side sides[2];
};

// Tries the most promising splits for a few iterations each, and returns the best.
// `fixes` must leave a column free.
Branching choose_branching(const Model& model, const RowWise& by_row, const Fixes& fixes,
                           Simplex& simplex, double cutoff, History& history, const Stop& stop);

}  // namespace gpusa
