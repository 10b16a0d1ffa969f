// Putting the gains of one solution into another.
#pragma once
#include <optional>

#include "lns/attempt.h"

namespace gpusa {

// Partition crossover (Whitley, Hains and Howe, 2009). Where two solutions differ, the differing
// columns fall into groups that share no set row. Returns `base` with each group that is cheaper in
// `donor` taken from there, if any is. All three are ascending positions in the model.
std::optional<Indices> graft(const Model& model, std::span<const Column> base,
                             std::span<const Column> donor, double least_gain);

// Grafts the solutions of a time slice's attempts onto the best one, one after another.
class Harvest {
 public:
  struct Offer {
    Solution solution;
    const char* source;
  };

  // The best solution may be one that the model cannot express, or none.
  Harvest(const Model& model, const Solution& best, double least_gain);

  double best_cost() const { return best_cost_; }
  // Returns by how much the attempt has lowered the best cost.
  double add(const Attempt& attempt);
  // The result of the grafts, and then so many of the attempts' own solutions, the cheapest first.
  std::vector<Offer> offers(size_t most) const;

 private:
  const Model& model_;
  const double least_gain_;
  double best_cost_;
  std::optional<Indices> best_;   // Positions in the model.
  const char* source_ = nullptr;  // Of the last graft, while that is the best.
  std::vector<Offer> found_;
};

}  // namespace gpusa
