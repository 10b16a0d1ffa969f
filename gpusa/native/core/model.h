// A 0-1 minimisation problem, or what is left of one after columns were fixed.
#pragma once
#include <span>

#include "core/support.h"

namespace gpusa {

// A set row has only ones and asks for exactly one, at most one or at least one column.
enum Kind : uint8_t { kPartition, kPacking, kCover, kSide };

// kOut and kFree equal false and true, so that a live mask is a list of fixes.
enum Fix : int8_t { kOut, kFree, kIn };
using Fixes = std::vector<int8_t>;

struct Model {
  Reals costs;
  CarefulSum fixed_cost;  // Of the taken columns.
  // Compressed columns with ascending rows. `values` is empty when all are one.
  std::vector<int64_t> start = {0};
  Indices rows;
  Reals values;
  Reals lower, upper;  // A side that cannot bind is infinite.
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
  int length(Column j) const { return int(start[j + 1] - start[j]); }
  double value(int64_t k) const { return values.empty() ? 1 : values[k]; }
  std::span<const Row> rows_of(Column j) const {
    return {rows.data() + start[j], size_t(length(j))};
  }
  bool exclusive(Row i) const { return kinds[i] <= kPacking; }
  bool needs_cover(Row i) const { return kinds[i] == kPartition || kinds[i] == kCover; }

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
  bool is_solved_by(std::span<const Column> columns) const;
  double cost_of(std::span<const Column> columns) const;
  // Of each row, in magnitude; one for a row without entries.
  Reals largest_entries() const;
  // A cost that no solution exceeds.
  double ceiling() const;
  // The magnitude of an ordinary cost, whatever a few huge ones are. Never zero.
  double typical_cost() const;
};

// How many free columns each row has.
Indices free_counts(const Model& model, const Fixes& fixes);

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

// Marks, for each row, the `count` columns through it with the least finite score.
std::vector<uint8_t> best_per_row(const Model& model, const double* scores, int count);

}  // namespace gpusa
