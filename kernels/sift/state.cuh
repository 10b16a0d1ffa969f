// The memory of one LP, and what a block's threads do together on lists in it.
// The host learns the places and sizes from SiftMemory too.
#pragma once
#include "common/bits.cuh"
#include "common/row_kinds.cuh"
#include "pdhg/job.cuh"
#include "sift/job.cuh"

// What comes next. With the passes outside, the host prices before kRenew, and compacts and
// iterates before kJudge.
enum Phase { kBeginRound, kRenew, kJudge, kShrink, kEnded, kGaveUp };

constexpr double kCostUnits = 1048576.;
constexpr int kMostWarps = 32;
// The most columns that pricing finds for each open row.
constexpr int kMostSlotsPerRow = 24;
// Stands in for an infinite side or dual, far from where floats overflow.
constexpr f32 kFar = 1e9f;
// A limit that admits every column.
constexpr f32 kAnyColumn = 1e20f;

// A term of a sum whose order cannot matter.
INLINE i64 in_units(double cost) {
  return i64((cost > 6e7 ? 6e7 : (cost < -6e7 ? -6e7 : cost)) * kCostUnits);
}

// An integer that sorts as the float does.
INLINE i32 key_of(f32 value) {
  const i32 bits = bits_in(value);
  return bits ^ (bits >> 31 & 0x7fffffff);
}
INLINE f32 value_of(i32 key) { return float_in(key ^ (key >> 31 & 0x7fffffff)); }

struct SiftMemory {
  const SiftJob& job;

  INLINE int row_count() const { return job.columns.blank_row; }
  INLINE int tiles() const { return job.capacity / kTileColumns; }

  // By row: the duals that its sides and prices allow, the least and the most that other columns
  // can add to it (far, if its side is soft), and its kind.
  INLINE f32 least_dual(int row) const { return job.row_facts[row]; }
  INLINE f32 most_dual(int row) const { return job.row_facts[job.rows + row]; }
  INLINE f32 least_added(int row) const { return job.row_facts[2 * job.rows + row]; }
  INLINE f32 most_added(int row) const { return job.row_facts[3 * job.rows + row]; }
  INLINE int kind(int row) const { return int(job.row_facts[4 * job.rows + row]); }

  // The state. The sides are what the taken columns have left.
  INLINE f32* lower() const { return (f32*)((SiftProgress*)job.state + 1); }
  INLINE f32* upper() const { return lower() + job.rows; }
  INLINE f32* duals() const { return upper() + job.rows; }
  INLINE f32* priced_duals() const { return duals() + job.rows; }
  INLINE f32* radii() const { return priced_duals() + job.rows; }
  INLINE u32* taken() const { return (u32*)(radii() + job.rows); }  // A bit for each position.
  INLINE u32* barred() const { return taken() + job.columns.tiles; }
  INLINE i32* positions() const { return (i32*)barred() + job.columns.tiles; }
  INLINE f32* primal() const { return (f32*)positions() + job.capacity; }
  INLINE f32* reduced() const { return primal() + job.capacity; }
  INLINE i32* state_end() const { return (i32*)reduced() + job.capacity; }
  INLINE bool is_shut(int row) const { return kind(row) <= kPacking && upper()[row] < 0.5f; }

  // What the passes read and write.
  enum RowArray { kLower, kUpper, kLeastDuals, kMostDuals, kDuals, kActivity, kRowArrays };
  enum ColumnArray { kPrimal, kReduced, kCosts, kColumnArrays };
  INLINE f32* of_round(RowArray array) const { return job.reals + array * job.rows; }
  INLINE f32* of_round(ColumnArray array) const {
    return of_round(kRowArrays) + array * job.capacity;
  }
  INLINE f32* reals_end() const {
    return of_round(kColumnArrays) + kPdhgColumnWords * job.capacity + kPdhgRowWords * job.rows;
  }
  INLINE i64* negative() const { return job.slots + kMostWarps; }
  INLINE i64* slots() const { return negative() + 1; }
  INLINE i64* slots_end() const { return slots() + kMostSlotsPerRow * job.rows; }
  INLINE i32* arrivals() const { return job.integers; }
  INLINE i32* picks() const { return job.integers + 8; }
  INLINE i32* working_start() const { return picks() + job.capacity; }
  INLINE i32* working_side_start() const { return working_start() + tiles() + 1; }
  INLINE ColumnTiles working(int count) const {
    return {working_start(),         job.working_rows, working_side_start(), job.working_side_rows,
            job.working_side_values, of_round(kCosts), words_for(count),     row_count()};
  }

  // Lists that live for one phase.
  INLINE i32* keys() const { return working_side_start() + tiles() + 1; }
  INLINE i32* list(int number) const { return keys() + (1 + number) * job.capacity; }  // 0 to 2.
  INLINE u32* marks() const { return (u32*)list(3); }
  INLINE i32* first_places() const { return list(3) + job.columns.tiles; }
  INLINE i32* thread_counts() const { return first_places() + job.columns.tiles; }
  INLINE i32* integers_end() const { return thread_counts() + 32 * kMostWarps; }

  template <class Visit>
  INLINE static void for_each(int count, Visit visit) {
    ROLLED for (int k = thread(); k < count; k += threads()) visit(k);
  }

  // Every thread gets the sum of all threads' values. It is a barrier, too.
  INLINE i64 block_sum(i64 own) const {
    if (kLanes == 1) return own;
    own = lane_sum(own);
    if (lane() == 0) job.slots[warp()] = own;
    sync_block();
    i64 sum = 0;
    ROLLED for (int each = 0; each < warps(); ++each) sum += job.slots[each];
    sync_block();
    return sum;
  }

  // Lays items of the given sizes end to end: calls `place(item, first)`, and returns their total.
  template <class Size, class Place>
  INLINE int lay_out(int count, Size size, Place place) const {
    const int each = (count + threads() - 1) / threads(), from = each * thread();
    const int to = from + each < count ? from + each : count;
    int first = 0, own = 0, total = 0;
    if (kLanes > 1) {
      sync_block();
      ROLLED for (int item = from; item < to; ++item) own += size(item);
      thread_counts()[thread()] = own;
      if (own = lane_sum(own); lane() == 0) job.slots[warp()] = own;
      sync_block();
      ROLLED for (int other = 0; other < warps(); ++other) total += int(job.slots[other]),
          first += other < warp() ? int(job.slots[other]) : 0;
      ROLLED for (int other = thread() - lane(); other < thread(); ++other) first +=
          thread_counts()[other];
    }
    ROLLED for (int item = from; item < to; ++item) {
      const int length = size(item);
      if (length) place(item, first);
      first += length;
    }
    sync_block();
    return kLanes > 1 ? total : first;
  }

  // By bisection: the greatest multiple of 256 that at most `rank` of the keys are below.
  INLINE i32 key_at_rank(int count, int rank) const {
    const i32* const all = keys();
    u32 found = 0;
    ROLLED for (u32 bit = 1u << 31; bit >= 256; bit /= 2) {
      const i32 trial = i32((found | bit) ^ 1u << 31);
      int below = 0;
      for_each(count, [&](int k) { below += all[k] < trial; });
      if (block_sum(below) <= rank) found |= bit;
    }
    return i32(found ^ 1u << 31);
  }
};
