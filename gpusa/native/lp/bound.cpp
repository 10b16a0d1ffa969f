#include "lp/bound.h"

namespace gpusa {
namespace {

// Lowering an exclusive row's dual by d costs the bound d, and wins d back from each negative
// reduced cost through that row.
void absorb_negatives(const Model& model, Pricing& pricing) {
  bool changed = false;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (pricing.reduced[j] >= 0) continue;
    const double reduced = model.costs[j] - model.dot(j, pricing.duals.data());
    const auto rows = model.rows_of(j);
    const auto count = std::ranges::count_if(rows, [&](Row i) { return model.exclusive(i); });
    if (reduced >= 0 || count == 0) continue;
    for (Row i : rows)
      if (model.exclusive(i)) pricing.duals[i] += reduced / count;
    changed = true;
  }
  if (changed) pricing.reduced = model.reduced_costs(pricing.duals);
}

}  // namespace

Pricing price(const Model& model, Reals duals) {
  for (Row i = 0; i < model.row_count(); ++i) duals[i] = allowed_dual(model, i, duals[i]);
  Pricing pricing = {duals, model.reduced_costs(duals), 0};
  absorb_negatives(model, pricing);

  // `magnitude` bounds the terms behind the sum and behind the reduced costs of any solution.
  long double sum = model.offset();
  double magnitude = std::abs(model.offset());
  const ActivityRange range = model.values.empty()
                                  ? ActivityRange(model, Fixes(model.column_count(), kOut))
                                  : ActivityRange(model, Fixes(model.column_count(), kFree));
  for (Row i = 0; i < model.row_count(); ++i) {
    const double dual = pricing.duals[i], side = priced_side(model, i, dual);
    sum += (long double)dual * side;
    const double spread = model.kinds[i] == kSide ? range.most[i] - range.least[i] : 0;
    magnitude += std::abs(dual) * (std::abs(side) + spread);
  }
  for (double reduced : pricing.reduced)
    if (reduced < 0) sum += reduced, magnitude -= reduced;
  pricing.bound = double(sum) - 64 * std::numeric_limits<double>::epsilon() * magnitude;
  if (!std::isfinite(pricing.bound)) return price(model, Reals(model.row_count()));
  return pricing;
}

}  // namespace gpusa
