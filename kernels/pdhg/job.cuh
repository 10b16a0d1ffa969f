// What the LP kernel is told. gpusa/backends/jobs.py reads this struct: one plain field per line.
#pragma once
#include "common/column_tiles.cuh"

// The scratch memory has so many values for each column, and then for each row.
constexpr int kPdhgColumnWords = 3, kPdhgRowWords = 6;

struct PdhgJob {
  ColumnTiles columns;
  // By row, padded to whole tiles past the blank row.
  const f32* lower;
  const f32* upper;
  const f32* least_duals;  // The box that the duals stay in. It also gives them their signs.
  const f32* most_duals;
  f32* duals;  // The start, and then the result.
  f32* activity;
  f32* primal;  // The start, and then the result.
  f32* reduced;
  f32* scratch;
  i32* arrivals;  // Zero. If several blocks share the LP, they count themselves here.
  f32 weight;     // The duals' steps are so much longer, and the primal ones so much shorter.
  i32 rows;
  i32 iterations;
  // This launch makes the iterations from the first of these up to the second. The scratch memory
  // carries a round from one launch to the next.
  i32 iteration_from;
  i32 iteration_to;
};
