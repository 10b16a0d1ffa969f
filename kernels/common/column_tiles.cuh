// Columns as the LP kernels read them. gpusa/native/lp/column_tiles.cpp lays them out.
#pragma once
#include "common/types.cuh"

// A tile holds 32 columns of like length. Entry p of all 32 is adjacent, so a warp or a vector
// reads it in one coalesced load. Short columns are padded with the blank row, whose dual is zero.
constexpr int kTileColumns = 32;
// The cost of a column that only fills a tile.
constexpr f32 kNever = 1e30f;

struct ColumnTiles {
  const i32* start;  // Each tile's first entry, in units of 32.
  const u16* rows;   // The entries of one.
  const i32* side_start;
  const i32* side_rows;  // The others, scaled to at most one.
  const f32* side_values;
  const f32* costs;
  i32 tiles;
  i32 blank_row;
};

// One tile's entries, from the point of view of its first column.
struct Tile {
  const u16* rows;
  const i32* side_rows;
  const f32* side_values;
  int depth, side_depth;

  INLINE Tile(const ColumnTiles& columns, int tile) {
    const i64 first = read_only(columns.start + tile), side = read_only(columns.side_start + tile);
    rows = columns.rows + first * kTileColumns;
    side_rows = columns.side_rows + side * kTileColumns;
    side_values = columns.side_values + side * kTileColumns;
    depth = read_only(columns.start + tile + 1) - first;
    side_depth = read_only(columns.side_start + tile + 1) - side;
  }

  // Subtracts in the order of the entries on every backend, which keeps their bits equal.
  // `duals_at` takes the address of a pack's rows.
  template <class DualsAt>
  INLINE Reals reduced(Reals cost, int slot, DualsAt duals_at) const {
    // A dual's address comes from a load of its own, so several are asked for together.
    for (int first = 0; first < depth; first += kLoadsInFlight) {
      Reals duals[kLoadsInFlight];
      UNROLL(kLoadsInFlight)
      for (int k = 0; k < kLoadsInFlight; ++k)
        duals[k] = duals_at(rows + (first + k < depth ? first + k : first) * kTileColumns + slot);
      UNROLL(kLoadsInFlight)
      for (int k = 0; k < kLoadsInFlight; ++k)
        if (first + k < depth) cost -= duals[k];
    }
    for (int p = 0; p < side_depth; ++p) {
      const int entry = p * kTileColumns + slot;
      cost -= load_constant(side_values + entry) * duals_at(side_rows + entry);
    }
    return cost;
  }
};
