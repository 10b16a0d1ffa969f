// The passes over all columns: pricing with selection and pruning, and compaction.
//
// A block takes a range of tiles, a warp one tile at a time and a thread one column, so each pass
// streams the columns once, in coalesced loads. The duals are few and stay in cache.
// gpusa/backends/reference/lp.py states the same in NumPy.
#pragma once
#include "common/random.cuh"
#include "price/job.cuh"

// Below this a reduced cost counts as this, so that it fits 32 bits in units of 2^-20.
constexpr f32 kMostReduced = 2047.f;
constexpr f32 kReducedUnits = 1048576.f;

// Selection is a tournament: a column enters one random slot of one of its rows, and the cheapest
// keeps it. That needs no sort, and no row's columns can crowd out another's. The minimum does not
// depend on the order of entry.
INLINE void compete(const PriceJob& job, const Tile& tile, int slot, int column, i32 reduced) {
  const u32 random = draw(job.salt, u32(column));
  const int entry = below(random, tile.depth + tile.side_depth * (tile.depth == 0));
  int row = job.columns.blank_row;
  if (entry < tile.depth) {
    row = read_only(tile.rows + entry * kTileColumns + slot);
  } else if (entry < tile.side_depth) {
    row = read_only(tile.side_rows + entry * kTileColumns + slot);
  }
  ASSERT(row <= job.columns.blank_row);
  const int place = below(random << 16, job.slots_per_row);
  lower_to(job.slots + i64(row) * job.slots_per_row + place, reduced * (1ll << 32) + column);
}

INLINE void run_price(const PriceJob& job, int block) {
  const int end = (block + 1) * kTilesPerBlock;
  i64 negative = 0;
  for (int index = block * kTilesPerBlock + warp(); index < end && index < job.columns.tiles;
       index += warps()) {
    const Tile tile(job.columns, index);
    u32 kept = 0;
    for (int slot = lane() * kPackWidth; slot < kTileColumns; slot += kLanes * kPackWidth) {
      const int j = index * kTileColumns + slot;
      const Reals reduced = tile.reduced(load_constant(job.columns.costs + j), slot,
                                         [&](const auto* rows) { return gather(job.duals, rows); });
      const u32 within = bits_of(reduced <= job.limit);
      kept |= within << slot;
      for (u32 bits = job.slots_per_row ? within : 0; bits; bits &= bits - 1) {
        const int k = lowest_bit(bits);
        const f32 clipped = lesser(greater(element(reduced, k), -kMostReduced), kMostReduced);
        const i32 whole = i32(clipped * kReducedUnits);
        negative += whole < 0 ? whole : 0;
        compete(job, tile, slot + k, job.first_column + j + k, whole);
      }
    }
    if (job.slots_per_row) continue;
    kept = lane_sum(kept);
    if (lane() == 0) job.kept[job.first_column / kTileColumns + index] = kept;
  }
  negative = lane_sum(negative);
  if (lane() == 0 && negative) add_to(job.negative, negative);
}

INLINE void run_compact(const CompactJob& job, int block) {
  const int end = (block + 1) * kTilesPerBlock * kTileColumns;
  for (int k = block * kTilesPerBlock * kTileColumns + thread(); k < end && k < job.count;
       k += threads()) {
    const int pick = read_only(job.picks + k) - job.first_pick,
              from = pick < 0 ? 0 : pick % kTileColumns;
    const int column = job.first_column + k, index = column / kTileColumns;
    ASSERT(pick < job.columns.tiles * kTileColumns);
    Tile tile(job.columns, pick < 0 ? 0 : pick / kTileColumns);
    if (pick < 0) tile.depth = tile.side_depth = 0;
    job.costs[column] = pick < 0 ? kNever : read_only(job.columns.costs + pick);

    const i64 first = read_only(job.start + index), side = read_only(job.side_start + index);
    const int depth = read_only(job.start + index + 1) - first;
    const int side_depth = read_only(job.side_start + index + 1) - side;
    ASSERT(tile.depth <= depth && tile.side_depth <= side_depth);
    for (int p = 0; p < depth; ++p) {
      job.rows[(first + p) * kTileColumns + column % kTileColumns] =
          p < tile.depth ? read_only(tile.rows + p * kTileColumns + from) : job.columns.blank_row;
    }
    for (int p = 0; p < side_depth; ++p) {
      const i64 to = (side + p) * kTileColumns + column % kTileColumns;
      const bool is_entry = p < tile.side_depth;
      job.side_rows[to] =
          is_entry ? read_only(tile.side_rows + p * kTileColumns + from) : job.columns.blank_row;
      job.side_values[to] = is_entry ? read_only(tile.side_values + p * kTileColumns + from) : 0;
    }
  }
}
