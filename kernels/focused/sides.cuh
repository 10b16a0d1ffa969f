// A focused chain's side rows. Each has an activity and a weight for each direction, and the energy
// holds weight x violation. The LP's duals are in the columns' energies already, so a weight is
// what the chain has added to its dual, up to the row's true price.
#pragma once
#include "common/chain.cuh"
#include "focused/job.cuh"

// Rows are scaled so that a mean entry is about 2^20, and a weight is the energy of that much.
constexpr int kEntryShift = 20;
// Keep every product and every score from overflowing.
constexpr i64 kMostViolation = 1ll << 36;
constexpr i64 kMostSideSaving = 1 << 28;
// The list of chosen columns has this many places beyond one for each set row.
constexpr int kSparePlaces = 32;

enum Direction { kUnder, kOver };

struct SideRow {
  i64 activity;
  i64 change;  // What the move that is being scored would add; else zero.
  i64 lower;
  i64 upper;
  i32 weights[2];

  INLINE i64 energy(i64 at) const {
    const i64 over = at - upper, violation = over > 0 ? over : lower - at;
    if (violation <= 0) return 0;
    const i64 counted = violation < kMostViolation ? violation : kMostViolation;
    return counted * (over > 0 ? weights[kOver] : weights[kUnder]) >> kEntryShift;
  }
  INLINE bool is_violated() const { return activity < lower || activity > upper; }
  INLINE Direction direction() const { return activity > upper ? kOver : kUnder; }
};

// Sums over the side rows. All lanes hold them alike, in registers.
struct SideTotals {
  i64 energy;
  i32 broken;  // Those beyond a hard limit.
  i32 urgent;  // Those that are violated, and whose weight has not reached their price.
  i32 chosen_count;
  i32 newest;  // The column that was inserted last.
};

struct SideRows {
  const FocusedJob& job;
  SideTotals totals;
  SideRow* rows;
  u32* urgent;
  i32* chosen;  // A column may be chosen for a side row alone, so the cells do not name them all.

  INLINE SideRows(const FocusedJob& job, i32* memory) : job(job) {
    rows = (SideRow*)((SideTotals*)memory + 1);
    urgent = (u32*)(rows + job.sides);
    chosen = (i32*)urgent + words_for(job.sides);
  }
  INLINE SideTotals& saved_totals() const { return ((SideTotals*)rows)[-1]; }
  INLINE i32* end() const { return chosen + job.rows + kSparePlaces; }
  INLINE bool is_full() const { return totals.chosen_count == job.rows + kSparePlaces; }

  INLINE static i32 bounded(i64 saving) {
    return i32(saving > kMostSideSaving ? kMostSideSaving
                                        : (saving < -kMostSideSaving ? -kMostSideSaving : saving));
  }

  // Adds (+1) or removes (-1) a row's part of a lane's sums.
  INLINE void account(int side, int sign, SideTotals& sums) const {
    const SideRow& row = rows[side];
    if (!row.is_violated()) return;
    const int at = 2 * side + row.direction();
    const bool is_urgent = row.weights[row.direction()] < job.side_caps[at];
    sums.energy += sign * row.energy(row.activity);
    sums.broken += sign * (job.side_caps[at] > job.weight_cap);
    sums.urgent += sign * is_urgent;
    if (is_urgent) toggle_bit(urgent, side);
  }
  INLINE void add_up(const SideTotals& sums) {
    totals.energy += lane_sum(sums.energy);
    totals.broken += lane_sum(sums.broken);
    totals.urgent += lane_sum(sums.urgent);
    sync_lanes();
  }

  INLINE i32 capped(int at, i64 weight) const {
    const i32 cap = job.side_caps[at] < job.weight_cap ? job.side_caps[at] : job.weight_cap;
    return weight < cap ? i32(weight) : cap;
  }

