// Exhaustive search on bit masks, for when few columns are left.
#pragma once
#include "lp/bound.h"

namespace gpusa {

struct Enumerated {
  bool complete = false;  // Whether every solution within the cutoff was ruled out or beaten.
  bool found = false;
  Indices columns;  // The best solution found.
  int64_t work = 0;
};

// Needs few enough rows for a short mask, few covering rows, and an exclusive row in each column.
bool can_enumerate(const Model& model);

// Looks for solutions that cost at most `cutoff`; each one lowers it to `step` below its cost.
Enumerated enumerate(const Model& model, const Pricing& pricing, double cutoff, double step,
                     int64_t work_limit, const Stop& stop);

}  // namespace gpusa
