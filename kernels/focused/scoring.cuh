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

// Scores columns of up to kDepth rows, with all cells asked for at once and the owners in
// registers.
template <int kDepth>
INLINE Pack saving_in_registers(const Cell* cells, const u16* rows, int depth) {
  CellPack cell[kDepth] = {};
  UNROLL(kDepth)
  for (int p = 0; p < kDepth; ++p)
    if (p < depth) cell[p] = gather_cells(cells, rows + p * kTileWidth);
  Pack saving = splat(0);
  UNROLL(kDepth)
  for (int p = 0; p < kDepth; ++p) {
    Pack seen = splat(0);
    UNROLL(kDepth)
    for (int q = 0; q < p; ++q) seen |= cell[q].owner == cell[p].owner;
    saving += cell[p].weight - (seen ? splat(0) : cell[p].gain);
  }
  return saving;
}

// A GPU has the registers for that, and a CPU has not.
INLINE Pack quick_saving_on_partition(const Cell* cells, const u16* rows, int depth, i32* owners) {
  if (kLanes == 1 || depth > 13) return saving_on_partition<false>(cells, rows, depth, owners);
  if (depth <= 4) return saving_in_registers<4>(cells, rows, depth);
  if (depth <= 7) return saving_in_registers<7>(cells, rows, depth);
  if (depth <= 10) return saving_in_registers<10>(cells, rows, depth);
  return saving_in_registers<13>(cells, rows, depth);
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

// A heat-bath draw among the live columns through a row, or of a group that follows the rows: the
// key of the best score after Gumbel noise. The first `banned` that the last move ejected sit out.
template <bool kGeneral>
INLINE i64 choose_column(const FocusedState<kGeneral>& state, int row, u32 key, i32 temperature,
                         int banned) {
  const FocusedJob& job = state.job;
  const int slot = lane() * kPackWidth, area = job.depth * kTileWidth;
  const bool has_covers = kGeneral && job.exclusive_rows < job.rows, has_sides = state.has_sides();
  const i32 most_noise = temperature * job.noise[kNoiseSize - 1] >> kNoiseShift;
  // No move saves more than all the side rows' energy, so only contenders need their exact saving.
  const i32 side_energy = has_sides ? state.sides.totals.energy : 0;
  const i32 most_added = most_noise + side_energy;
  i32* const owners = state.scratch + slot;
  i32* const marks = owners + (has_covers ? 2 * area : 0);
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
  i64 best = kNoChoice;
  for (int tile = first; tile < end; ++tile) {
    const u16* rows = job.tile_rows + i64(job.tile_start[tile]) * kTileWidth + slot;
    const int depth = job.tile_start[tile + 1] - job.tile_start[tile];
    Pack score = -load_constant(job.tile_energies + tile * kTileWidth + slot);
    if (screens) {
      best = lane_max(best);  // So that whole warps turn away together.
      const bool passes = best == kNoChoice || may_save(choice_score(best) - most_added - score,
                                                        state.cells, rows, depth, most);
      if (!passes) continue;
    }
    if (has_covers) {
      score += saving_with_covers(state.cells, rows, depth, job.exclusive_rows, owners,
                                  owners + area, has_sides ? marks : nullptr);
    } else {
      score += kGeneral ? saving_on_partition<true>(state.cells, rows, depth, owners)
                        : quick_saving_on_partition(state.cells, rows, depth, owners);
    }
    if (!any_of(score + most_added >= choice_score(best))) continue;

    const Pack column = load_constant(job.tile_columns + tile * kTileWidth + slot);
    score += noise_of(job, key, column, temperature);
    for (u32 bits = bits_of(score + side_energy >= choice_score(best)); bits; bits &= bits - 1) {
      const int k = lowest_bit(bits), candidate = element(column, k);
      i32 own = element(score, k);
      if (own + side_energy < choice_score(best) || !is_allowed(candidate)) continue;
      if (has_sides) own += state.sides.exchange_saving(candidate, marks + k, depth, kTileWidth);
      const i64 choice = choice_key(own, candidate);
      if (choice > best && !(has_sides && row >= job.rows && state.sides.is_chosen(candidate)))
        best = choice;
    }
  }
  return lane_max(best);
}

// Picks the best among the chosen columns whose ejection would help a violated side row.
template <bool kGeneral>
INLINE i64 choose_ejection(const FocusedState<kGeneral>& state, int limit, u32 key, i32 temperature,
                           int banned_column) {
  const FocusedJob& job = state.job;
  const SideRows& sides = state.sides;
  const int side = limit % job.sides, sign = limit < job.sides ? -1 : 1;
  i64 best = kNoChoice;
  for (int place = lane(); place < sides.totals.chosen_count; place += kLanes) {
    const int column = sides.chosen[place];
    if (sign * read_only(sides.entries(column) + side) <= 0 || column == banned_column) continue;
    const int row = state.sole_row(column);
    const i32 noise = job.noise[draw(key, u32(column)) >> kNoiseIndexShift];
    const i32 score = (row < 0 ? job.energies[column] : -state.cells[row].gain) +
                      (temperature * noise >> kNoiseShift);
    if (choice_key(score + sides.totals.energy, column) < best) continue;
    const i64 choice = choice_key(score + sides.ejection_saving(column), column);
    best = choice > best ? choice : best;
  }
  return lane_max(best);
}
