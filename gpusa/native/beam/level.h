// What the nodes of one level of a beam have in common: the rows that some still have open, the
// columns that fit those, and one preconditioner.
#pragma once
#include "beam/problem.h"

namespace gpusa {

// A problem at one temperature.
struct Tempered {
  Tempered(const BeamProblem& problem, double temperature, double crowd, uint64_t seed);

  const BeamProblem& problem;
  const double temperature;
  const float crowd;    // Thinning leaves about so many columns in a row, beside those that matter.
  Floats logits;        // By column, as in kernels/beam/job.cuh.
  Floats luck;          // By column: thinning keeps it if its chance is above this.
  Floats closed_duals;  // By set row.
  Floats mean_levels;   // By column, from the latest nodes.
};

// Its arrays are those of kernels/beam/job.cuh.
struct Level {
  // The nodes are given by their duals.
  Level(const Tempered& tempered, std::span<const float* const> nodes);

  Indices ids;  // Each column's number in the problem.
  int set_rows, rows;
  Indices strand_start, column_start = {0}, side_start = {0}, edge_start = {0}, column_edges;
  Indices row_ids, row_start, row_columns;
  std::vector<uint16_t> column_rows, side_rows, edge_rows;
  Floats side_values, logits, kept_shares, inverse;
  Floats closed_duals, surplus_logits, least_duals, most_duals;

 private:
  Indices choose_rows(const Tempered& tempered, std::span<const float* const> nodes);
  void lay_out_columns(const Tempered& tempered, const Indices& row_places);
  void list_by_row();
  void precondition(const Tempered& tempered, const Indices& fitting, const Indices& row_places);
};

}  // namespace gpusa
