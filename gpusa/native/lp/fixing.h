// The columns that a dive has taken, and what that leaves of each row. It is a guess, and no proof.
#pragma once
#include "core/model.h"

namespace gpusa {

struct Fixing {
  explicit Fixing(const Model& model);
  // Takes up to `most` of the candidates, in order, skipping those that no longer fit or help.
  int take(std::span<const Column> candidates, int most);
  bool excludes(Column j) const;

  const Model& model;
  Indices columns;
  Reals lower, upper;
  std::vector<uint8_t> shut;  // Set rows that take no more columns.
  double cost;
  int open_rows;  // Those that are neither shut nor covered.

 private:
  std::vector<uint8_t> taken_;
  Reals most_taken_back_, most_added_;  // The sums of each row's negative and positive entries.
};

}  // namespace gpusa
