// What the beam's kernel is told. gpusa/backends/jobs.py reads this struct: one plain field per
// line. gpusa/native/beam/level.cpp fills it.
#pragma once
#include "common/constant.cuh"

// Sums of floats are made in so many strands, and the strands are added in order. That fixes their
// rounding, however many warps there are.
constexpr int kStrands = 16;
// The rows of the preconditioner that are multiplied at once.
constexpr int kPanelRows = 8;
// The most children that a node reports, and the most columns that it is sure of.
constexpr int kMostChildren = 16, kMostSure = 32;
// The dual of a row that is covered and may not be again. It puts the row's columns out of reach.
constexpr f32 kClosed = -1e4f;
// A column's mean level is summed over the first nodes, in units of 2^-12.
constexpr int kSampledNodes = 64;
constexpr f32 kSampleUnits = 4096.f;

// Costs and duals are in units of the temperature.
struct BeamJob {
  // The columns that some node can still take. Their rows are numbered within this level.
  Constant<i32> strand_start;  // Each strand's first column.
  Constant<i32> column_start;
  Constant<u16> column_rows;
  Constant<i32> side_start;  // The entries in side rows, which are at most one.
  Constant<u16> side_rows;
  Constant<f32> side_values;
  Constant<i32> edge_start;  // The edges of each column's spanning tree.
  Constant<i32> column_edges;
  Constant<f32> logits;  // The logarithm of a column's level while all duals are zero.
  // A column that thinning kept with this chance has its level divided by it.
  Constant<f32> kept_shares;
  Constant<u16> edge_rows;  // Two for each edge.
  // By row. The set rows come first, then the side rows, and then blank rows up to a whole panel.
  Constant<i32> row_ids;  // Its place among a node's duals.
  Constant<i32> row_start;
  Constant<i32> row_columns;
  Constant<f32> closed_duals;    // The dual once the row is covered.
  Constant<f32> surplus_logits;  // As `logits`, for covering the row once too often.
  Constant<f32> least_duals;
  Constant<f32> most_duals;
  Constant<f32> inverse;  // The preconditioner, panel after panel, each stored by columns.
  // By node.
  Constant<f32> side_rests;  // What the columns must still add to each side row.
  f32* duals;                // The start and then the result, with kClosed for a covered row.
  f32* scores;
  // The columns of the branching row with the highest levels. Spare places have -1 - the row's id.
  i32* children;
  f32* child_levels;
  i32* sure;        // The columns that hold nearly all of their rows, and then -1.
  i64* level_sums;  // By column.
  f32* scratch;     // For each block, as state.cuh divides it.
  i32 columns;
  i32 edges;
  i32 rows;
  i32 set_rows;
  i32 sides;
  i32 node_duals;  // How many duals a node has.
  i32 nodes;
  i32 first_group;
  i32 blocks;  // Each takes one group of nodes.
  i32 iterations;
  f32 pair_weight;  // The weight of the charge for fractional pairs of rows.
};
