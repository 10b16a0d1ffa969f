#include "crew/mixed_pricing.h"

#include "crew/pricing.h"

namespace gpusa {

bool PricingTurns::is_exact(std::span<const double> duals) {
  bool is_due = ++rounds_ % period_ == 0 && rounds_ >= first_exact_;
  for (size_t i = 0; i < alarms_.size(); ++i)
    if (duals[i] > alarms_[i]) alarms_[i] = std::max(2 * duals[i], alarms_[i]), is_due = true;
  return is_due;
}

ColumnSet MixedPricing::generate(Reals duals, const Stop& stop) {
  const double before = thread_seconds();
  const bool is_exact = turns_.is_exact(duals);
  for (Row i : unflyable_) duals[i] = -kInfinity;
  HeuristicJobs& jobs = *heuristics_[heuristic_rounds_ % heuristics_.size()];
  ColumnSet found;
  if (is_exact) {
    const auto [first, end] = jobs.network.window(duals, margin_);
    found =
        price_pairings(jobs.network, {duals, false, false, limit_, first, end, 1}, stop).pairings;
  } else {
    found = jobs.price(duals, margin_, limit_, false), ++heuristic_rounds_;
    kernel_seconds += jobs.kernel_seconds, host_seconds -= jobs.kernel_seconds;
  }
  host_seconds += thread_seconds() - before;
  return found;
}

}  // namespace gpusa
