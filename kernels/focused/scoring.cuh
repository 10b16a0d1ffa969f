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
INLINE Pack saving_on_partition(const Cell* cells, const u16* rows, int depth, i32* owners) {
  Pack saving = splat(0);
  for_cells(cells, rows, depth, [&](int p, const CellPack& cell) {
    Pack seen = splat(0);
    for (int q = 0; q < p; ++q) seen |= load_pack(owners + q * kTileWidth) == cell.owner;
    store_pack(owners + p * kTileWidth, cell.owner);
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
INLINE Pack takeover_saving(Pack taken, Pack gain) {
  const Pack saving = (taken >> 1) - gain;
  return ((taken & 1) != 0) | ((saving > 0) & (taken != 0)) ? saving : splat(0);
}

// As saving_on_partition, with covering rows, where an overlap need not eject.
INLINE Pack saving_with_covers(const Cell* cells, const u16* rows, int depth, int exclusive_rows,
                               i32* owners, i32* takings) {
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
  });
  return saving;
}

// `entries` alternates a side row's cell and its share, which is stored plus 256.
INLINE Pack side_price(const Cell* cells, const u16* entries, int side_depth) {
  Pack price = splat(0);
  for (int p = 0; p < side_depth; ++p, entries += 2 * kTileWidth)
    price += gather_cells(cells, entries).weight * (load_constant(entries + kTileWidth) - 256) >> 8;
  return price;
}

// A heat-bath draw among the live columns through `row`: the best score after Gumbel noise.
// The first `banned` columns that the last move ejected sit out. Returns -1 if none is left.
template <bool kGeneral>
INLINE int choose_column(const FocusedState<kGeneral>& state, int row, u32 key, i32 temperature,
                         int banned) {
  const FocusedJob& job = state.job;
  const int slot = lane() * kPackWidth, side_depth = kGeneral ? job.side_depth : 0;
  const i32 most_noise = temperature * job.noise[kNoiseSize - 1] >> kNoiseShift;
  i32* owners = state.scratch + slot;
  const int first = job.row_tiles[row], end = job.row_tiles[row + 1];
  const int depths = job.tile_start[end] - job.tile_start[first];
  const bool has_covers = kGeneral && job.exclusive_rows < job.rows;
  const bool screens = !has_covers && depths >= kScreenedDepth * (end - first) &&
                       depths * kTileWidth >= kScreenedEntriesPerRow * job.rows;
  const i32 most = screens ? most_per_row(state.cells, job.rows) : 0;
  i64 best = kNoChoice;
  for (int tile = first; tile < end; ++tile) {
    const u16* rows = job.tile_rows + i64(job.tile_start[tile]) * kTileWidth + slot;
    const int depth = job.tile_start[tile + 1] - job.tile_start[tile] - 2 * side_depth;
    Pack score = -load_constant(job.tile_energies + tile * kTileWidth + slot);
    score -= side_price(state.cells, rows + depth * kTileWidth, side_depth);
    if (screens) {
      best = lane_max(best);  // So that whole warps turn away together.
      if (best != kNoChoice &&
          !may_save(choice_score(best) - most_noise - score, state.cells, rows, depth, most))
        continue;
    }
    if (has_covers) {
      score += saving_with_covers(state.cells, rows, depth, job.exclusive_rows, owners,
                                  owners + job.depth * kTileWidth);
    } else {
      score += saving_on_partition(state.cells, rows, depth, owners);
    }
    if (!any_of(score + most_noise >= choice_score(best))) continue;

    const Pack column = load_constant(job.tile_columns + tile * kTileWidth + slot);
    const Pack quantile = Pack(draw(key, BitPack(column)) >> kNoiseIndexShift);
    score += temperature * look_up(job.noise.data, quantile) >> kNoiseShift;
    const Pack contends = score >= choice_score(best);
    if (!any_of(contends)) continue;
    for (int k = 0; k < kPackWidth; ++k) {
      if (!element(contends, k)) continue;
      const i32 candidate = element(column, k);
      bool allowed = has_bit(job.live, candidate);
      for (int e = 0; e < banned; ++e) allowed &= state.ejected[e] != candidate;
      const i64 choice = choice_key(element(score, k), candidate);
      if (allowed && choice > best) best = choice;
    }
  }
  return choice_column(lane_max(best));
}
