#include "beam/endgame.h"

namespace gpusa {
namespace {

// The search begins once at most so many columns fit.
constexpr size_t kMostColumns = 4000;
// Nanoseconds for one node.
constexpr int64_t kMostWork = 3'000'000;

}  // namespace

bool Endgame::is_needed(const BeamProblem& problem) {
  const Model& model = problem.model;
  // An equation with a tolerance may be two rows, so entries of both signs count as one too.
  const auto is_hard = [](const BeamProblem::Side& side) {
    return side.least_dual == -kInfinity || side.most_dual == kInfinity;
  };
  const auto is_tight = [&](const BeamProblem::Side& side) {
    const bool is_equation = side.least_dual < 0 && side.most_dual > 0;
    return is_hard(side) && (is_equation || !side.only_grows);
  };
  return std::ranges::any_of(problem.sides, is_tight) && can_enumerate(model) &&
         !std::ranges::count(model.kinds, kCover);
}

Endgame::Endgame(const BeamProblem& problem)
    : model_(problem.model),
      pricing_(price(model_, model_.duals)),
      words_(model_.row_count() / 64 + 1),
      masks_(words_ * model_.column_count()) {
  for (Column j = 0; j < model_.column_count(); ++j)
    for (Row i : model_.rows_of(j))
      masks_[j * words_ + i / 64] |= uint64_t(model_.exclusive(i)) << i % 64;
}

Enumerated Endgame::complete(const Indices& chosen, double cutoff, const Stop& stop) const {
  Pricing pricing = {pricing_.duals, {}, pricing_.bound};
  std::vector<uint64_t> covered(words_);
  for (Column j : chosen) {
    pricing.bound += std::max(pricing_.reduced[j], 0.0);
    for (size_t w = 0; w < words_; ++w) covered[w] |= masks_[j * words_ + w];
  }
  Indices fitting;
  for (Column j = 0; j < model_.column_count(); ++j) {
    uint64_t clashes = 0;
    for (size_t w = 0; w < words_; ++w) clashes |= covered[w] & masks_[j * words_ + w];
    if (clashes || pricing.bound + pricing_.reduced[j] > cutoff) continue;
    if (fitting.size() == kMostColumns) return {};
    fitting.push_back(j), pricing.reduced.push_back(pricing_.reduced[j]);
  }

  Model rest = model_.select(fitting);
  const Reals activity = model_.activity_of(chosen);
  for (Column j : chosen) rest.fixed_cost.add(model_.costs[j]);
  for (Row i = 0; i < rest.row_count(); ++i) {
    rest.lower[i] -= activity[i], rest.upper[i] -= activity[i];
    if (activity[i] != 0) rest.kinds[i] = kSide;
  }
  Enumerated found = enumerate(rest, pricing, cutoff, 1e-9 * std::abs(cutoff), kMostWork, stop);
  for (Column& j : found.columns) j = fitting[j];
  found.columns.insert(found.columns.end(), chosen.begin(), chosen.end());
  return found;
}

}  // namespace gpusa
