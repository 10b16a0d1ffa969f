// A model's columns in the tiles of kernels/common/column_tiles.cuh, ordered by length.
#pragma once
#include "core/model.h"

namespace gpusa {

struct ColumnTiles {
  Indices order;  // The model's column at each position.
  Indices start = {0}, side_start = {0}, side_rows;
  std::vector<uint16_t> rows;
  Floats side_values, costs;
  Reals row_scales;  // What each row is divided by.
  // By row, padded to whole tiles past the blank row: the two sides, and then the five facts of
  // kernels/sift/state.cuh.
  Floats row_arrays;
};

// Costs are divided by `unit`.
ColumnTiles tile_columns(const Model& model, double unit);

// In the kernels' units, within what each row allows.
Floats scaled_duals(const Model& model, const ColumnTiles& tiles, double unit, const double* duals);

// For compacting the columns at these positions, in one array: they, padded with -1 to whole tiles,
// and then the new tiles' `start` and `side_start`.
Indices plan_compaction(std::span<const int32_t> positions, std::span<const int32_t> start,
                        std::span<const int32_t> side_start);

// The positions of the set bits, with one word for each tile.
Indices marked_positions(std::span<const uint32_t> words);

}  // namespace gpusa
