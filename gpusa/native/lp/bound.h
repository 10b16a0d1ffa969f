// The bound that any duals give. Every proof in gpusa rests on this file alone: the LP solvers
// only suggest duals.
#pragma once
#include "core/model.h"

namespace gpusa {

// Every solution costs at least `bound`, plus reduced[j] for each chosen column where that is
// positive, plus -reduced[j] for each column left out where that is negative.
struct Pricing {
  Reals duals;
  Reals reduced;
  double bound;
};

// Makes the duals usable (finite, of the sign that their row allows), lowers them where that
// removes a negative reduced cost for free, and allows for rounding.
Pricing price(const Model& model, Reals duals);

// The row's bound that a dual of this sign multiplies.
inline double priced_side(const Model& model, Row i, double dual) {
  return dual > 0 ? model.lower[i] : dual < 0 ? model.upper[i] : 0;
}

// A soft side's price bounds the dual.
inline double allowed_dual(const Model& model, Row i, double dual) {
  if (!std::isfinite(dual) || !std::isfinite(priced_side(model, i, dual))) return 0;
  return std::clamp(dual, -model.over_cost[i], model.under_cost[i]);
}

// Reduced-cost fixing of slacks: makes those sides hard that no solution within the cutoff can
// afford to miss. Returns whether there were any.
bool harden(Model& model, const Pricing& pricing, double cutoff);

}  // namespace gpusa
