// The state of a flip chain: any set of columns, with a penalty on each row that it breaks.
#pragma once
#include "common/chain.cuh"
#include "flip/job.cuh"

// Values that all lanes hold alike, in registers. They are saved with the state between launches.
struct FlipTotals {
  i64 cost;
  i64 energy;
  i64 temperature;
  i64 end_energies[2];  // At the end of the last two temperatures.
  i32 broken;
  i32 chosen_count;
  i32 changes;  // Accepted at this temperature.
  i32 idle;     // Temperatures in a row without a change.
  i32 repeats;  // Temperatures in a row that ended on a recent energy.
  i32 padding;
};

struct FlipState {
  const FlipJob& job;
  const i32 strictness;  // This chain's factor on all penalties, in 1/256.
  FlipTotals totals;
  i64* activity;
  u32* chosen;
  u32* vacated;  // During a swap: the rows still to be filled (the paper's UNISET).

  INLINE FlipState(const FlipJob& job, int chain, i32* memory)
      : job(job), strictness(job.settings[chain]), totals(*(FlipTotals*)memory) {
    activity = (i64*)((FlipTotals*)memory + 1);
    chosen = (u32*)(activity + job.rows);
    vacated = chosen + words_for(job.columns);
  }

  INLINE i32* end() const { return (i32*)vacated + words_for(job.rows); }

  INLINE bool is_broken(int row, i64 sum) const {
    return (sum < job.lower[row] && job.prices[2 * row] < 0) ||
           (sum > job.upper[row] && job.prices[2 * row + 1] < 0);
  }
  INLINE i64 charges(int row, i64 sum) const {
    return charge(job.lower[row] - sum, job.prices[2 * row]) +
           charge(sum - job.upper[row], job.prices[2 * row + 1]);
  }

  // The paper's Figure 1. Rates are per unit of activity, in 1/256.
  INLINE i64 penalty(int row, i64 sum) const {
    const i64 under = job.lower[row] - sum, over = sum - job.upper[row];
    const i64 steep = sum - job.steep_from[row];
    const i64 excess = (over > 0 ? over : 0) + (steep > 0 ? steep * job.steep_factor : 0);
    const i64 raw = (under > 0 ? under : 0) * job.under_rates[row] + excess * job.over_rates[row];
    return (raw >> 8) * strictness >> 8;
  }

  // The energy that flipping the column would add. One lane computes it alone.
  INLINE i64 flip_delta(int column) const {
    const i64 sign = has_bit(chosen, column) ? -1 : 1;
    i64 delta = sign * job.costs[column];
    for (int k = job.column_start[column]; k < job.column_start[column + 1]; ++k) {
      const int row = job.column_rows[k];
      const i64 sum = activity[row];
      delta += penalty(row, sum + sign * job.column_values[k]) - penalty(row, sum);
    }
    return delta;
  }

  INLINE void flip(int column) {
    const int sign = has_bit(chosen, column) ? -1 : 1;
    sync_lanes();
    i64 delta = 0, charged = 0;
    i32 broken = 0;
    for (int k = job.column_start[column] + lane(); k < job.column_start[column + 1]; k += kLanes) {
      const int row = job.column_rows[k];
      const i64 before = activity[row], after = before + sign * i64(job.column_values[k]);
      delta += penalty(row, after) - penalty(row, before);
      broken += is_broken(row, after) - is_broken(row, before);
      charged += charges(row, after) - charges(row, before);
      activity[row] = after;
    }
    if (lane() == 0) toggle_bit(chosen, column);
    totals.cost += sign * job.costs[column] + lane_sum(charged);
    totals.energy += sign * job.costs[column] + lane_sum(delta);
    totals.broken += lane_sum(broken);
    totals.chosen_count += sign;
    sync_lanes();
  }

  INLINE void clear() {
    i64 energy = 0, charged = 0;
    i32 broken = 0;
    for (int row = lane(); row < job.rows; row += kLanes) {
      activity[row] = 0;
      energy += penalty(row, 0);
      broken += is_broken(row, 0), charged += charges(row, 0);
    }
    for (int word = lane(); word < words_for(job.columns); word += kLanes) chosen[word] = 0;
    totals = {};
    totals.energy = lane_sum(energy), totals.cost = lane_sum(charged);
    totals.broken = lane_sum(broken);
    totals.temperature = job.start_temperature;
    sync_lanes();
  }
};
