#include "presolve/presolve.h"

namespace gpusa {
namespace {

// Presolve visits at most this many entries in all, and always gets a few passes.
constexpr double kEntryBudget = 2e8;
// On more entries the search for dominance takes longer than it saves the LP. Every part and every
// node of the tree gets one of its own anyway.
constexpr size_t kMostEntriesForDominance = 4'000'000;

int passes_allowed(const Model& model) {
  return int(std::clamp(kEntryBudget / double(model.rows.size() + 1), 2.0, 1e4));
}

// The quick, common case of propagation: a taken column shuts its exclusive rows.
void exclude_clashes(const Model& model, Fixes& fixes) {
  if (std::find(fixes.begin(), fixes.end(), kIn) == fixes.end()) return;
  std::vector<uint8_t> shut(model.row_count());
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kIn)
      for (Row i : model.rows_of(j)) shut[i] = model.exclusive(i);
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree && std::ranges::any_of(model.rows_of(j), [&](Row i) { return shut[i]; }))
      fixes[j] = kOut;
}

// What is known of each row once the fixed columns are gone.
struct RowSummary {
  double taken = 0, least = 0, most = 0;
  double common = 0;  // The value that all free entries share, or NaN.
};

std::vector<RowSummary> summarise_rows(const Model& model, const Fixes& fixes) {
  std::vector<RowSummary> summaries(model.row_count(), {.common = double(model.values.empty())});
  const Indices counts = model.values.empty() ? free_counts(model, fixes) : Indices();
  for (size_t i = 0; i < counts.size(); ++i) summaries[i].most = counts[i];
  for (Column j = 0; j < model.column_count(); ++j) {
    if (fixes[j] == kOut || (fixes[j] == kFree && model.values.empty())) continue;
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k) {
      RowSummary& row = summaries[model.rows[k]];
      const double value = model.value(k);
      if (fixes[j] == kIn) {
        row.taken += value;
        continue;
      }
      (value > 0 ? row.most : row.least) += value;
      row.common = row.common == 0 || row.common == value ? value : NAN;
    }
  }
  return summaries;
}

// Appends what is left of row i, divided by `divisor` where that leaves only ones.
// Returns false for a row that can no longer bind.
bool append_row(Model& out, const Model& model, Row i, const RowSummary& row, double& divisor) {
  double lower = model.lower[i] - row.taken, upper = model.upper[i] - row.taken;
  const bool unreachable = lower > row.most || upper < row.least;
  if (lower <= row.least) lower = -kInfinity;
  if (upper >= row.most) upper = kInfinity;
  if (lower == -kInfinity && upper == kInfinity) return false;
  Kind kind = kSide;
  divisor = 1;
  if (std::abs(row.common) > 0) {
    divisor = row.common;
    if (divisor < 0) std::swap(lower, upper);
    lower = std::ceil(lower / divisor), upper = std::floor(upper / divisor);
    if (lower == 1 && upper == 1) kind = kPartition;
    if (lower == -kInfinity && upper == 1) kind = kPacking;
    if (lower == 1 && upper == kInfinity) kind = kCover;
  }
  if ((unreachable || lower > upper) && !out.infeasible)
    out.infeasible = true, out.conflict = model.row_ids[i];
  out.lower.push_back(lower), out.upper.push_back(upper), out.kinds.push_back(kind);
  out.duals.push_back(model.duals[i] * divisor);
  out.row_ids.push_back(model.row_ids[i]);
  return true;
}

// The model without its fixed columns and its rows that can no longer bind.
Model compact(const Model& model, const Fixes& fixes) {
  Model out;
  out.fixed_cost = model.fixed_cost, out.taken = model.taken;
  const std::vector<RowSummary> summaries = summarise_rows(model, fixes);
  Indices place(model.row_count());
  Reals divisors(model.row_count());
  for (Row i = 0; i < model.row_count(); ++i)
    place[i] = append_row(out, model, i, summaries[i], divisors[i]) ? out.row_count() - 1 : -1;

  if (model.values.empty() && out.row_count() == model.row_count() &&
      std::ranges::count(fixes, kFree) == model.column_count() &&
      std::ranges::adjacent_find(model.start) == model.start.end()) {
    out.costs = model.costs, out.start = model.start, out.rows = model.rows, out.ids = model.ids;
    return out;
  }
  size_t entries = 0, columns = 0;
  for (Column j = 0; j < model.column_count(); ++j)
    if (fixes[j] == kFree) entries += model.length(j), ++columns;
  out.rows.resize(entries + 1);
  out.costs.reserve(columns), out.ids.reserve(columns), out.start.reserve(columns + 1);
  int64_t end = 0;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (fixes[j] == kOut) continue;
    if (fixes[j] == kFree) {
      for (Row i : model.rows_of(j)) out.rows[end] = place[i], end += place[i] >= 0;
      for (int64_t k = model.start[j]; !model.values.empty() && k < model.start[j + 1]; ++k)
        if (place[model.rows[k]] >= 0)
          out.values.push_back(model.values[k] / divisors[model.rows[k]]);
    }
    if (end > out.start.back()) {
      out.start.push_back(end), out.costs.push_back(model.costs[j]);
      out.ids.push_back(model.ids[j]);
    } else if (fixes[j] == kIn || model.costs[j] < 0) {
      out.fixed_cost.add(model.costs[j]);
      out.taken.push_back(model.ids[j]);
    }
  }
  out.rows.resize(end);
  if (std::ranges::all_of(out.values, [](double value) { return value == 1; })) out.values = {};
  return out;
}

