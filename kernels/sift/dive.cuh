// An LP from start to end: rounds until it settles, and then a fractional dive, which fixes the
// columns of highest primal value and solves again. A dive is a guess, and never a proof.
//
// A block takes one LP, so a launch works on many. Its threads share the columns and the rows of
// each pass, and all follow the same decisions. Only the taking of a step's columns is serial: one
// warp does it, with a lane for each entry. A large LP has its passes outside, in kernels that
// spread over the whole device, and then this one only steers.
#pragma once
#include "sift/round.cuh"

// A step fixes all columns above this primal value.
constexpr f32 kSure = 0.95f;
// A step fixes no column below this primal value.
constexpr f32 kUnused = 0.01f;
// What rounding may have added to a scaled side.
constexpr f32 kRounding = 1e-4f;
// The most columns that are ranked against each other.
constexpr int kMostRanked = 4096;
constexpr i64 kNoCutoff = 1ll << 62;

struct Dive : SiftingRound {
  // Visits the lane's share of a working column's entries, or all of them.
  template <class Visit>
  INLINE void for_entries(int k, int first, int stride, Visit visit) const {
    const Tile tile(working(at.columns), k / kTileColumns);
    const int slot = k % kTileColumns;
    ROLLED for (int p = first; p < tile.depth;
                p += stride) if (const int row = tile.rows[p * kTileColumns + slot];
                                 row != row_count()) visit(row, 1.f);
    ROLLED for (int p = first; p < tile.side_depth;
                p += stride) if (const f32 value = tile.side_values[p * kTileColumns + slot];
                                 value != 0) visit(tile.side_rows[p * kTileColumns + slot], value);
  }

  // Lists the columns to try in list(2), the best first. Returns their number.
  INLINE int rank_columns(int& most) const {
    i32* const key = keys();
    i64 needed = 0, sure = 0, used = 0;
    for_each(at.columns, [&](int k) {
      const f32 value = primal()[k],
                luck = f32(draw(job.seed, u32(positions()[k])) >> 8) * 0x1p-24f;
      key[k] = value > kUnused ? -i32((value + job.noise * luck) * 0x1p28f) : 0;
      if (value > kUnused) needed += in_units(value), sure += value > kSure, ++used;
    });
    const f32 all = f32(block_sum(needed)) / f32(kCostUnits);
    const f32 share =
        job.rows_left ? job.share / f32(1 << (job.most_retreats - at.retreats)) : job.share;
    const f32 to_the_goal = all * (1 - f32(job.rows_left) / f32(at.open_rows));
    most = int(greater(lesser(f32(block_sum(sure)) + share * all, to_the_goal), 1.f));
    // Those that clash are passed over, but not so many that the LP had little to say for the rest.
    const int looked_at = 3 * most + 20;
    const i32 last =
        block_sum(used) > looked_at ? key_at_rank(at.columns, looked_at - 1) + 255 : -1;
    i32 *const listed = list(0), *const listed_keys = list(1);
    const int count = lay_out(
        at.columns, [&](int k) { return int(key[k] <= last); },
        [&](int k, int place) { listed[place] = k, listed_keys[place] = key[k]; });
    // Ranking compares all pairs, so a long list is ranked in groups, which then take turns.
    const int groups = count / kMostRanked + 1, size = count / groups, longer = count % groups;
    ROLLED for (int group = 0; group < groups; ++group) {
      const int first = group * size + (group < longer ? group : longer);
      const int length = size + (group < longer);
      const i32* const ranked = listed_keys + first;
      for_each(length, [&](int place) {
        const i32 own = ranked[place];
        int rank = 0;
        for (int other = 0; other < place; ++other) rank += ranked[other] <= own;
        for (int other = place; other < length; ++other) rank += ranked[other] < own;
        list(2)[rank * groups + group] = listed[first + place];
      });
    }
    sync_block();
    return count < looked_at ? count : looked_at;
  }

  // Takes up to `most` of them in order, skipping those that no longer fit or help.
  INLINE void take_columns(int count, int most) {
    i64 taken_count = 0, closed = 0, cost = 0, last = 0;
    for (int place = 0; warp() == 0 && place < count && taken_count < most; ++place) {
      const int k = list(2)[place];
      bool clashes = false, helps = of_round(kCosts)[k] < 0;
      for_entries(k, lane(), kLanes, [&](int i, f32 value) {
        clashes |= value + least_added(i) > upper()[i] + kRounding ||
                   value + most_added(i) < lower()[i] - kRounding;
        helps |= kind(i) != kCover || lower()[i] > 0;
      });
      if (first_lane(clashes) >= 0 || first_lane(helps) < 0) continue;
      sync_lanes();
      for_entries(k, lane(), kLanes, [&](int i, f32 value) {
        closed += kind(i) <= kPacking || (kind(i) == kCover && lower()[i] > 0);
        lower()[i] -= value, upper()[i] -= value;
      });
      ++taken_count, cost += in_units(of_round(kCosts)[k]), last = positions()[k];
      if (lane() == 0) set_bit(taken(), int(last)), set_bit(barred(), int(last));
      sync_lanes();
    }
    const auto of_first = [&](i64 value) { return block_sum(thread() == 0 ? value : 0); };
    at.step_count = int(of_first(taken_count)), at.last_taken = int(of_first(last));
    at.taken_cost += of_first(cost), at.open_rows -= int(block_sum(closed));
  }

