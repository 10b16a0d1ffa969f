// Heuristic and exact pricing in turns. gpusa/crew/pairing/pricing/strategy.py sets both up.
#pragma once
#include "colgen/own_part.h"
#include "crew/heuristic_pricing.h"

namespace gpusa {

// Says which rounds get exact pricing: one in each period, and any in which a dual has soared.
class PricingTurns {
 public:
  PricingTurns(Reals alarms, int period, int first_exact)
      : alarms_(std::move(alarms)), period_(period), first_exact_(first_exact) {}

  // Counts a round with these duals.
  bool is_exact(std::span<const double> duals);

 private:
  Reals alarms_;  // By row: the dual that calls for exact pricing.
  int period_, first_exact_, rounds_ = 0;
};

class MixedPricing : public OwnGenerator {
 public:
  // The heuristic's jobs take turns, and must outlive this. No pairing flies the `unflyable` rows.
  // `margin` and `limit` are as for those jobs.
  MixedPricing(std::vector<HeuristicJobs*> heuristics, PricingTurns turns, Indices unflyable,
               double margin, double limit)
      : heuristics_(std::move(heuristics)),
        turns_(std::move(turns)),
        unflyable_(std::move(unflyable)),
        margin_(margin),
        limit_(limit) {}

  ColumnSet generate(Reals duals, const Stop& stop) override;

 private:
  const std::vector<HeuristicJobs*> heuristics_;
  PricingTurns turns_;
  const Indices unflyable_;
  const double margin_, limit_;
  size_t heuristic_rounds_ = 0;
};

}  // namespace gpusa
