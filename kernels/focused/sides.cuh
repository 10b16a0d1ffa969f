// A focused chain's side rows. Each has an activity and a weight for each direction, and the energy
// holds weight x violation. The LP's duals are in the columns' energies already, so a weight is
// what the chain has added to its dual, up to the row's true price.
//
// Side rows are few and most columns meet several, so each column has an entry for all of them.
// Here a pack holds side rows, not candidates.
#pragma once
#include "common/chain.cuh"
#include "focused/job.cuh"

// The list of chosen columns has this many places beyond one for each set row.
constexpr int kSparePlaces = 32;
// A hard limit's weight has this cap, which it never reaches.
constexpr f32 kHard = 1e30f;

// Values that all lanes hold alike.
struct SideTotals {
  i32 energy;
  i32 broken;  // The rows beyond a hard limit.
  i32 urgent;  // Those that are violated, and whose weight has not reached their price.
  i32 chosen_count;
  i32 newest;  // The column that was inserted last.
  i32 padding[3];
};

// A limit is numbered as its row if it is the lower one, and `job.sides` higher if not.
struct SideRows {
  const FocusedJob& job;
  SideTotals totals;
  i32* activities;
  f32* weights;  // By limit.
  u32* urgent;
  i32* chosen;  // A column may be chosen for a side row alone, so the cells do not name them all.

  INLINE SideRows(const FocusedJob& job, i32* memory) : job(job) {
    activities = (i32*)((SideTotals*)memory + 1);
    weights = (f32*)(activities + job.sides);
    urgent = (u32*)(weights + 2 * job.sides);
    chosen = (i32*)urgent + words_for(job.sides);
  }
  INLINE SideTotals& saved_totals() const { return ((SideTotals*)activities)[-1]; }
  INLINE i32* end() const { return chosen + job.rows + kSparePlaces; }
  INLINE bool is_full() const { return totals.chosen_count == job.rows + kSparePlaces; }
  INLINE const i32* entries(int column) const { return job.side_values + i64(column) * job.sides; }

  INLINE static Pack positive(Pack value) { return value > 0 ? value : splat(0); }
  INLINE Pack under(int side, Pack activity) const {
    return positive(load_constant(job.side_limits + side) - activity);
  }
  INLINE Pack over(int side, Pack activity) const {
    return positive(activity - load_constant(job.side_limits + job.sides + side));
  }
  // How far a limit is exceeded. It is negative if the limit is kept.
  INLINE i32 violation(int limit) const {
    return limit < job.sides ? job.side_limits[limit] - activities[limit]
                             : activities[limit - job.sides] - job.side_limits[limit];
  }
  INLINE int violated_limit(int side) const {
    return violation(side) > 0 ? side : job.sides + side;
  }

  // Each row's is rounded, so the order of a sum cannot matter.
  INLINE Pack energy_of(int side, Pack under, Pack over) const {
    const Reals energy = to_reals(under) * load_pack(weights + side) +
                         to_reals(over) * load_pack(weights + job.sides + side);
    const Reals most = splat(job.most_side_energy);
    return to_whole(lesser(greater(energy, -most), most));
  }
  INLINE Pack saving_of(int side, Pack change) const {
    const Pack before = load_pack(activities + side), after = before + change;
    return energy_of(side, under(side, before) - under(side, after),
                     over(side, before) - over(side, after));
  }

  // Brings the totals up to date with the activities and the weights.
  INLINE void tally() {
    sync_lanes();
    Pack energy = splat(0);
    i32 broken = 0;
    totals.urgent = 0;
    ROLLED for (int first = 0; first < job.sides; first += 32) {
      u32 word = 0;
      ROLLED for (int side = first + lane() * kPackWidth; side < first + 32 && side < job.sides;
                  side += kLanes * kPackWidth) {
        const Pack activity = load_pack(activities + side);
        const Pack below = under(side, activity), above = over(side, activity);
        energy += energy_of(side, below, above);
        const u32 violated = bits_of((below | above) != 0);
        const Reals cap = below > 0 ? load_constant(job.side_caps + side)
                                    : load_constant(job.side_caps + job.sides + side);
        const Reals weight =
            below > 0 ? load_pack(weights + side) : load_pack(weights + job.sides + side);
        broken += count_bits(violated & bits_of(cap == kHard));
        word |= (violated & bits_of(weight < cap)) << side % 32;
      }
      word = lane_sum(word);
      totals.urgent += count_bits(word);
      if (lane() == 0) urgent[first / 32] = word;
    }
    totals.energy = lane_sum(sum_of(energy)), totals.broken = lane_sum(broken);
    sync_lanes();
  }

