// A problem as a beam search sees it. It never changes, so any number of beams may share it.
#pragma once
#include "lp/bound.h"

namespace gpusa {

// Its costs are reduced costs, so a constant that was moved into the model's costs is out again.
// The set rows come first. Each has a column of its own, which may be an artificial one.
struct BeamProblem {
  // Each side of a row that is not a set row, divided so that its entries are at most one.
  struct Side {
    double limit;
    double dual;                   // The LP's, which the reduced costs are based on.
    double least_dual, most_dual;  // What its sign and its price allow.
    bool only_grows;               // Whether no entry is negative.
  };

  // Takes the cheapest columns if there are too many.
  BeamProblem(const Model& whole, const Reals& duals);

  Column column_count() const { return Column(reduced.size()); }
  Row dual_count() const { return set_rows + Row(sides.size()); }
  std::span<const uint16_t> rows_of(Column j) const {
    return {rows.data() + start[j], rows.data() + start[j + 1]};
  }
  // The edges of the column's spanning tree, of which there is one less than it has rows.
  std::span<const int32_t> edges_of(Column j) const {
    return {edges.data() + start[j] - j, edges.data() + start[j + 1] - j - 1};
  }

  Model model;
  double bound;    // A solution costs this, plus its reduced costs and what its rows add.
  double ceiling;  // No solution costs more.
  Row set_rows = 0;
  Reals surplus_costs;  // By set row: the reduced cost of covering it again. It may be infinite.
  Indices singletons;   // By set row: its cheapest column of that row alone.
  std::vector<Side> sides;

  // By column, from the shortest to the longest.
  Indices places;  // In the model. kUnused leaves a packing row so, and kArtificial breaks a row.
  Reals reduced;
  Indices start = {0}, side_start = {0}, edges;
  std::vector<uint16_t> rows, side_rows;
  Floats side_values;
  std::vector<uint64_t> side_keys;  // Their sum tells choices apart by their side rows.

  std::vector<uint16_t> edge_rows;  // Two for each edge.
  std::vector<uint64_t> row_keys;   // Their sum tells choices apart by their covered rows.

  static constexpr Column kUnused = -1, kArtificial = -2;

 private:
  struct Places;
  Places add_rows(const Pricing& pricing);
  void add_columns(const Places& places, const Pricing& pricing);
  void add_column(Column place, double cost, std::span<const Row> own_rows);
  void span_trees();
};

// Whether set rows carry the problem, and it has few enough rows for a dense preconditioner.
bool suits_beam(const Model& model);

}  // namespace gpusa
