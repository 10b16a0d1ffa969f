// From floating-point costs and rows to the chain kernels' integers.
#pragma once
#include "core/model.h"

namespace gpusa {

// The integers by which a chain tells its best solution. Whole costs mostly stay exact.
struct RecordCosts {
  // Any set of the costs stays within `bits`.
  RecordCosts(const Model& model, int bits);
  int64_t of(double cost) const { return std::llrint(std::clamp(cost, -most, most) * factor); }

  double most;  // Beyond this a penalty is no worse to a chain, and would take the others' digits.
  double factor;
};

// Rows in 32-bit entries: exact if they are whole and fit, else rounded to 24 bits. Rounding can
// only mislead a chain: every solution is checked against the original rows.
struct WholeRows {
  // If no more than `most_chosen` columns are chosen at once, the activities fit 29 bits too.
  WholeRows(const Model& model, const RecordCosts& records, int most_chosen = 0);

  Indices values;  // In the order of the model's entries.
  std::vector<int64_t> lower, upper;
  Reals factors;  // What each row was multiplied by.
  Reals means;    // The mean size of each row's new entries.
  Floats prices;  // For a unit under and over, row after row. That of a hard side is -1.
};

}  // namespace gpusa