  // The weight raised by so much energy for a mean entry.
  INLINE f32 raised(int limit, f32 weight, i32 energy) const {
    const f32 unit = job.side_units[limit < job.sides ? limit : limit - job.sides];
    return lesser(lesser(weight + f32(energy) * unit, f32(job.weight_cap) * unit),
                  job.side_caps[limit]);
  }

  INLINE void begin(i32 first_weight) {
    totals = {0, 0, 0, 0, -1, {}};
    ROLLED for (int side = lane(); side < job.sides; side += kLanes) activities[side] = 0;
    ROLLED for (int limit = lane(); limit < 2 * job.sides; limit += kLanes) weights[limit] =
        raised(limit, 0, first_weight);
  }

  // The column's place in the list of chosen ones, or -1.
  INLINE int place_of(int column) const {
    int place = -1;
    ROLLED for (int k = lane(); k < totals.chosen_count; k += kLanes) place =
        chosen[k] == column ? k : place;
    return int(lane_max(place));
  }
  // One lane may ask this alone.
  INLINE bool is_chosen(int column) const {
    int found = 0;
    ROLLED for (int k = 0; k < totals.chosen_count; ++k) found |= chosen[k] == column;
    return found;
  }

  INLINE void count_column(int column, int sign) {
    ROLLED for (int side = lane() * kPackWidth; side < job.sides; side += kLanes * kPackWidth)
        store_pack(activities + side,
                   load_pack(activities + side) + sign * load_constant(entries(column) + side));
    const int place = sign > 0 ? totals.chosen_count : place_of(column);
    sync_lanes();
    totals.chosen_count += sign;
    if (lane() == 0) chosen[place] = sign > 0 ? column : chosen[totals.chosen_count];
    if (sign > 0) totals.newest = column;
  }

  INLINE void raise_weight(int limit, i32 increment, i32 growth) {
    sync_lanes();
    if (lane() == 0)
      weights[limit] = raised(limit, weights[limit] * (f32(1024 + growth) / 1024), increment);
  }

  // A limit that is being paid for keeps its price.
  INLINE void relax_weights(i32 decay) {
    ROLLED for (int limit = lane(); limit < 2 * job.sides;
                limit += kLanes) if (violation(limit) <= 0) weights[limit] =
        flushed(weights[limit] * (f32(decay) / 1024));
  }
  // A GPU and a CPU differ on the smallest floats.
  INLINE static f32 flushed(f32 weight) { return weight < 1e-20f ? 0 : weight; }

  // The true cost of the violations.
  INLINE i64 charges() const {
    i64 sum = 0;
    ROLLED for (int limit = lane(); limit < 2 * job.sides; limit += kLanes) sum +=
        charge(violation(limit), job.side_prices[limit]);
    return lane_sum(sum);
  }

  // The energy that ejecting a column alone would save. One lane computes it.
  INLINE i32 ejection_saving(int column) const {
    Pack saving = splat(0);
    ROLLED for (int side = 0; side < job.sides; side += kPackWidth) saving +=
        saving_of(side, -load_constant(entries(column) + side));
    return sum_of(saving);
  }

  // The same for inserting a column and ejecting others. `marks` has `depth` values of column + 1
  // or zero, `stride` apart, and is overwritten.
  INLINE i32 exchange_saving(int column, i32* marks, int depth, int stride) const {
    int count = 0;
    ROLLED for (int p = 0; p < depth; ++p) {
      const int mark = marks[p * stride];
      marks[count * stride] = mark, count += mark != 0;
    }
    Pack saving = splat(0);
    ROLLED for (int side = 0; side < job.sides; side += kPackWidth) {
      Pack change = load_constant(entries(column) + side);
      ROLLED for (int p = 0; p < count; ++p) change -=
          load_constant(entries(marks[p * stride] - 1) + side);
      saving += saving_of(side, change);
    }
    return sum_of(saving);
  }
};
