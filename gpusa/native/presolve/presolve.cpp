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
  double largest = 0;  // The greatest size of a free entry.
  double common = 0;   // The value that all free entries share, or NaN.
};

std::vector<RowSummary> summarise_rows(const Model& model, const Fixes& fixes) {
  std::vector<RowSummary> summaries(model.row_count(), {.common = double(model.values.empty())});
  const Indices counts = model.values.empty() ? free_counts(model, fixes) : Indices();
  for (size_t i = 0; i < counts.size(); ++i)
    summaries[i].most = counts[i], summaries[i].largest = counts[i] > 0;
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
      row.largest = std::max(row.largest, std::abs(value));
      row.common = row.common == 0 || row.common == value ? value : NAN;
    }
  }
  return summaries;
}

// What is left of a row: a row of the new model, and a linear cost.
struct RowRest {
  Row place = -1;
  double divisor = 1;
  double cost = 0;  // For each unit of its entries.
};

// The two sides of a row, with their prices.
struct Sides {
  double lower, upper, under_cost, over_cost;

  bool is_lower_hard() const { return under_cost == kInfinity; }
  bool is_upper_hard() const { return over_cost == kInfinity; }
  void drop_lower() { lower = -kInfinity, under_cost = kInfinity; }
  void drop_upper() { upper = kInfinity, over_cost = kInfinity; }
  // For a row whose activity is a multiple of the divisor. A soft side cannot be rounded.
  bool divide(double divisor) {
    if ((!is_lower_hard() && std::fmod(lower, divisor) != 0) ||
        (!is_upper_hard() && std::fmod(upper, divisor) != 0))
      return false;
    if (divisor < 0) std::swap(lower, upper), std::swap(under_cost, over_cost);
    lower = std::ceil(lower / divisor), upper = std::floor(upper / divisor);
    under_cost *= std::abs(divisor), over_cost *= std::abs(divisor);
    return true;
  }
  Kind kind_of_ones() const {
    if (!is_lower_hard()) return kSide;
    if (lower == 1 && upper == 1) return is_upper_hard() ? kPartition : kCover;
    if (lower == -kInfinity && upper == 1 && is_upper_hard()) return kPacking;
    return lower == 1 && upper == kInfinity ? kCover : kSide;
  }
};

// The price of a side that no solution can stay short of is linear, so it moves into the costs,
// unless it would dwarf them. Returns the cost of a unit of activity.
double fold_prices(Model& out, const RowSummary& row, Sides& sides) {
  const auto is_small = [&](double price) {
    return price < kInfinity && price * row.largest <= out.fold_limit;
  };
  const double least = std::max(row.least, sides.is_lower_hard() ? sides.lower : -kInfinity);
  const double most = std::min(row.most, sides.is_upper_hard() ? sides.upper : kInfinity);
  double cost = 0;
  if (is_small(sides.over_cost) && least >= sides.upper)
    cost += sides.over_cost, out.fixed_cost.add(-sides.over_cost * sides.upper), sides.drop_upper();
  if (is_small(sides.under_cost) && most <= sides.lower)
    cost -= sides.under_cost, out.fixed_cost.add(sides.under_cost * sides.lower),
        sides.drop_lower();
  return cost;
}

// Appends what is left of row i, divided where that leaves only ones, unless it can no longer bind.
RowRest append_row(Model& out, const Model& model, Row i, const RowSummary& row) {
  Sides sides = {model.lower[i] - row.taken, model.upper[i] - row.taken, model.under_cost[i],
                 model.over_cost[i]};
  const bool unreachable = (sides.is_lower_hard() && sides.lower > row.most) ||
                           (sides.is_upper_hard() && sides.upper < row.least);
  if (sides.lower <= row.least) sides.drop_lower();
  if (sides.upper >= row.most) sides.drop_upper();
  RowRest rest = {.cost = fold_prices(out, row, sides)};
  if (sides.lower == -kInfinity && sides.upper == kInfinity) return rest;
  Kind kind = kSide;
  if (std::abs(row.common) > 0 && sides.divide(row.common))
    rest.divisor = row.common, kind = sides.kind_of_ones();
  const bool is_crossed =
      sides.lower > sides.upper && sides.is_lower_hard() && sides.is_upper_hard();
  if ((unreachable || is_crossed) && !out.infeasible)
    out.infeasible = true, out.conflict = model.row_ids[i];
  rest.place = out.row_count();
  out.lower.push_back(sides.lower), out.upper.push_back(sides.upper), out.kinds.push_back(kind);
  out.under_cost.push_back(sides.under_cost), out.over_cost.push_back(sides.over_cost);
  out.duals.push_back((model.duals[i] + rest.cost) * rest.divisor);
  out.row_ids.push_back(model.row_ids[i]);
  return rest;
}

// The model without its fixed columns and its rows that can no longer bind.
Model compact(const Model& model, const Fixes& fixes) {
  Model out;
  out.fixed_cost = model.fixed_cost, out.taken = model.taken, out.fold_limit = model.fold_limit;
  const std::vector<RowSummary> summaries = summarise_rows(model, fixes);
  Indices place(model.row_count());
  Reals divisors(model.row_count()), refunds(model.row_count()), folded;
  for (Row i = 0; i < model.row_count(); ++i) {
    const RowRest rest = append_row(out, model, i, summaries[i]);
    place[i] = rest.place, divisors[i] = rest.divisor, refunds[i] = -rest.cost;
  }
  if (std::ranges::any_of(refunds, [](double refund) { return refund != 0; }))
    folded = model.reduced_costs(refunds);
  const Reals& costs = folded.empty() ? model.costs : folded;

  if (model.values.empty() && out.row_count() == model.row_count() &&
      std::ranges::count(fixes, kFree) == model.column_count() &&
      std::ranges::adjacent_find(model.start) == model.start.end()) {
    out.costs = costs, out.start = model.start, out.rows = model.rows, out.ids = model.ids;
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
      out.start.push_back(end), out.costs.push_back(costs[j]);
      out.ids.push_back(model.ids[j]);
    } else if (fixes[j] == kIn || costs[j] < 0) {
      out.fixed_cost.add(fixes[j] == kIn ? model.costs[j] : costs[j]);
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
  const auto room_up = [&](Row i) { return model.hard_upper(i) - range.least[i]; };
  const auto room_down = [&](Row i) { return range.most[i] - model.hard_lower(i); };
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
      model.has_soft_rows() || !std::ranges::all_of(model.lower, is_one) ||
      !std::ranges::all_of(model.upper, is_one))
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
  model.under_cost.resize(rows), model.over_cost.resize(rows);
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
