#include "core/model.h"

namespace gpusa {

Reals Model::reduced_costs(const Reals& by_row) const {
  if (std::ranges::all_of(by_row, [](double dual) { return dual == 0; })) return costs;
  Reals reduced(column_count());
  for (Column j = 0; j < column_count(); ++j) reduced[j] = costs[j] - dot(j, by_row.data());
  return reduced;
}

Model Model::select(std::span<const Column> columns) const {
  Model part;
  part.fixed_cost = fixed_cost, part.taken = taken, part.row_ids = row_ids;
  part.lower = lower, part.upper = upper, part.kinds = kinds, part.duals = duals;
  part.under_cost = under_cost, part.over_cost = over_cost, part.fold_limit = fold_limit;
  size_t entries = 0;
  for (Column j : columns) entries += length(j);
  part.rows.reserve(entries);
  part.costs.reserve(columns.size()), part.ids.reserve(columns.size());
  part.start.reserve(columns.size() + 1);
  for (Column j : columns) {
    part.costs.push_back(costs[j]);
    part.ids.push_back(ids[j]);
    part.rows.insert(part.rows.end(), rows.begin() + start[j], rows.begin() + start[j + 1]);
    if (!values.empty())
      part.values.insert(part.values.end(), values.begin() + start[j],
                         values.begin() + start[j + 1]);
    part.start.push_back(part.rows.size());
  }
  return part;
}

Model Model::with_singletons(std::span<const Row> their_rows, std::span<const double> their_costs,
                             Column first_id) const {
  Model wider = *this;
  for (size_t k = 0; k < their_rows.size(); ++k) {
    wider.costs.push_back(their_costs[k]), wider.ids.push_back(first_id + their_rows[k]);
    wider.rows.push_back(their_rows[k]), wider.start.push_back(wider.rows.size());
    if (!values.empty()) wider.values.push_back(1);
  }
  return wider;
}

bool Model::has_soft_rows() const {
  for (Row i = 0; i < row_count(); ++i)
    if (is_soft(i)) return true;
  return false;
}

Reals Model::activity_of(std::span<const Column> columns) const {
  Reals activity(row_count());
  for (Column j : columns) add_to(activity.data(), j, 1);
  return activity;
}

bool Model::is_solved_by(std::span<const Column> columns) const {
  const Reals activity = activity_of(columns);
  for (Row i = 0; i < row_count(); ++i)
    if (activity[i] < hard_lower(i) || activity[i] > hard_upper(i)) return false;
  return true;
}

double Model::cost_of(std::span<const Column> columns) const {
  CarefulSum sum = fixed_cost;
  for (Column j : columns) sum.add(costs[j]);
  if (!has_soft_rows()) return sum.value();
  const Reals activity = activity_of(columns);
  for (Row i = 0; i < row_count(); ++i) sum.add(penalty(i, activity[i]));
  return sum.value();
}

Reals Model::largest_entries() const {
  Reals largest(row_count());
  for (size_t k = 0; k < values.size(); ++k)
    largest[rows[k]] = std::max(largest[rows[k]], std::abs(values[k]));
  std::ranges::replace(largest, 0.0, 1.0);
  return largest;
}

double Model::ceiling() const {
  // A solution has at most one column for each exclusive row. That spares a large model a pass.
  if (rows.size() > 200'000 && std::ranges::max(kinds) <= kPacking &&
      std::ranges::adjacent_find(start) == start.end())
    return offset() + 1e-9 * std::abs(offset()) +
           (row_count() + 1.0) * std::max(std::ranges::max(costs), 0.0);
  // An exclusive row is used once, so it bears at most its dearest share of a column's cost.
  Reals dearest(row_count());
  double sum = 0;
  for (Column j = 0; j < column_count(); ++j) {
    if (costs[j] <= 0) continue;
    int bearers = 0;
    for (Row i : rows_of(j)) bearers += exclusive(i);
    if (bearers == 0) sum += costs[j];
    const double share = costs[j] / std::max(bearers, 1);
    for (Row i : rows_of(j))
      if (exclusive(i)) dearest[i] = std::max(dearest[i], share);
  }
  for (double share : dearest) sum += share;
  if (has_soft_rows()) {
    const ActivityRange range(*this, Fixes(column_count(), kFree));
    for (Row i = 0; i < row_count(); ++i)
      sum += std::max(penalty(i, range.least[i]), penalty(i, range.most[i]));
  }
  return offset() + sum + 1e-9 * (sum + std::abs(offset()));
}

double Model::typical_cost() const {
  Reals sample;
  for (Column j = 0; j < column_count(); j += column_count() / 64 + 1)
    if (costs[j] != 0) sample.push_back(std::abs(costs[j]));
  for (Column j = 0; sample.empty() && j < column_count(); ++j)
    if (costs[j] != 0) sample.push_back(std::abs(costs[j]));
  if (sample.empty()) return 1;
  std::nth_element(sample.begin(), sample.begin() + (sample.size() - 1) / 2, sample.end());
  return sample[(sample.size() - 1) / 2];
}

Indices free_counts(const Model& model, const Fixes& fixes) {
  Indices counts(model.row_count());
  // Runs of free columns make one long loop, where each column's own would be mispredicted.
  for (Column j = 0, first = 0; j <= model.column_count(); ++j) {
    if (j < model.column_count() && fixes[j] == kFree) continue;
    for (int64_t k = model.start[first]; k < model.start[j]; ++k) ++counts[model.rows[k]];
    first = j + 1;
  }
  return counts;
}

std::vector<uint8_t> whole_rows(const Model& model) {
  const auto is_whole = [](double number) { return number == std::round(number); };
  std::vector<uint8_t> whole(model.row_count());
  for (Row i = 0; i < model.row_count(); ++i)
    whole[i] = is_whole(model.lower[i]) && is_whole(model.upper[i]);
  for (size_t k = 0; k < model.values.size(); ++k)
    whole[model.rows[k]] &= is_whole(model.values[k]);
  return whole;
}

ActivityRange::ActivityRange(const Model& model, const Fixes& fixes)
    : least(model.row_count()), most(model.row_count()), largest(model.row_count()) {
  for (Column j = 0; j < model.column_count(); ++j) {
    if (fixes[j] == kIn) {
      model.add_to(least.data(), j, 1);
      model.add_to(most.data(), j, 1);
    } else if (fixes[j] == kFree && !model.values.empty()) {
      for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k) {
        const Row i = model.rows[k];
        (model.values[k] > 0 ? most : least)[i] += model.values[k];
        largest[i] = std::max(largest[i], std::abs(model.values[k]));
      }
    }
  }
  if (!model.values.empty()) return;
  const Indices counts = free_counts(model, fixes);
  for (Row i = 0; i < model.row_count(); ++i) most[i] += counts[i], largest[i] = counts[i] > 0;
}

