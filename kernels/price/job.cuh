// What the passes over all columns are told. gpusa/backends/jobs.py reads these structs.
#pragma once
#include "common/column_tiles.cuh"

// The tiles that one block takes.
constexpr int kTilesPerBlock = 256;

struct PriceJob {
  ColumnTiles columns;
  const f32* duals;
  i64* slots;     // For each row, a few of its cheapest columns: the reduced cost above the column.
  u32* kept;      // A bit for each column whose reduced cost is within the limit.
  i64* negative;  // The sum of the negative reduced costs, in units of 2^-20.
  f32 limit;
  i32 slots_per_row;  // With zero slots, the pass only prunes.
  i32 first_column;
  u32 salt;
};

struct CompactJob {
  ColumnTiles columns;
  const i32* picks;  // Columns of the source, or -1 for one that only fills a tile.
  const i32* start;  // From here on: the target.
  u16* rows;
  const i32* side_start;
  i32* side_rows;
  f32* side_values;
  f32* costs;
  i32 first_pick;  // What the picks call the source's first column.
  i32 first_column;
  i32 count;
};
