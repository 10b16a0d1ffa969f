// The paper's annealer: Metropolis flips and K-R swaps under a penalty, cooling and reheating.
// gpusa/backends/reference/flip.py states the same chain in NumPy.
#pragma once
#include "flip/swap.cuh"

// A chain is frozen after so many temperatures without an accepted move.
constexpr int kIdleWhenFrozen = 2;
// A chain is cycling after so many temperatures that end at the same energy.
constexpr int kRepeatsWhenCycling = 4;

struct FlipChain : FlipState {
  i32* const solution;
  const u32 chain_key;
  Record record;

  INLINE FlipChain(const FlipJob& job, int chain, i32* memory)
      : FlipState(job, chain, memory),
        solution(job.solutions + i64(chain) * words_for(job.columns)),
        chain_key(draw(job.seed, u32(job.first_chain + chain))),
        record(((Record*)job.records)[chain]) {}

  INLINE void note_state() {
    if (!record.beaten_by(totals.broken, totals.cost)) return;
    record = {totals.broken, totals.cost};
    for (int word = lane(); word < words_for(job.columns); word += kLanes)
      solution[word] = i32(chosen[word]);
  }

  INLINE void begin() {
    clear();
    record = {kNothingRecorded, 0};
    for (int k = 0; k < job.start_count; ++k) flip(job.start_columns[k]);
    note_state();
  }

  // Pruned columns can no longer be drawn, so any that are chosen leave now.
  INLINE void drop_pruned() {
    for (int word = 0; word < words_for(job.columns); ++word)
      for (u32 dead = chosen[word] & ~job.live[word]; dead; dead &= dead - 1)
        flip(word * 32 + lowest_bit(dead));
  }

  INLINE void next_temperature() {
    const bool repeated =
        totals.energy == totals.end_energies[0] || totals.energy == totals.end_energies[1];
    totals.idle = totals.changes ? 0 : totals.idle + 1;
    totals.repeats = repeated ? totals.repeats + 1 : 0;
    totals.end_energies[1] = totals.end_energies[0];
    totals.end_energies[0] = totals.energy;
    totals.changes = 0;
    totals.temperature = totals.temperature * 9 / 10;
    if (totals.idle < kIdleWhenFrozen && totals.repeats < kRepeatsWhenCycling) return;
    totals.temperature = job.reheat_temperature;
    totals.idle = totals.repeats = 0;
  }

  // The noise is exponential, so this passes with probability exp(-delta / T).
  INLINE bool accepts(i64 delta, u32 key) const {
    const i32 noise = job.noise[draw(key, kPurpose + 1) >> kNoiseIndexShift];
    return delta <= totals.temperature * noise >> kNoiseShift;
  }

  INLINE int drawn_column(u32 key) const {
    return job.live_columns[below(draw(key, kPurpose), job.live_count)];
  }

  INLINE void accept_flip(u32 key) {
    flip(drawn_column(key));
    ++totals.changes;
    note_state();
  }

  // Each lane tries one of the next moves. Rejected moves change nothing, so taking the first
  // accepted one gives exactly the sequential chain. Returns the number of moves used up.
  INLINE int try_flips(int move, int most) {
    const u32 key = draw(chain_key, u32(move + lane()));
    const int first = first_lane(lane() < most && accepts(flip_delta(drawn_column(key)), key));
    if (first < 0) return most < kLanes ? most : kLanes;
    accept_flip(draw(chain_key, u32(move + first)));
    return first + 1;
  }

  // Flips every column of the swap; a second call undoes it. Returns R - K.
  INLINE int flip_all(const Swap& swap) {
    const int before = totals.chosen_count;
    UNROLL(kMostSwapped)
    for (int k = 0; k < kMostSwapped; ++k) {
      if (swap.leaving[k] >= 0) flip(swap.leaving[k]);
      if (swap.entering[k] >= 0) flip(swap.entering[k]);
    }
    return totals.chosen_count - before;
  }

  INLINE void try_swap(int move) {
    const u32 key = draw(chain_key, u32(move));
    Swap swap;
    if (!propose_swap(*this, key, swap)) return;
    const i64 before = totals.energy;
    const int growth = flip_all(swap);
    if (!accepts(totals.energy - before, key)) {
      flip_all(swap);
      return;
    }
    ++totals.changes;
    note_state();
    // With R < K the solution would run short of columns, so a flip goes with the swap.
    const u32 extra = draw(key, kPurpose + 7);
    if (growth < 0 && accepts(flip_delta(drawn_column(extra)), extra)) accept_flip(extra);
  }
};

// Runs the job's moves, all at one temperature, on one chain whose state is at `memory`.
INLINE void run_flip(const FlipJob& job, int index, i32* memory) {
  FlipChain chain(job, index, memory);
  if (job.move_from == 0) {
    chain.begin();
  } else if (job.move_from % job.chain_length == 0) {
    chain.next_temperature();
  }
  chain.drop_pruned();
  ASSERT(chain.totals.broken >= 0 && chain.totals.chosen_count <= job.live_count);
  for (int move = job.move_from; move < job.move_to && job.live_count;) {
    const int left = job.move_to - move;
    const int to_swap = job.swap_period ? job.swap_period - 1 - move % job.swap_period : left;
    if (to_swap == 0) {
      chain.try_swap(move++);
      continue;
    }
    for (const int end = move + (to_swap < left ? to_swap : left); move < end;)
      move += chain.try_flips(move, end - move);
  }
  sync_lanes();
  if (lane() != 0) return;
  *(FlipTotals*)memory = chain.totals;
  ((Record*)job.records)[index] = chain.record;
  publish(chain.record, job.first_chain + index, job.best);
}