Model contradiction(const Model& model, Row row) {
  Model out;
  out.infeasible = true, out.conflict = model.row_ids[row];
  return out;
}

}  // namespace

Row propagate(const Model& model, Fixes& fixes, const Stop& stop) {
  exclude_clashes(model, fixes);
  ActivityRange range(model, fixes);
  const auto room_up = [&](Row i) { return model.upper[i] - range.least[i]; };
  const auto room_down = [&](Row i) { return range.most[i] - model.lower[i]; };
  std::vector<uint8_t> tight(model.row_count());
  bool changed = true;
  for (int pass = passes_allowed(model);; --pass) {
    bool any_tight = false;
    for (Row i = 0; i < model.row_count(); ++i) {
      const double room = std::min(room_up(i), room_down(i));
      if (room < 0) return i;
      any_tight |= tight[i] = range.most[i] > range.least[i] && range.largest[i] > room;
    }
    if (!changed || !any_tight || pass == 0 || stop.reached()) return -1;
    changed = false;
    for (Column j = 0; j < model.column_count(); ++j) {
      for (int64_t k = model.start[j]; fixes[j] == kFree && k < model.start[j + 1]; ++k) {
        const Row i = model.rows[k];
        if (!tight[i]) continue;
        const double value = model.value(k);
        if (std::abs(value) > room_up(i)) {
          fixes[j] = value > 0 ? kOut : kIn;
        } else if (std::abs(value) > room_down(i)) {
          fixes[j] = value > 0 ? kIn : kOut;
        } else {
          continue;
        }
        changed = true;
        for (int64_t p = model.start[j]; p < model.start[j + 1]; ++p) {
          const Row other = model.rows[p];
          const double size = std::abs(model.value(p));
          if ((model.value(p) > 0) == (fixes[j] == kIn)) {
            range.least[other] += size;
          } else {
            range.most[other] -= size;
          }
          // A row that has just become unreachable is the conflict; going on would blur it.
          if (room_up(other) < 0 || room_down(other) < 0) return other;
          tight[other] |= range.largest[other] > std::min(room_up(other), room_down(other));
        }
      }
    }
  }
}

bool presolve_in_place(Model& model) {
  const auto is_one = [](double side) { return side == 1; };
  if (model.rows.size() <= kMostEntriesForDominance || !model.values.empty() ||
      !std::ranges::all_of(model.lower, is_one) || !std::ranges::all_of(model.upper, is_one))
    return false;
  Indices counts(model.row_count()), place(model.row_count());
  for (Row i : model.rows) ++counts[i];
  const auto is_alone = [&](int64_t first, int64_t end) {
    return end == first + 1 && counts[model.rows[first]] == 1;
  };
  int64_t alone = 0;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (model.length(j) == 0) return false;
    alone += is_alone(model.start[j], model.start[j + 1]);
  }
  if (std::ranges::count_if(counts, [](int count) { return count <= 1; }) != alone) return false;

  std::ranges::fill(model.kinds, kPartition);
  if (alone == 0) return true;

  Row rows = 0;
  for (Row i = 0; i < model.row_count(); ++i)
    if (counts[i] > 1) model.row_ids[rows] = model.row_ids[i], place[i] = rows++;
  Column kept = 0;
  int64_t first = 0, entries = 0;
  for (Column j = 0; j < model.column_count(); ++j) {
    const int64_t end = model.start[j + 1];
    if (is_alone(first, end)) {
      model.fixed_cost.add(model.costs[j]), model.taken.push_back(model.ids[j]);
    } else {
      for (int64_t k = first; k < end; ++k) model.rows[entries++] = place[model.rows[k]];
      model.costs[kept] = model.costs[j], model.ids[kept] = model.ids[j];
      model.start[++kept] = entries;
    }
    first = end;
  }
  model.costs.resize(kept), model.ids.resize(kept), model.start.resize(kept + 1);
  model.rows.resize(entries), model.row_ids.resize(rows), model.kinds.resize(rows);
  model.lower.resize(rows), model.upper.resize(rows), model.duals.assign(rows, 0);
  return true;
}

Model simplify(const Model& model, Fixes fixes, const Stop& stop) {
  if (const Row row = propagate(model, fixes, stop); row >= 0) return contradiction(model, row);
  Model out = compact(model, fixes);
  if (out.rows.size() > kMostEntriesForDominance) return out;
  // A round costs about ten passes.
  for (int round = passes_allowed(out) / 10; round >= 0 && !out.infeasible; --round) {
    if (stop.reached()) break;
    fixes.assign(out.column_count(), kFree);
    const bool rows_changed = drop_dominated_rows(out, fixes, stop);
    const bool columns_changed = drop_dominated_columns(out, fixes, stop);
    if (!rows_changed && (!columns_changed || stop.reached())) break;
    if (const Row row = propagate(out, fixes, stop); row >= 0) return contradiction(out, row);
    const size_t before = out.rows.size();
    out = compact(out, fixes);
    if (out.rows.size() > 0.98 * before && out.rows.size() > 2000) break;
  }
  return out;
}

}  // namespace gpusa
