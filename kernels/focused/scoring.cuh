// The inner loop of the focused annealer: score every candidate for one open row.
#pragma once
#include "focused/state.cuh"

// Candidates of this mean length are screened before they are scored.
constexpr int kScreenedDepth = 10;
// The rows that screening looks at between two checks.
constexpr int kProbes = 4;
// Screening pays if the candidates have this many entries for each row.
constexpr int kScreenedEntriesPerRow = 4;

// Visits the cells of a pack's rows in order. A cell's address comes from a load of its own, so a
// few are asked for together, and not each after the work on the last.
template <class Visit>
INLINE void for_cells(const Cell* cells, const u16* rows, int depth, Visit visit) {
  for (int first = 0; first < depth; first += kLoadsInFlight) {
    CellPack batch[kLoadsInFlight];
    UNROLL(kLoadsInFlight)
    for (int k = 0; k < kLoadsInFlight; ++k)
      batch[k] = gather_cells(cells, rows + (first + k < depth ? first + k : first) * kTileWidth);
    UNROLL(kLoadsInFlight)
    for (int k = 0; k < kLoadsInFlight; ++k)
      if (first + k < depth) visit(first + k, batch[k]);
  }
}

// The energy saved by inserting each column of a pack, when all rows are exclusive:
// the weights of its rows, less the gain of each distinct column it ejects.
// With `kMarks`, `owners` then names each of those once.
template <bool kMarks>
INLINE Pack saving_on_partition(const Cell* cells, const u16* rows, int depth, i32* owners) {
  Pack saving = splat(0);
  for_cells(cells, rows, depth, [&](int p, const CellPack& cell) {
    Pack seen = splat(0);
    for (int q = 0; q < p; ++q) seen |= load_pack(owners + q * kTileWidth) == cell.owner;
    store_pack(owners + p * kTileWidth, kMarks ? (seen ? splat(0) : cell.owner) : cell.owner);
    saving += cell.weight - (seen ? splat(0) : cell.gain);
  });
  return saving;
}

// The most that one row can add to a saving.
INLINE i32 most_per_row(const Cell* cells, int rows) {
  i32 most = 0;
  for (int row = lane(); row < rows; row += kLanes) {
    const i32 added = cells[row].weight - (cells[row].gain < 0 ? cells[row].gain : 0);
    most = added > most ? added : most;
  }
  sync_lanes();  // The move goes on to raise a weight that was read here.
  return i32(lane_max(most));
}

// Whether saving_on_partition can reach `needed`. A long column mostly meets several owners within
// its first few rows, and then the others cannot make up for them. Owners are told apart by their
// low bits alone, and one that may have been met before is charged nothing.
INLINE bool may_save(Pack needed, const Cell* cells, const u16* rows, int depth, i32 most_per_row) {
  Pack met = splat(0);
  for (int done = 0; done < depth;) {
    const int count = depth - done < kProbes ? depth - done : kProbes;
    for_cells(cells, rows + done * kTileWidth, count, [&](int, const CellPack& cell) {
      const Pack bit = splat(1) << (cell.owner & 31);
      needed -= cell.weight - (((met & bit) == 0) | (cell.gain < 0) ? cell.gain : splat(0));
      met |= bit;
    });
    done += count;
    if (!any_of(needed <= (depth - done) * most_per_row)) return false;
  }
  return true;
}

// What taking over rows from one owner saves. `taken` holds twice their weight, plus one if any
// is exclusive. Then the owner has to go; otherwise it goes only if that pays.
INLINE Pack owner_goes(Pack taken, Pack gain) {
  return ((taken & 1) != 0) | (((taken >> 1) > gain) & (taken != 0));
}
INLINE Pack takeover_saving(Pack taken, Pack gain) {
  return owner_goes(taken, gain) ? (taken >> 1) - gain : splat(0);
}

// As saving_on_partition, with covering rows, where an overlap need not eject.
// If there are `marks`, they then name each owner that goes, once.
INLINE Pack saving_with_covers(const Cell* cells, const u16* rows, int depth, int exclusive_rows,
                               i32* owners, i32* takings, i32* marks) {
  Pack saving = splat(0);
  for_cells(cells, rows, depth, [&](int p, const CellPack& cell) {
    const Pack shared = cell.count > 1;
    const Pack owner = shared ? splat(0) : cell.owner, gain = shared ? splat(0) : cell.gain;
    Pack before = splat(0);
    for (int q = 0; q < p; ++q) {
      const Pack same = load_pack(owners + q * kTileWidth) == owner;
      before = same ? load_pack(takings + q * kTileWidth) : before;
    }
    const Pack exclusive = (load_constant(rows + p * kTileWidth) < exclusive_rows) & 1;
    const Pack taken = (before + (shared ? splat(0) : cell.weight * 2)) | exclusive;
    store_pack(owners + p * kTileWidth, owner);
    store_pack(takings + p * kTileWidth, taken);
    saving += takeover_saving(taken, gain) - takeover_saving(before, gain);
    if (!marks) return;
    const Pack is_new = (owner_goes(taken, gain) != 0) & (owner_goes(before, gain) == 0);
    store_pack(marks + p * kTileWidth, is_new ? owner : splat(0));
  });
  return saving;
}

// The noise that makes the best score a heat-bath draw.
INLINE Pack noise_of(const FocusedJob& job, u32 key, Pack column, i32 temperature) {
  const Pack quantile = Pack(draw(key, BitPack(column)) >> kNoiseIndexShift);
  return temperature * look_up(job.noise.data, quantile) >> kNoiseShift;
}

