// The K-R swap (the paper's 5.1 and 5.4): replace K chosen columns by R others on the same rows.
#pragma once
#include "flip/state.cuh"

constexpr int kMostSwapped = 3;

// Unused places hold -1. Loops over the places have fixed bounds, so a GPU keeps them in registers.
struct Swap {
  int leaving[kMostSwapped];
  int entering[kMostSwapped];
};

INLINE const u32* mask_of(const FlipJob& job, int column) {
  return job.masks + i64(column) * words_for(job.rows);
}

INLINE bool can_enter(const FlipState& state, int column) {
  return has_bit(state.job.live, column) && !has_bit(state.chosen, column);
}

// The column that covers exactly the vacated rows outside `partner`, or -1.
INLINE int find_complement(const FlipState& state, int partner, u32 vacated_hash) {
  const FlipJob& job = state.job;
  const u32 hash = vacated_hash ^ job.hashes[partner], bucket = hash & job.bucket_mask;
  for (int k = job.bucket_start[bucket]; k < job.bucket_start[bucket + 1]; ++k) {
    const int column = job.bucket_columns[k];
    bool matches = job.hashes[column] == hash && can_enter(state, column);
    for (int word = 0; matches && word < words_for(job.rows); ++word)
      matches = mask_of(job, column)[word] == (state.vacated[word] ^ mask_of(job, partner)[word]);
    if (matches) return column;
  }
  return -1;
}

// A mask's hash is the XOR of its rows' keys, so a complement's hash needs no mask.
INLINE u32 hash_vacated(const FlipState& state) {
  u32 hash = 0;
  for (int word = 0; word < words_for(state.job.rows); ++word)
    for (u32 bits = state.vacated[word]; bits; bits &= bits - 1)
      hash ^= mix(u32(word * 32 + lowest_bit(bits) + 1));
  return hash;
}

// A random column through the first vacated row that lies within the vacated rows, or -1.
// With `must_complete`, only one that fills them, alone or with its complement.
INLINE int choose_entering(const FlipState& state, u32 key, u32 vacated_hash, bool must_complete) {
  const FlipJob& job = state.job;
  int row = -1;
  for (int word = words_for(job.rows) - 1; word >= 0; --word)
    if (state.vacated[word]) row = word * 32 + lowest_bit(state.vacated[word]);
  if (row < 0) return -1;
  i64 best = kNoChoice;
  for (int k = job.row_start[row] + lane(); k < job.row_start[row + 1]; k += kLanes) {
    const int column = job.row_columns[k];
    u32 outside = 0, left = 0;
    for (int word = 0; word < words_for(job.rows) && !outside; ++word) {
      outside = mask_of(job, column)[word] & ~state.vacated[word];
      left |= state.vacated[word] & ~mask_of(job, column)[word];
    }
    if (outside || !can_enter(state, column)) continue;
    if (must_complete && left && find_complement(state, column, vacated_hash) < 0) continue;
    const i64 choice = choice_key(i32(draw(key, u32(column)) >> 2), column);
    if (choice > best) best = choice;
  }
  return choice_column(lane_max(best));
}

// Takes a column's rows out of the vacated ones. True if none is left.
INLINE bool fill_vacated(FlipState& state, int column) {
  sync_lanes();
  u32 left = 0;
  for (int word = lane(); word < words_for(state.job.rows); word += kLanes)
    left |= state.vacated[word] ^= mask_of(state.job, column)[word];
  sync_lanes();
  return first_lane(left != 0) < 0;
}

// Draws the leaving group and looks for its replacement. False if there is none.
INLINE bool propose_swap(FlipState& state, u32 key, Swap& swap) {
  const FlipJob& job = state.job;
  swap = {{-1, -1, -1}, {-1, -1, -1}};
  if (state.totals.chosen_count == 0) return false;
  const int size = 1 + below(draw(key, kPurpose + 2), kMostSwapped);
  UNROLL(kMostSwapped)
  for (int k = 0; k < kMostSwapped; ++k) {
    const int rank = below(draw(key, kPurpose + 3 + k), state.totals.chosen_count);
    const int column = k < size ? nth_bit(state.chosen, rank) : -1;
    if (column != swap.leaving[0] && column != swap.leaving[1]) swap.leaving[k] = column;
  }
  sync_lanes();
  for (int word = lane(); word < words_for(job.rows); word += kLanes) {
    u32 bits = 0;
    UNROLL(kMostSwapped)
    for (int k = 0; k < kMostSwapped; ++k)
      if (swap.leaving[k] >= 0) bits |= mask_of(job, swap.leaving[k])[word];
    state.vacated[word] = bits;
  }
  sync_lanes();
  // The table completes groups of one or two; a random first column makes groups of three.
  if (draw(key, kPurpose + 6) & 1) {
    swap.entering[0] = choose_entering(state, key, 0, false);
    if (swap.entering[0] < 0) return false;
    if (fill_vacated(state, swap.entering[0])) return true;
  }
  const u32 hash = hash_vacated(state);
  swap.entering[1] = choose_entering(state, key, hash, true);
  if (swap.entering[1] < 0) return false;
  swap.entering[2] = find_complement(state, swap.entering[1], hash);
  return true;
}
