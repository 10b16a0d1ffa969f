// Finishes a node by exhaustive search. The smoothed LP cannot see whether whole columns will meet
// a side row exactly, and among all completions of a node some do.
#pragma once
#include "beam/problem.h"
#include "tree/enumerate.h"

namespace gpusa {

class Endgame {
 public:
  explicit Endgame(const BeamProblem& problem);

  // Whether the problem has a side row that leaves no room, and suits the search.
  static bool is_needed(const BeamProblem& problem);

  // The best completion of these columns of the model that costs at most the cutoff. It is not
  // complete, and may not even begin, while many columns still fit.
  Enumerated complete(const Indices& chosen, double cutoff, const Stop& stop) const;

 private:
  const Model& model_;
  const Pricing pricing_;
  const size_t words_;
  std::vector<uint64_t> masks_;  // Each column's exclusive rows.
};

}  // namespace gpusa