// Adds the side rows' exact saving to the scores of a tile, from the most promising down, while one
// could still beat `best`. No move saves more than all their energy, so few need this.
template <class IsAllowed>
INLINE i64 best_with_sides(const SideRows& sides, Pack score, Pack column, const i32* marks,
                           int depth, bool may_be_chosen, i64 best, IsAllowed is_allowed) {
  const i32 most_saving = SideRows::bounded(sides.totals.energy);
  for (i64 last = -kNoChoice;;) {
    i64 own = best;
    int slot = -1;
    for (int k = 0; k < kPackWidth; ++k) {
      const i64 promise = choice_key(element(score, k) + most_saving, element(column, k));
      if (promise > own && promise < last && is_allowed(element(column, k)))
        own = promise, slot = lane() * kPackWidth + k;
    }
    last = lane_max(own);
    if (last == best) return best;
    slot = int(lane_max(own == last ? slot : -1));
    const int candidate = choice_column(last);
    const i32 saving = sides.exchange_saving(candidate, marks + slot, depth, kTileWidth);
    const i64 choice = choice_key(choice_score(last) - most_saving + saving, candidate);
    if (choice > best && !(may_be_chosen && sides.place_of(candidate) >= 0)) best = choice;
  }
}

// A heat-bath draw among the live columns through a row, or of a group that follows the rows: the
// key of the best score after Gumbel noise. The first `banned` that the last move ejected sit out.
template <bool kGeneral>
INLINE i64 choose_column(const FocusedState<kGeneral>& state, int row, u32 key, i32 temperature,
                         int banned) {
  const FocusedJob& job = state.job;
  const int slot = lane() * kPackWidth, area = job.depth * kTileWidth;
  const bool has_covers = kGeneral && job.exclusive_rows < job.rows, has_sides = state.has_sides();
  const i32 most_noise = temperature * job.noise[kNoiseSize - 1] >> kNoiseShift;
  const i32 most_added =
      most_noise + (has_sides ? SideRows::bounded(state.sides.totals.energy) : 0);
  i32 *const owners = state.scratch + slot, *const marks =
                                                state.scratch + (has_covers ? 2 * area : 0);
  const int first = job.row_tiles[row], end = job.row_tiles[row + 1];
  const int depths = job.tile_start[end] - job.tile_start[first];
  const bool screens = !has_covers && depths >= kScreenedDepth * (end - first) &&
                       depths * kTileWidth >= kScreenedEntriesPerRow * job.rows;
  const i32 most = screens ? most_per_row(state.cells, job.rows) : 0;
  const auto is_allowed = [&](int candidate) {
    bool allowed = has_bit(job.live, candidate);
    for (int e = 0; e < banned; ++e) allowed &= state.ejected[e] != candidate;
    return allowed;
  };
  // The lanes score side rows together, so with those none may leave a tile alone.
  const auto goes_on = [&](bool holds) { return has_sides ? first_lane(holds) >= 0 : holds; };
  i64 best = kNoChoice;
  for (int tile = first; tile < end; ++tile) {
    const u16* rows = job.tile_rows + i64(job.tile_start[tile]) * kTileWidth + slot;
    const int depth = job.tile_start[tile + 1] - job.tile_start[tile];
    Pack score = -load_constant(job.tile_energies + tile * kTileWidth + slot);
    if (screens) {
      best = lane_max(best);  // So that whole warps turn away together.
      const bool passes = best == kNoChoice || may_save(choice_score(best) - most_added - score,
                                                        state.cells, rows, depth, most);
      if (!goes_on(passes)) continue;
    }
    if (has_covers) {
      score += saving_with_covers(state.cells, rows, depth, job.exclusive_rows, owners,
                                  owners + area, has_sides ? marks + slot : nullptr);
    } else {
      score += saving_on_partition<kGeneral>(state.cells, rows, depth, owners);
    }
    if (!goes_on(any_of(score + most_added >= choice_score(best)))) continue;

    const Pack column = load_constant(job.tile_columns + tile * kTileWidth + slot);
    score += noise_of(job, key, column, temperature);
    if (has_sides) {
      best = best_with_sides(state.sides, score, column, marks, depth, row >= job.rows, best,
                             is_allowed);
      continue;
    }
    const Pack contends = score >= choice_score(best);
    if (!any_of(contends)) continue;
    for (int k = 0; k < kPackWidth; ++k) {
      if (!element(contends, k)) continue;
      const i64 choice = choice_key(element(score, k), element(column, k));
      if (is_allowed(element(column, k)) && choice > best) best = choice;
    }
  }
  return lane_max(best);
}

// The same among the chosen columns whose ejection would help a violated side row.
template <bool kGeneral>
INLINE i64 choose_ejection(const FocusedState<kGeneral>& state, int side, u32 key, i32 temperature,
                           int banned_column) {
  const FocusedJob& job = state.job;
  const SideRows& sides = state.sides;
  const bool is_over = sides.rows[side].direction() == kOver;
  const i32 most_saving = SideRows::bounded(sides.totals.energy);
  i64 best = kNoChoice;
  for (int place = lane(); place < sides.totals.chosen_count; place += kLanes) {
    const int column = sides.chosen[place];
    bool offends = false;
    for (int k = job.side_start[column]; k < job.side_start[column + 1]; ++k)
      offends |=
          job.side_rows[k] == side && (is_over ? job.side_values[k] > 0 : job.side_values[k] < 0);
    if (!offends || column == banned_column) continue;
    const int row = state.sole_row(column);
    const i32 noise = job.noise[draw(key, u32(column)) >> kNoiseIndexShift];
    const i32 score = (row < 0 ? job.energies[column] : -state.cells[row].gain) +
                      (temperature * noise >> kNoiseShift);
    if (choice_key(score + most_saving, column) < best) continue;
    const i64 choice = choice_key(score + sides.ejection_saving(column), column);
    best = choice > best ? choice : best;
  }
  return lane_max(best);
}
