#include "lns/grafting.h"

namespace gpusa {

std::optional<Indices> graft(const Model& model, std::span<const Column> base,
                             std::span<const Column> donor, double least_gain) {
  Indices differing, first_on_row(model.row_count(), -1);
  std::ranges::set_symmetric_difference(base, donor, std::back_inserter(differing));
  Indices leaders(differing.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](int k) {
    while (leaders[k] != k) k = leaders[k] = leaders[leaders[k]];
    return k;
  };
  const bool has_sets = std::ranges::count(model.kinds, kSide) < 0.8 * model.row_count();
  for (int k = 0; k < int(differing.size()); ++k) {
    for (Row i : model.rows_of(differing[k])) {
      if (has_sets && model.kinds[i] == kSide) continue;
      if (first_on_row[i] < 0) first_on_row[i] = k;
      leaders[leader_of(k)] = leader_of(first_on_row[i]);
    }
  }
  const auto sign = [&](Column j) { return std::ranges::binary_search(base, j) ? -1 : 1; };
  std::vector<std::pair<double, Indices>> groups(differing.size());
  for (int k = 0; k < int(differing.size()); ++k) {
    auto& [change, columns] = groups[leader_of(k)];
    change += sign(differing[k]) * model.costs[differing[k]], columns.push_back(differing[k]);
  }
  // A dearer group may still save a penalty.
  const double most_change = model.has_soft_rows() ? kInfinity : -least_gain;
  std::erase_if(groups, [&](const auto& group) { return group.first > most_change; });
  std::ranges::sort(groups);

  Reals activity = model.activity_of(base);
  Indices swapped;
  for (auto [change, columns] : groups) {
    for (Column j : columns) {
      for (Row i : model.rows_of(j)) change -= model.penalty(i, activity[i]);
      model.add_to(activity.data(), j, sign(j));
      for (Row i : model.rows_of(j)) change += model.penalty(i, activity[i]);
    }
    const bool pays =
        change <= -least_gain && std::ranges::all_of(columns, [&](Column j) {
          return std::ranges::all_of(model.rows_of(j), [&](Row i) {
            return activity[i] >= model.hard_lower(i) && activity[i] <= model.hard_upper(i);
          });
        });
    for (Column j : columns)
      pays ? swapped.push_back(j) : model.add_to(activity.data(), j, -sign(j));
  }
  if (swapped.empty()) return std::nullopt;
  std::ranges::sort(swapped);
  Indices result;
  std::ranges::set_symmetric_difference(base, swapped, std::back_inserter(result));
  return result;
}

Harvest::Harvest(const Model& model, const Solution& best, double least_gain)
    : model_(model), least_gain_(least_gain), best_cost_(best.cost) {
  Indices columns = positions_in(model.ids, best.ids);
  if (best.cost == kInfinity || !model.is_solved_by(columns)) return;
  best_cost_ = model.cost_of(columns), best_ = std::move(columns);
}

double Harvest::add(const Attempt& attempt) {
  const double before = best_cost_;
  for (Indices ids : attempt.solutions) {
    std::ranges::sort(ids);
    // Chains often find only their start again.
    if (attempt.request.parent && ids == attempt.request.parent->ids) continue;
    Indices columns = positions_in(model_.ids, ids);
    // It may lean on columns that the model has had only for a while.
    if (!model_.is_solved_by(columns)) continue;
    const double cost = model_.cost_of(columns);
    found_.push_back({{cost, std::move(ids)}, attempt.source});
    std::optional<Indices> donor = std::move(columns);
    if (cost < best_cost_) std::swap(donor, best_), best_cost_ = cost, source_ = nullptr;
    if (!best_ || !donor) continue;
    if (std::optional<Indices> grafted = graft(model_, *best_, *donor, least_gain_))
      best_cost_ = model_.cost_of(*grafted), best_ = std::move(grafted), source_ = attempt.source;
  }
  return before < kInfinity ? before - best_cost_ : 0;
}

std::vector<Harvest::Offer> Harvest::offers(size_t most) const {
  std::vector<Offer> all = found_;
  std::ranges::stable_sort(all, {}, [](const Offer& offer) { return offer.solution.cost; });
  all.resize(std::min(all.size(), most));
  if (!source_) return all;
  Indices ids = model_.taken;
  for (Column j : *best_) ids.push_back(model_.ids[j]);
  all.insert(all.begin(), {{best_cost_, std::move(ids)}, source_});
  return all;
}

}  // namespace gpusa
