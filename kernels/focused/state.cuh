// The state of a focused chain and the two ways to change it: insert and eject a column.
// `kGeneral` adds covering and side rows; without it their code is compiled away.
#pragma once
#include "focused/sides.cuh"

constexpr int kTileWidth = kLanes * kPackWidth;

// Values that all lanes hold alike, in registers. They are saved with the state between launches.
struct FocusedTotals {
  i64 cost;
  i64 work;
  u32 moves;
  i32 open_count;
  i32 stranded;  // Open rows that have no reserve column.
  i32 ejected_count;
};

template <bool kGeneral>
struct FocusedState {
  const FocusedJob& job;
  FocusedTotals totals;
  Cell* cells;     // The rows, and a blank cell that pads tiles.
  SideRows sides;  // Takes no memory in a problem without side rows.
  u32* open;       // The uncovered rows.
  i32* ejected;    // The columns that the last move ejected.
  i32* scratch;    // Up to three packs per row of a candidate, for scoring.

  INLINE FocusedState(const FocusedJob& job, i32* memory)
      : job(job),
        totals(*(FocusedTotals*)memory),
        cells((Cell*)((FocusedTotals*)memory + 1)),
        sides(job, (i32*)(cells + job.rows + 1)) {
    if (has_sides()) sides.totals = sides.saved_totals();
    open = has_sides() ? (u32*)sides.end() : (u32*)(cells + job.rows + 1);
    ejected = (i32*)open + words_for(job.rows);
    scratch = ejected + job.depth + 1;
  }

  // Where the chain's memory ends on a device whose tiles are so wide.
  INLINE i32* end(int tile_width) const {
    const int packs = job.exclusive_rows == job.rows ? 1 : (job.sides ? 3 : 2);
    return scratch + packs * job.depth * tile_width;
  }

  INLINE bool has_sides() const { return kGeneral && job.sides > 0; }

  // A row that the chosen column alone covers, or -1.
  INLINE int sole_row(int column) const {
    for (int k = job.column_start[column]; k < job.column_start[column + 1]; ++k)
      if (cells[job.column_rows[k]].count == 1) return job.column_rows[k];
    return -1;
  }

  // Writes a chosen column's gain to the rows it alone covers. True if it is worth keeping.
  INLINE bool refresh_gain(int column) {
    const int from = job.column_start[column] + lane(), to = job.column_start[column + 1];
    i32 weight = 0;
    bool alone_somewhere = false;
    for (int k = from; k < to; k += kLanes) {
      const Cell& cell = cells[job.column_rows[k]];
      const bool alone = !kGeneral || cell.count == 1;
      weight += alone ? cell.weight : 0;
      alone_somewhere |= alone;
    }
    const i32 gain = lane_sum(weight) - job.energies[column];
    // Shared rows get the value too: scoring ignores it there, and the loop needs no branch.
    for (int k = from; k < to; k += kLanes) cells[job.column_rows[k]].gain = gain;
    sync_lanes();
    return !kGeneral || (first_lane(alone_somewhere) >= 0 && gain >= 0);
  }

  // After many weights changed. Each lane takes the columns whose first sole row is its own.
  INLINE void refresh_all_gains() {
    sync_lanes();
    for (int row = lane(); row < job.rows; row += kLanes) {
      if (cells[row].count != 1) continue;
      const int column = cells[row].owner - 1, to = job.column_start[column + 1];
      int from = job.column_start[column];
      while (kGeneral && cells[job.column_rows[from]].count != 1) ++from;
      if (job.column_rows[from] != row) continue;
      i32 gain = -job.energies[column];
      for (int k = from; k < to; ++k) {
        const Cell& cell = cells[job.column_rows[k]];
        gain += !kGeneral || cell.count == 1 ? cell.weight : 0;
      }
      for (int k = from; k < to; ++k) {
        Cell& cell = cells[job.column_rows[k]];
        if (!kGeneral || cell.count == 1) cell.gain = gain;
      }
    }
    sync_lanes();
  }

  // Adds (+1) or removes (-1) a column's cover, cost and side activity.
  INLINE void count_column(int column, int sign) {
    sync_lanes();
    const int from = job.column_start[column], to = job.column_start[column + 1];
    i32 toggled = 0;
    for (int k = from + lane(); k < to; k += kLanes) {
      const int row = job.column_rows[k];
      Cell& cell = cells[row];
      cell.owner ^= column + 1;
      cell.count += sign;
      ASSERT(cell.count >= 0 && (cell.count <= 1 || row >= job.exclusive_rows));
      if (kGeneral && cell.count != (sign > 0)) continue;
      cell.gain = 0;
      toggle_bit(open, row);
      ++toggled;
    }
    if (has_sides()) sides.count_column(column, sign);
    const i32 rows = kGeneral ? lane_sum(toggled) : to - from;
    totals.open_count -= sign * rows;
    totals.stranded -= sign * (rows - job.reserved_rows[column]);
    totals.cost += sign * job.costs[column];
    sync_lanes();
  }

  INLINE void eject(int column) {
    count_column(column, -1);
    if (totals.ejected_count <= job.depth) {
      if (lane() == 0) ejected[totals.ejected_count] = column;
      ++totals.ejected_count;
    }
    if (kGeneral) refresh_heirs(column);
  }

  // The columns that are left as sole owners of an ejected column's rows.
  INLINE void refresh_heirs(int column) {
    int refreshed = -1;
    for (int k = job.column_start[column]; k < job.column_start[column + 1]; ++k) {
      const Cell& cell = cells[job.column_rows[k]];
      if (cell.count == 1 && cell.owner - 1 != refreshed) refresh_gain(refreshed = cell.owner - 1);
    }
  }

  // Ejects the columns it clashes with, and those that it makes not worth keeping.
  // Without side rows it covers an open row, so every chosen column is some row's sole owner.
  INLINE void insert(int column) {
    if (has_sides() && sides.is_full()) return;
    const int from = job.column_start[column], to = job.column_start[column + 1];
    // Each lane watches a row, so one ballot finds the next clash.
    for (int first = from; first < to; first += kLanes) {
      const int row = first + lane() < to ? job.column_rows[first + lane()] : job.rows;
      const bool is_exclusive = !kGeneral || row < job.exclusive_rows;
      for (int at; (at = first_lane(is_exclusive && cells[row].count)) >= 0;)
        eject(cells[kLanes == 1 ? row : job.column_rows[first + at]].owner - 1);
    }
    count_column(column, +1);
    refresh_gain(column);
    for (int k = from; kGeneral && k < to; ++k) {
      const Cell& cell = cells[job.column_rows[k]];
      if (cell.count != 2) continue;
      const int other = (cell.owner ^ (column + 1)) - 1;
      if (!refresh_gain(other)) eject(other);
    }
  }
};
