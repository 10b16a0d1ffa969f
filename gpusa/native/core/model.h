// A 0-1 minimisation problem, or what is left of one after columns were fixed.
#pragma once
#include <span>

#include "common/row_kinds.cuh"
#include "core/support.h"

namespace gpusa {

// kOut and kFree equal false and true, so that a live mask is a list of fixes.
enum Fix : int8_t { kOut, kFree, kIn };
using Fixes = std::vector<int8_t>;

struct Model {
  Reals costs;
  CarefulSum fixed_cost;  // What the taken columns cost.
  // Compressed columns with ascending rows. `values` is empty when all are one.
  std::vector<int64_t> start = {0};
  Indices rows;
  Reals values;
  Reals lower, upper;           // A side that cannot bind is infinite.
  Reals under_cost, over_cost;  // For each unit beyond a side. Infinity makes the side hard.
  double fold_limit = 0;  // A price up to this may move into the costs, where it is always due.
  std::vector<uint8_t> kinds;
  Reals duals;  // The best known, carried through every reduction.

  // The way back: positions in the first model, and its columns that were fixed at one.
  Indices ids, row_ids, taken;
  Indices merged;  // Pairs of ids: wherever the first is chosen, so is the second.
  bool infeasible = false;
  Row conflict = -1;  // If infeasible: the id of a row that could not be met.

  double offset() const { return fixed_cost.value(); }
  Row row_count() const { return Row(lower.size()); }
  Column column_count() const { return Column(costs.size()); }
  Row side_count() const { return std::ranges::count(kinds, kSide); }
  int length(Column j) const { return int(start[j + 1] - start[j]); }
  double value(int64_t k) const { return values.empty() ? 1 : values[k]; }
  std::span<const Row> rows_of(Column j) const {
    return {rows.data() + start[j], size_t(length(j))};
  }
  bool exclusive(Row i) const { return kinds[i] <= kPacking; }
  bool needs_cover(Row i) const { return kinds[i] == kPartition || kinds[i] == kCover; }

  bool is_soft(Row i) const { return under_cost[i] < kInfinity || over_cost[i] < kInfinity; }
  bool has_soft_rows() const;
  double hard_lower(Row i) const { return under_cost[i] < kInfinity ? -kInfinity : lower[i]; }
  double hard_upper(Row i) const { return over_cost[i] < kInfinity ? kInfinity : upper[i]; }
  // What the row's soft sides charge for this activity.
  double penalty(Row i, double activity) const {
    if (activity < lower[i] && under_cost[i] < kInfinity)
      return under_cost[i] * (lower[i] - activity);
    if (activity > upper[i] && over_cost[i] < kInfinity)
      return over_cost[i] * (activity - upper[i]);
    return 0;
  }

  double dot(Column j, const double* by_row) const {
    double sum = 0;
    if (values.empty()) {
      for (Row i : rows_of(j)) sum += by_row[i];
    } else {
      for (int64_t k = start[j]; k < start[j + 1]; ++k) sum += values[k] * by_row[rows[k]];
    }
    return sum;
  }

  void add_to(double* by_row, Column j, double factor) const {
    if (values.empty()) {
      for (Row i : rows_of(j)) by_row[i] += factor;
    } else {
      for (int64_t k = start[j]; k < start[j + 1]; ++k) by_row[rows[k]] += factor * values[k];
    }
  }

  Reals reduced_costs(const Reals& by_row) const;
  // The same rows with only the given columns.
  Model select(std::span<const Column> columns) const;
  // With a column more for each of the rows, which meets it alone. Its id is `first_id` + the row.
  Model with_singletons(std::span<const Row> their_rows, std::span<const double> their_costs,
                        Column first_id) const;
  Reals activity_of(std::span<const Column> columns) const;
  // Whether they meet all hard sides.
  bool is_solved_by(std::span<const Column> columns) const;
  // The columns' cost, with the soft rows' penalties.
  double cost_of(std::span<const Column> columns) const;
  // Each row's largest entry in magnitude, or one for a row without entries.
  Reals largest_entries() const;
  // A cost that no solution exceeds.
  double ceiling() const;
  // The magnitude of an ordinary cost, whatever a few huge ones are. Never zero.
  double typical_cost() const;
};

// How many free columns each row has.
Indices free_counts(const Model& model, const Fixes& fixes);

// Whether each row's entries and sides are all whole, so that any violation is at least one.
std::vector<uint8_t> whole_rows(const Model& model);

// The least and greatest activity that each row can have under the fixes.
struct ActivityRange {
  Reals least, most;
  Reals largest;  // The greatest magnitude among the free entries.
  ActivityRange(const Model& model, const Fixes& fixes);
};

// A model's entries by row.
struct RowWise {
  std::vector<int64_t> start;
  Indices columns;
  Reals values;
  explicit RowWise(const Model& model);
  std::span<const Column> columns_of(Row i) const {
    return {columns.data() + start[i], size_t(start[i + 1] - start[i])};
  }
};

// The positions of those wanted ids that are present.
Indices positions_in(std::span<const Column> sorted_ids, std::span<const Column> wanted);

// Marks the `count` least finite scores. Ties are spread evenly, alike on every machine.
std::vector<uint8_t> smallest(std::span<const double> scores, size_t count);

// Marks, for each row, the `count` columns through it with the least finite score.
std::vector<uint8_t> best_per_row(const Model& model, const double* scores, int count);
// The same among some columns. It lists each as often as a row picks it.
Indices best_per_row(const Model& model, std::span<const Column> among, const double* scores,
                     int count);

}  // namespace gpusa