  INLINE void take_step() {
    int most;
    const int count = rank_columns(most);
    take_columns(count, most);
    i32* const shut = (i32*)of_round(kActivity);
    for_each(row_count(), [&](int i) {
      if ((shut[i] = is_shut(i))) duals()[i] = 0;
      if (kind(i) == kCover && lower()[i] <= 0) duals()[i] = lesser(duals()[i], 0.f);
    });
    sync_block();
    for_each(at.columns, [&](int k) {
      i32 is_out = has_bit(barred(), positions()[k]);
      for_entries(k, 0, 1, [&](int i, f32) { is_out |= shut[i]; });
      if (is_out) dismiss(k);
    });
    sync_block();
    at.repeats = 0;
  }

  // The arrays of the state, as far as they are in use.
  INLINE void copy_state(i32* to, const i32* from, int count) const {
    const int first = int((i32*)lower() - job.state), lists = int(positions() - job.state);
    sync_block();
    for_each(lists - first, [&](int word) { to[first + word] = from[first + word]; });
    ROLLED for (int start = lists; start < lists + 3 * job.capacity; start += job.capacity)
        for_each(count, [&](int k) { to[start + k] = from[start + k]; });
    sync_block();
  }

  // Undoes the last step, and bars its least sure column.
  INLINE void step_back() {
    const SiftProgress failed = at;
    at = *(SiftProgress*)job.backup;
    copy_state(job.state, job.backup, at.columns);
    at.work = failed.work, at.rounds = failed.rounds, at.step_count = 0, --at.retreats;
    for_each(at.columns, [&](int k) {
      if (positions()[k] == failed.last_taken) dismiss(k), set_bit(barred(), positions()[k]);
    });
    sync_block();
  }

  INLINE Phase next_step() {
    if (at.open_rows <= job.rows_left || at.mass < at.least_mass) return kEnded;
    if (at.open_rows < job.pause_rows) return at.step_count = 0, kShrink;
    if (at.retreats) {
      copy_state(job.backup, job.state, at.columns);
      if (thread() == 0) *(SiftProgress*)job.backup = at;
    }
    take_step();
    return at.step_count && at.open_rows ? kBeginRound : kEnded;
  }

  INLINE Phase after_dive_round() {
    const bool is_too_dear = at.estimate > job.dive_cutoff;
    if (!at.step_count) return is_too_dear ? kGaveUp : next_step();
    const bool has_jumped = at.shortfall > at.most_shortfall;
    const bool is_unmet = at.shortfall >= in_units(job.shortfall_per_column * f32(at.step_count));
    if ((is_unmet || (has_jumped && at.retreats)) && at.repeats <= job.most_repeats)
      return kBeginRound;
    if (at.retreats && (has_jumped || is_too_dear)) {
      step_back();
      // With none left, chains get the rest. A dive without them presses on.
      return job.rows_left && !at.retreats ? kEnded : kBeginRound;
    }
    return is_too_dear || (has_jumped && job.dive_cutoff < kNoCutoff) ? kGaveUp : next_step();
  }

  INLINE Phase after_settling_round() {
    if (at.estimate > job.cutoff) return kGaveUp;
    if (at.repeats < job.most_rounds && !is_settled()) return kBeginRound;
    if (at.open_rows <= job.rows_left) return kEnded;
    at.is_diving = true, at.retreats = job.most_retreats;
    at.most_shortfall = at.shortfall + in_units(job.jump * greater(f32(row_count()) * 1e-3f, 1.f));
    at.least_mass = i64(job.mass_left * f32(at.mass));
    return next_step();
  }

  INLINE f32 wanted_iterations() const {
    f32 wanted = job.first_iterations;
    ROLLED for (int round = 0; round < at.repeats; ++round) wanted *= job.iteration_growth;
    return at.is_diving ? f32(job.dive_iterations) : wanted;
  }

  // Returns whether the kernel goes on.
  template <bool kInShared>
  INLINE bool advance(f32* fast) {
    if (at.phase == kBeginRound) {
      if (at.is_diving) at.weight = job.weight;  // Fixing keeps moving the duals.
      prepare_pricing();
      at.phase = kRenew;
      if (job.is_outside) return false;
      price();
    }
    if (at.phase == kRenew) {
      estimate_bound();
      mark_working_set();
      list_working_set();
      prepare_iterations(wanted_iterations());
      at.phase = kJudge;
      if (job.is_outside) return false;
      if (at.columns) compact_and_iterate<kInShared>(fast);
    }
    end_round();
    ++at.repeats;
    at.phase = at.is_diving ? after_dive_round() : after_settling_round();
    return at.phase == kBeginRound && at.work < job.segment_work;
  }
};

template <bool kInShared>
INLINE void run_dive(const SiftJob& job, f32* fast) {
  Dive dive = {{{job}, *(SiftProgress*)job.state}};
  if (dive.at.work >= job.segment_work && dive.at.phase == kBeginRound) dive.at.work = 0;
  while (dive.template advance<kInShared>(fast)) {
  }
  sync_block();
  if (thread() == 0) *(SiftProgress*)job.state = dive.at;
}
