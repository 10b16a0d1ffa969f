#include "tree/branching.h"

namespace gpusa {
namespace {

constexpr double kFractional = 1e-5;
// Strong branching: short trials, until a split has been tried often enough to trust its history.
constexpr int kMostTrials = 20, kTrialsWithoutGain = 8, kTrialIterations = 15, kTrusted = 2;

bool is_fractional(double level) { return level > kFractional && level < 1 - kFractional; }

std::vector<Split> fractional_pairs(const Model& model, const RowWise& by_row,
                                    const Reals& levels) {
  std::vector<Split> splits;
  Reals together(model.row_count());
  Indices touched;
  for (Row i = 0; i < model.row_count(); ++i) {
    if (model.kinds[i] != kPartition) continue;
    for (Column j : by_row.columns_of(i)) {
      if (!is_fractional(levels[j])) continue;
      for (Row k : model.rows_of(j)) {
        if (k <= i || model.kinds[k] != kPartition) continue;
        if (together[k] == 0) touched.push_back(k);
        together[k] += levels[j];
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
                               const Reals& levels) {
  std::vector<Split> splits = fractional_pairs(model, by_row, levels);
  if (!splits.empty()) return splits;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree && is_fractional(levels[j])) splits.push_back({-1, -1, j, levels[j]});
  if (!splits.empty()) return splits;
  Column highest = -1;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree && (highest < 0 || levels[j] > levels[highest])) highest = j;
  return {{-1, -1, highest, 0.5}};
}

uint64_t key_of(const Model& model, const Split& split) {
  if (split.column >= 0) return ~uint64_t(model.ids[split.column]);
  return uint64_t(model.row_ids[split.first]) << 32 | model.row_ids[split.second];
}

double distance(const Split& split, int side) { return side ? 1 - split.level : split.level; }

}  // namespace

void Split::apply(const RowWise& by_row, int side, Fixes& fixes) const {
  if (column >= 0) {
    fixes[column] = side ? kIn : kOut;
    return;
  }
  Indices excluded;
  const auto a = by_row.columns_of(first), b = by_row.columns_of(second);
  if (side) {
    std::ranges::set_symmetric_difference(a, b, std::back_inserter(excluded));
  } else {
    std::ranges::set_intersection(a, b, std::back_inserter(excluded));
  }
  for (Column j : excluded) fixes[j] = kOut;
}

History::Gains History::look_up(uint64_t key) const {
  const std::lock_guard lock(mutex_);
  const auto found = by_split_.find(key);
  return found != by_split_.end() ? found->second : Gains{{overall_.mean[0], overall_.mean[1]}, 0};
}

void History::add(uint64_t key, const double gains[2]) {
  const std::lock_guard lock(mutex_);
  for (Gains* entry : {&by_split_[key], &overall_}) {
    entry->count = std::min(entry->count + 1, 1000);
    for (int side : {0, 1}) entry->mean[side] += (gains[side] - entry->mean[side]) / entry->count;
  }
}

Branching choose_branching(const Model& model, const RowWise& by_row, const Fixes& fixes,
                           Simplex& simplex, double cutoff, History& history, const Stop& stop) {
  const double base = simplex.objective(), floor = 1e-6 * model.typical_cost();
  const auto merit = [&](const double gains[2]) { return (gains[0] + floor) * (gains[1] + floor); };
  struct Ranked {
    Split split;
    double gains[2];
    bool trusted;
    double merit;
  };
  std::vector<Ranked> ranked;
  for (const Split& split : list_splits(model, by_row, fixes, simplex.levels())) {
    const History::Gains past = history.look_up(key_of(model, split));
    Ranked entry = {split, {}, past.count >= kTrusted, 0};
    for (int side : {0, 1}) entry.gains[side] = (past.mean[side] + floor) * distance(split, side);
    entry.merit = merit(entry.gains);
    ranked.push_back(entry);
  }
  std::ranges::stable_sort(ranked, std::greater(), &Ranked::merit);
  simplex.work += 100 * ranked.size();

  Branching best;
  double best_merit = -1;
  int trials = 0, without_gain = 0;
  Simplex probe = simplex;
  for (Ranked& entry : ranked) {
    if (entry.trusted && entry.merit <= best_merit) continue;
    Branching trial = {entry.split, {}};
    for (int side : {0, 1}) {
      if (!entry.trusted) {
        probe = simplex;
        Fixes split_fixes(model.column_count(), kFree);
        entry.split.apply(by_row, side, split_fixes);
        for (Column j = 0; j < model.column_count(); ++j)
          if (split_fixes[j] != kFree) probe.fix(j, split_fixes[j] == kIn);
        probe.solve(cutoff, kTrialIterations, stop);
        simplex.work =
            probe.work + model.row_count() * model.row_count() / 3 + 8 * model.column_count();
        entry.gains[side] = std::max(std::min(probe.objective(), cutoff) - base, 0.0);
      }
      const Simplex& source = entry.trusted ? simplex : probe;
      const double estimate =
          entry.trusted ? std::min(base + entry.gains[side], cutoff) : probe.objective();
      trial.sides[side] = {source.duals(), source.basis(), estimate};
    }
    if (!entry.trusted) {
      const double rates[2] = {entry.gains[0] / distance(entry.split, 0),
                               entry.gains[1] / distance(entry.split, 1)};
      history.add(key_of(model, entry.split), rates);
      ++trials;
    }
    // A side that is cut off makes the split a free reduction.
    if (std::max(trial.sides[0].estimate, trial.sides[1].estimate) > cutoff) return trial;
    if (!(merit(entry.gains) <= best_merit)) {
      best = std::move(trial), best_merit = merit(entry.gains), without_gain = 0;
    } else {
      ++without_gain;
    }
    if (trials == kMostTrials || without_gain == kTrialsWithoutGain || stop.reached()) break;
  }
  return best;
}

}  // namespace gpusa