RowWise::RowWise(const Model& model)
    : start(model.row_count() + 1), columns(model.rows.size()), values(model.values.size()) {
  for (Row i : model.rows) ++start[i + 1];
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<int64_t> next = start;
  for (Column j = 0; j < model.column_count(); ++j) {
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k) {
      const int64_t place = next[model.rows[k]]++;
      columns[place] = j;
      if (!values.empty()) values[place] = model.values[k];
    }
  }
}

Indices positions_in(std::span<const Column> sorted_ids, std::span<const Column> wanted) {
  Indices positions;
  for (Column id : wanted) {
    // Ids are distinct and not negative, which confines each to a short stretch if few are missing.
    const int64_t count = sorted_ids.size(), missing = count ? sorted_ids.back() + 1ll - count : 0;
    const auto end = sorted_ids.begin() + std::clamp<int64_t>(id + 1ll, 0, count);
    const auto at =
        std::lower_bound(sorted_ids.begin() + std::clamp<int64_t>(id - missing, 0, count), end, id);
    if (at < end && *at == id) positions.push_back(at - sorted_ids.begin());
  }
  return positions;
}

std::vector<uint8_t> smallest(std::span<const double> scores, size_t count) {
  double threshold = kInfinity;
  if (count < scores.size()) {
    Reals order(scores.begin(), scores.end());
    std::ranges::nth_element(order, order.begin() + count);
    threshold = order[count];
  }
  std::vector<uint8_t> marked(scores.size());
  Indices tied;
  for (size_t k = 0; k < scores.size(); ++k) {
    count -= marked[k] = scores[k] < threshold;
    if (scores[k] == threshold && threshold < kInfinity) tied.push_back(k);
  }
  for (size_t k = 0; k < count && !tied.empty(); ++k) marked[tied[k * tied.size() / count]] = true;
  return marked;
}

std::vector<uint8_t> best_per_row(const Model& model, const double* scores, int count) {
  using Entry = std::pair<double, Column>;
  // One max-heap per row; `worst` repeats the tops so that the common test stays in cache.
  std::vector<Entry> heaps(size_t(model.row_count()) * count, {kInfinity, -1});
  Reals worst(model.row_count(), kInfinity);
  for (Column j = 0; j < model.column_count(); ++j) {
    if (scores[j] == kInfinity) continue;
    for (Row i : model.rows_of(j)) {
      if (scores[j] >= worst[i]) continue;
      Entry* heap = heaps.data() + size_t(i) * count;
      std::pop_heap(heap, heap + count);
      heap[count - 1] = {scores[j], j};
      std::push_heap(heap, heap + count);
      worst[i] = heap->first;
    }
  }
  std::vector<uint8_t> marked(model.column_count());
  for (const Entry& entry : heaps)
    if (entry.second >= 0) marked[entry.second] = true;
  return marked;
}

}  // namespace gpusa
