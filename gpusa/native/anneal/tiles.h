// The candidates of each row, laid out for the scoring loop.
//
// A tile holds `width` columns through one row, one per lane. Entry p of all lanes is adjacent,
// so a warp's or a vector's read is one coalesced load. The row itself is left out, as it scores
// the same for all. Groups of columns follow the rows, with no row left out. Short columns are
// padded with the blank cell, and empty lanes with a column past the last, which is never live.
#pragma once
#include <span>

#include "core/support.h"

namespace gpusa {

struct TileSource {
  std::span<const int32_t> column_start;
  std::span<const uint16_t> column_rows;
  std::span<const int32_t> energies, group_start, group_columns;
  std::span<const bool> live;
  int rows;
};

struct Tiles {
  Indices row_tiles = {0}, tile_start = {0}, columns, energies;
  std::vector<uint16_t> rows;
};

Tiles make_tiles(const TileSource& source, int width);

}  // namespace gpusa
