#include "core/model.h"

namespace gpusa {
namespace {

// Memory is fetched so many turns of a loop before it is needed.
constexpr size_t kAhead = 12;
// A rank among many scores is first narrowed down on a sample of this size.
constexpr size_t kSample = 4096;

// The score with so many below it.
double score_at_rank(std::span<const double> scores, size_t rank) {
  Reals near;
  if (scores.size() > 16 * kSample) {
    Reals sample(kSample);
    for (size_t k = 0; k < kSample; ++k) sample[k] = scores[scramble(k) % scores.size()];
    std::ranges::sort(sample);
    // Four standard deviations to each side.
    const size_t middle = rank * kSample / scores.size(), reach = 128;
    const double low = middle >= reach ? sample[middle - reach] : -kInfinity;
    const double high = middle + reach < kSample ? sample[middle + reach] : kInfinity;
    size_t below = 0;
    for (double score : scores) {
      below += score < low;
      if ((score >= low) & (score <= high)) near.push_back(score);
    }
    rank >= below&& rank - below < near.size() ? void(rank -= below) : near.clear();
  }
  if (near.empty()) near.assign(scores.begin(), scores.end());
  std::ranges::nth_element(near, near.begin() + rank);
  return near[rank];
}

}  // namespace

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
  part.costs.resize(columns.size()), part.ids.resize(columns.size());
  // In a loop of their own, the misses of the cache overlap.
  for (size_t k = 0; k < columns.size(); ++k)
    part.costs[k] = costs[columns[k]], part.ids[k] = ids[columns[k]];
  part.rows.resize(entries), part.values.resize(values.empty() ? 0 : entries);
  part.start.resize(columns.size() + 1);
  for (size_t k = 0; k < columns.size(); ++k) {
    if (k + kAhead < columns.size()) __builtin_prefetch(rows_of(columns[k + kAhead]).data());
    const int64_t from = start[columns[k]], to = part.start[k], count = length(columns[k]);
    for (int64_t p = 0; p < count; ++p) part.rows[to + p] = rows[from + p];
    if (!values.empty()) std::copy_n(values.begin() + from, count, part.values.begin() + to);
    part.start[k + 1] = to + count;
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
  // Ids are distinct and not negative, which confines each to a short stretch if few are missing.
  const int64_t count = sorted_ids.size(), missing = count ? sorted_ids.back() + 1ll - count : 0;
  Indices positions;
  if (!count) return positions;
  for (Column id : wanted)
    positions.push_back(
        std::clamp<int64_t>(id - missing, 0, std::max<int64_t>(count - missing - 1, 0)));
  // All binary searches go in step and without branches, so that their misses of the cache overlap.
  for (int64_t length = std::min(missing + 1, count); length > 1; length -= length / 2)
    for (size_t k = 0; k < wanted.size(); ++k)
      positions[k] += (sorted_ids[positions[k] + length / 2] <= wanted[k]) * (length / 2);
  size_t found = 0;
  for (size_t k = 0; k < wanted.size(); ++k)
    if (sorted_ids[positions[k]] == wanted[k]) positions[found++] = positions[k];
  positions.resize(found);
  return positions;
}

std::vector<uint8_t> smallest(std::span<const double> scores, size_t count) {
  const double threshold = count < scores.size() ? score_at_rank(scores, count) : kInfinity;
  std::vector<uint8_t> marked(scores.size());
  Indices tied;
  for (size_t k = 0; k < scores.size(); ++k) {
    count -= marked[k] = scores[k] < threshold;
    if (scores[k] == threshold && threshold < kInfinity) tied.push_back(k);
  }
  for (size_t k = 0; k < count && !tied.empty(); ++k) marked[tied[k * tied.size() / count]] = true;
  return marked;
}

Indices best_per_row(const Model& model, std::span<const Column> among, const double* scores,
                     int count) {
  using Entry = std::pair<double, Column>;
  // One max-heap per row; `worst` repeats the tops so that the common test stays in cache.
  std::vector<Entry> heaps(size_t(model.row_count()) * count, {kInfinity, -1});
  Reals worst(model.row_count(), kInfinity);
  for (Column j : among) {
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
  Indices best;
  for (const Entry& entry : heaps)
    if (entry.second >= 0) best.push_back(entry.second);
  return best;
}

std::vector<uint8_t> best_per_row(const Model& model, const double* scores, int count) {
  Indices all(model.column_count());
  std::iota(all.begin(), all.end(), 0);
  std::vector<uint8_t> marked(all.size());
  for (Column j : best_per_row(model, all, scores, count)) marked[j] = true;
  return marked;
}

}  // namespace gpusa
