#include "tree/branching.h"

#include "lp/bound.h"
#include "tree/strong_branching.h"

namespace gpusa {
namespace {

constexpr double kFractional = 2e-3;
// Strong branching tries at most so many splits, in the order of their pseudocosts.
constexpr int kMostTrials = 100;
// Dual simplex iterations for each side of a split.
constexpr int kTrialIterations = 25;
// It ends once so many splits in a row were no better.
constexpr int kPatience = 40;
// A narrowed node's trials end after so many splits that were no better. It is tried again anyway.
constexpr int kNarrowedPatience = 8;

bool is_fractional(double x) { return x > kFractional && x < 1 - kFractional; }

std::vector<Split> fractional_pairs(const Model& model, const RowWise& by_row,
                                    const Reals& primal) {
  std::vector<Split> splits;
  Reals together(model.row_count());
  Indices touched;
  for (Row i = 0; i < model.row_count(); ++i) {
    if (model.kinds[i] != kPartition) continue;
    for (Column j : by_row.columns_of(i)) {
      if (!is_fractional(primal[j])) continue;
      for (Row k : model.rows_of(j)) {
        if (k <= i || model.kinds[k] != kPartition) continue;
        if (together[k] == 0) touched.push_back(k);
        together[k] += primal[j];
      }
    }
    for (Row k : touched) {
      // Equal rows would lose no column on side 1, and the search would not end.
      if (is_fractional(together[k]) &&
          !std::ranges::equal(by_row.columns_of(i), by_row.columns_of(k)))
        splits.push_back({i, k, -1, together[k]});
      together[k] = 0;
    }
    touched.clear();
  }
  return splits;
}

std::vector<Split> list_splits(const Model& model, const RowWise& by_row, const Fixes& fixes,
                               const Reals& primal) {
  std::vector<Split> splits = fractional_pairs(model, by_row, primal);
  if (!splits.empty()) return splits;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree && is_fractional(primal[j])) splits.push_back({-1, -1, j, primal[j]});
  if (!splits.empty()) return splits;
  Column highest = -1;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree && (highest < 0 || primal[j] > primal[highest])) highest = j;
  return {{-1, -1, highest, 0.5}};
}

uint64_t key_of(const Model& model, const Split& split) {
  if (split.column >= 0) return ~uint64_t(model.ids[split.column]);
  return uint64_t(model.row_ids[split.first]) << 32 | model.row_ids[split.second];
}

double distance(const Split& split, int side) { return side ? 1 - split.x : split.x; }

// Whether the duals prove that nothing is within the cutoff once the columns are fixed.
bool refutes(const Model& model, Fixes fixes, const Indices& columns, Fix fix, Reals duals,
             double cutoff) {
  for (Column j : columns) fixes[j] = fix;
  Indices kept;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] != kOut) kept.push_back(j);
  const Pricing pricing = price(model.select(kept), std::move(duals));
  double bound = pricing.bound;
  for (size_t k = 0; k < kept.size(); ++k)
    if (fixes[kept[k]] == kIn) bound += std::max(pricing.reduced[k], 0.0);
  return bound > cutoff;
}

}  // namespace

std::pair<Indices, Fix> Split::fixed_by(const RowWise& by_row, int side) const {
  if (column >= 0) return {{column}, side ? kIn : kOut};
  Indices excluded;
  const auto a = by_row.columns_of(first), b = by_row.columns_of(second);
  if (side) {
    std::ranges::set_symmetric_difference(a, b, std::back_inserter(excluded));
  } else {
    std::ranges::set_intersection(a, b, std::back_inserter(excluded));
  }
  return {excluded, kOut};
}

void Split::apply(const RowWise& by_row, int side, Fixes& fixes) const {
  const auto [columns, fix] = fixed_by(by_row, side);
  for (Column j : columns) fixes[j] = fix;
}

Pseudocosts::Gains Pseudocosts::look_up(uint64_t key) const {
  const std::lock_guard lock(mutex_);
  const auto found = by_split_.find(key);
  return found != by_split_.end() ? found->second : overall_;
}

void Pseudocosts::add(uint64_t key, const double gains[2]) {
  const std::lock_guard lock(mutex_);
  for (Gains* entry : {&by_split_[key], &overall_}) {
    entry->count = std::min(entry->count + 1, 1000);
    for (int side : {0, 1}) entry->mean[side] += (gains[side] - entry->mean[side]) / entry->count;
  }
}

Branching choose_branching(const Model& model, const RowWise& by_row, Fixes& fixes,
                           Simplex& simplex, double cutoff, Pseudocosts& pseudocosts,
                           const Stop& stop) {
  const double base = simplex.objective(), floor = 1e-6 * simplex.scale();
  const auto merit = [&](const double gains[2]) { return (gains[0] + floor) * (gains[1] + floor); };
  std::vector<std::pair<double, Split>> ranked;
  for (const Split& split : list_splits(model, by_row, fixes, simplex.primal())) {
    const Pseudocosts::Gains past = pseudocosts.look_up(key_of(model, split));
    const double gains[2] = {(past.mean[0] + floor) * distance(split, 0),
                             (past.mean[1] + floor) * distance(split, 1)};
    ranked.emplace_back(merit(gains), split);
  }
  std::ranges::stable_sort(ranked, std::greater(), [](const auto& entry) { return entry.first; });
  simplex.work += 100 * ranked.size();

  Branching best;
  StrongBranching trials(simplex, fixes);
  StrongBranching::Outcome outcomes[2], best_outcomes[2];
  double best_merit = -1;
  int tried = 0, without_gain = 0;
  for (const auto& [_, split] : ranked) {
    int refuted = 0;
    double gains[2], rates[2];
    for (int side : {0, 1}) {
      const auto [columns, fix] = split.fixed_by(by_row, side);
      outcomes[side] = trials.run(columns, fix, cutoff, kTrialIterations);
      gains[side] = std::max(std::min(outcomes[side].estimate, cutoff) - base, 0.0);
      rates[side] = gains[side] / distance(split, side);
      if (!(outcomes[side].estimate > cutoff)) continue;
      refuted |= refutes(model, fixes, columns, fix, trials.duals(outcomes[side]), cutoff) << side;
      trials.work += 6 * model.rows.size();
    }
    pseudocosts.add(key_of(model, split), rates);
    if (refuted == 3) {
      best.verdict = Branching::kClosed;
      break;
    }
    const bool is_better = !(merit(gains) <= best_merit);
    if (refuted) {
      const int side = refuted == 1;
      split.apply(by_row, side, fixes);
      if (best.verdict == Branching::kSplit || outcomes[side].estimate > best_outcomes[0].estimate)
        best.verdict = Branching::kNarrowed, best_outcomes[0] = outcomes[side];
    } else if (is_better && best.verdict == Branching::kSplit) {
      best.split = split, std::swap(best_outcomes, outcomes);
    }
    if (is_better) best_merit = merit(gains);
    const bool is_narrowed = best.verdict == Branching::kNarrowed;
    without_gain = (is_narrowed ? refuted : is_better) ? 0 : without_gain + 1;
    if (++tried == kMostTrials || without_gain >= (is_narrowed ? kNarrowedPatience : kPatience) ||
        stop.reached())
      break;
  }
  for (int side : {0, 1}) {
    const StrongBranching::Outcome& outcome = best_outcomes[side];
    best.sides[side] = {trials.duals(outcome), trials.basis(outcome), outcome.estimate};
  }
  simplex.work += trials.work;
  return best;
}

}  // namespace gpusa
