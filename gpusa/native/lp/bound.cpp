#include "lp/bound.h"

namespace gpusa {
namespace {

// From here a second pass over all columns costs more than the little that it would prune.
constexpr size_t kManyEntries = 2'000'000;

// Lowering an exclusive row's dual by d costs the bound d, and wins d back from each negative
// reduced cost through that row.
void absorb_negatives(const Model& model, Pricing& pricing) {
  bool changed = false;
  Indices negative;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (pricing.reduced[j] >= 0) continue;
    negative.push_back(j);
    const double reduced = model.costs[j] - model.dot(j, pricing.duals.data());
    const auto rows = model.rows_of(j);
    const auto count = std::ranges::count_if(rows, [&](Row i) { return model.exclusive(i); });
    if (reduced >= 0 || count == 0) continue;
    for (Row i : rows)
      if (model.exclusive(i)) pricing.duals[i] += reduced / count;
    changed = true;
  }
  if (!changed) return;
  // Only rows of ones were lowered, so no reduced cost fell. An old one still errs on the safe
  // side.
  if (model.rows.size() < kManyEntries) pricing.reduced = model.reduced_costs(pricing.duals);
  for (Column j : negative)
    pricing.reduced[j] = model.costs[j] - model.dot(j, pricing.duals.data());
}

}  // namespace

Pricing price(const Model& model, Reals duals) {
  for (Row i = 0; i < model.row_count(); ++i) duals[i] = allowed_dual(model, i, duals[i]);
  Pricing pricing = {duals, model.reduced_costs(duals), 0};
  absorb_negatives(model, pricing);

  // `magnitude` bounds the terms behind the sum and behind the reduced costs of any solution.
  long double sum = model.offset();
  double magnitude = std::abs(model.offset()) / 16;  // It is one term, and rounds but a few times.
  Reals spreads(model.row_count());
  for (size_t k = 0; k < model.values.size(); ++k)
    spreads[model.rows[k]] += std::abs(model.values[k]);
  for (Row i = 0; i < model.row_count(); ++i) {
    const double dual = pricing.duals[i], side = priced_side(model, i, dual);
    sum += (long double)dual * side;
    const double spread = model.kinds[i] == kSide ? spreads[i] : 0;
    magnitude += std::abs(dual) * (std::abs(side) + spread);
  }
  for (double reduced : pricing.reduced)
    if (reduced < 0) sum += reduced, magnitude -= reduced;
  pricing.bound = double(sum) - 64 * std::numeric_limits<double>::epsilon() * magnitude;
  if (!std::isfinite(pricing.bound)) return price(model, Reals(model.row_count()));
  return pricing;
}

bool harden(Model& model, const Pricing& pricing, double cutoff) {
  if (!model.has_soft_rows()) return false;
  const std::vector<uint8_t> is_whole = whole_rows(model);
  bool changed = false;
  const auto try_side = [&](double& price, double paid_in_bound) {
    const double reduced = price * (1 - 1e-14) - std::max(paid_in_bound, 0.0);
    if (price < kInfinity && pricing.bound + reduced > cutoff) price = kInfinity, changed = true;
  };
  for (Row i = 0; i < model.row_count(); ++i) {
    if (!is_whole[i]) continue;
    try_side(model.under_cost[i], pricing.duals[i]),
        try_side(model.over_cost[i], -pricing.duals[i]);
  }
  return changed;
}

}  // namespace gpusa
