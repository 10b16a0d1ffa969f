// The host's own ways to duals for the LP relaxation.
#pragma once
#include "core/model.h"

namespace gpusa {

struct Relaxed {
  Reals duals;
  Reals primal;      // The columns' fractional values.
  double shortfall;  // How much of the rows had to be met by artificial columns.
  double objective;  // An estimate, never a bound.
};

// Mehrotra's predictor-corrector, without crossover: central duals prune more than a vertex's.
// Each dual stays within its radius of its start, which keeps a thin working set feasible.
Relaxed interior_point(const Model& model, const double* radii, double tolerance, const Stop& stop);

// Each row's least cost per entry, over every `stride`-th column: duals that leave none of those a
// negative reduced cost.
Reals cheapest_shares(const Model& model, int stride);

}  // namespace gpusa