  INLINE void begin(i32 first_weight) {
    totals = {0, 0, 0, 0, -1};
    for (int word = lane(); word < words_for(job.sides); word += kLanes) urgent[word] = 0;
    sync_lanes();
    SideTotals sums = {};
    for (int side = lane(); side < job.sides; side += kLanes) {
      const int at = 2 * side;
      rows[side] = {0,
                    0,
                    job.side_limits[at],
                    job.side_limits[at + 1],
                    {capped(at, first_weight), capped(at + 1, first_weight)}};
      account(side, +1, sums);
    }
    add_up(sums);
  }

  // Its place in the list, or -1.
  INLINE int place_of(int column) const {
    int place = -1;
    for (int k = lane(); k < totals.chosen_count; k += kLanes)
      place = chosen[k] == column ? k : place;
    return int(lane_max(place));
  }

  INLINE void count_column(int column, int sign) {
    SideTotals sums = {};
    for (int k = job.side_start[column] + lane(); k < job.side_start[column + 1]; k += kLanes) {
      const int side = job.side_rows[k];
      account(side, -1, sums);
      rows[side].activity += sign * i64(job.side_values[k]);
      account(side, +1, sums);
    }
    const int place = sign > 0 ? totals.chosen_count : place_of(column);
    add_up(sums);
    totals.chosen_count += sign;
    if (lane() == 0) chosen[place] = sign > 0 ? column : chosen[totals.chosen_count];
    if (sign > 0) totals.newest = column;
  }

  INLINE void raise_weight(int side, i32 increment, i32 growth) {
    sync_lanes();
    SideTotals sums = {};
    if (lane() == 0) {
      const Direction direction = rows[side].direction();
      const i64 weight = rows[side].weights[direction];
      account(side, -1, sums);
      rows[side].weights[direction] =
          capped(2 * side + direction, weight + increment + (weight * growth >> 10));
      account(side, +1, sums);
    }
    add_up(sums);
  }

  // A row that is being paid for keeps its price, so no total changes.
  INLINE void relax_weights(i32 decay) {
    for (int side = lane(); side < job.sides; side += kLanes) {
      SideRow& row = rows[side];
      for (int direction = kUnder; direction <= kOver; ++direction)
        if (!row.is_violated() || direction != row.direction())
          row.weights[direction] = i32(i64(row.weights[direction]) * decay >> 10);
    }
  }

  // The true cost of the violations.
  INLINE i64 charges() const {
    i64 sum = 0;
    for (int side = lane(); side < job.sides; side += kLanes) {
      const SideRow& row = rows[side];
      sum += charge(row.lower - row.activity, job.side_prices[2 * side + kUnder]) +
             charge(row.activity - row.upper, job.side_prices[2 * side + kOver]);
    }
    return lane_sum(sum);
  }

  // The energy that ejecting a column alone would save. One lane computes it.
  INLINE i32 ejection_saving(int column) const {
    i64 saving = 0;
    for (int k = job.side_start[column]; k < job.side_start[column + 1]; ++k) {
      const SideRow& row = rows[job.side_rows[k]];
      saving += row.energy(row.activity) - row.energy(row.activity - job.side_values[k]);
    }
    return bounded(saving);
  }

  // The energy saved by inserting a column and ejecting others. The lanes share each one's entries.
  // `ejected` has `count` values of column + 1 or zero, `stride` apart.
  INLINE i32 exchange_saving(int column, const i32* ejected, int count, int stride) const {
    const auto for_entries = [&](auto visit) {
      for (int p = -1; p < count; ++p) {
        const int each = p < 0 ? column : ejected[p * stride] - 1;
        if (each < 0) continue;
        for (int k = job.side_start[each] + lane(); k < job.side_start[each + 1]; k += kLanes)
          visit(rows[job.side_rows[k]], p < 0 ? job.side_values[k] : -job.side_values[k]);
        sync_lanes();
      }
    };
    i64 saving = 0;
    sync_lanes();
    for_entries([](SideRow& row, i32 value) { row.change += value; });
    for_entries([&](SideRow& row, i32) {
      if (row.change) saving += row.energy(row.activity) - row.energy(row.activity + row.change);
      row.change = 0;
    });
    sync_lanes();
    return bounded(lane_sum(saving));
  }
};
