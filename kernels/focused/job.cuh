// What the kernel is told. gpusa/backends/jobs.py reads this struct: one plain field per line.
#pragma once
#include "common/constant.cuh"

struct FocusedJob {
  // The working set. Rows are ordered: exclusive (exactly once), then covering (at least once).
  Constant<i32> column_start;
  Constant<u16> column_rows;
  Constant<i32> energies;  // Scaled reduced costs, which steer the chain.
  // An exclusive row with a column of its own (its reserve) may stay open in a solution: the host
  // adds that column. So a cost here is the true one, scaled, less the reserves that it replaces.
  Constant<i64> costs;
  Constant<i32> reserved_rows;  // How many of each column's rows have a reserve.
  Constant<i32> base_weights;
  Constant<i32> row_works;    // The work of a move from each row, and then from each group.
  Constant<i32> side_values;  // Each column's entries in all side rows. Activities fit 29 bits.
  Constant<f32> side_units;   // One over each side row's mean entry.
  // For each limit of a side row (see sides.cuh): its value, its most weight, its true price, and
  // its first group of columns that would help.
  Constant<i32> side_limits;
  Constant<f32> side_caps;
  Constant<f32> side_prices;
  Constant<i32> side_groups;
  // Each row's candidates and then each group's, in tiles that interleave one column per lane (see
  // gpusa/native/anneal/tiles.h).
  Constant<i32> row_tiles;
  Constant<i32> tile_start;
  Constant<u16> tile_rows;
  Constant<i32> tile_columns;
  Constant<i32> tile_energies;
  Constant<u32> live;
  Constant<i32> noise;
  Constant<i32> start_columns;
  // The next four arrays have a stretch for each chain.
  Constant<i32> settings;
  i32* states;
  i64* records;
  i32* solutions;
  i64* best;  // The least record key of all chains.
  i32 rows;
  i32 exclusive_rows;
  i32 required_rows;     // The rows without a reserve.
  i32 sides;             // A multiple of eight.
  f32 most_side_energy;  // The most that one side row adds to a score.
  i32 depth;             // The most rows in one column.
  i32 weight_cap;
  i32 start_count;
  i32 cooling;  // The share of the starting temperature that is left, in 1/65536.
  i32 state_words;
  i32 first_chain;
  i32 chains;
  // A step is bounded by counted work, so that all chains take about as long. These count moves of
  // `move_work` each, and zero starts the chains afresh.
  i32 move_work;
  i32 move_from;
  i32 move_to;
  u32 seed;
};
