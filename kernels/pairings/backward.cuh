// The second level of quick pricing, backward: the least that any way home can cost.
// forward.cuh says how it maps to threads.
#pragma once
#include "common/team.cuh"
#include "pairings/job.cuh"

// A pairing pays the greater of two sums, by credit and by time. So every mix of the two is a lower
// bound, and these four are tracked. The second, mostly by credit but no friend of long waits,
// picks the way that is remembered.
constexpr int kMixes = 4;
constexpr int kGuide = 1;

template <class Value>
INLINE Value mixed(Value by_credit, Value by_time, int mix) {
  return mix == 0            ? by_credit
         : mix == kMixes - 1 ? by_time
                             : by_credit + (mix == kGuide ? 0.15f : 0.5f) * (by_time - by_credit);
}

// Home after a rest, by departing with a leg or later, and the duty that begins it.
struct Way {
  f32 values[kMixes];
  i32 first, ending;

  INLINE Way or_else(const Way& other) const {
    Way best = values[kGuide] <= other.values[kGuide] ? *this : other;
    UNROLL(kMixes)
    for (int mix = 0; mix < kMixes; ++mix)
      best.values[mix] = lesser(values[mix], other.values[mix]);
    return best;
  }
};

// Deals out the legs, endings or tiles of a pass among a team, which then meets.
template <class Team>
struct Passes {
  Team team;
  const Legs& legs;

  template <class Visit>
  INLINE void over(int first, int end, Visit visit) {
    for (int index = first + team.member(); index < end; index += team.members()) visit(index);
    team.sync();
  }

  // Neighbours go to different blocks, so that few tiles still use many multiprocessors.
  template <class Visit>
  INLINE void over_tiles(Visit visit) {
    for (int tile = legs.first_tile + warp() * team.blocks() + team.block(); tile < legs.end_tile;
         tile += warps() * team.blocks())
      visit(Band(legs, tile), lane() * kPackWidth);
    team.sync();
  }
};

struct BackwardPass {
  const PairingJob job;  // Copies, which no store can alias.
  const Legs legs;
  const int first, end, reach;  // The first legs, and the end of the last ones.
  Way* const ways;              // By the duties that they may have, and by leg.
  f32* const onward;            // By ending and mix: the least cost after it, in this turn.

  INLINE BackwardPass(const PairingJob& job)
      : job(job),
        legs(job.legs),
        first(legs.first_tile * kTileLegs),
        end(legs.end_tile * kTileLegs),
        reach(Band(legs, legs.end_tile - 1).end),
        ways((Way*)job.scratch),
        onward((f32*)(ways + place(job.most_duties, 0))) {}

  INLINE i64 place(int duties, int leg) const { return i64(duties) * legs.padded + leg; }
  INLINE int first_ending(int last) const { return last << legs.ending_bits; }
  INLINE int last_leg(int ending) const { return ending >> legs.ending_bits; }

  INLINE f32 closing(int last) const { return job.away_share * f32(legs.arrives[last]); }
  INLINE bool may_rest(int ending, int left) const {
    return left > 0 && legs.after_rest[ending] < end;
  }

  INLINE void look_onward(int ending, int left, bool may_end) const {
    const int last = last_leg(ending);
    for (int mix = 0; mix < kMixes; ++mix) {
      f32 value =
          may_end && legs.destinations[last] == job.base ? mixed(0.f, closing(last), mix) : kNoWay;
      if (may_rest(ending, left))
        value = lesser(ways[place(left, legs.after_rest[ending])].values[mix], value);
      onward[ending * kMixes + mix] = value;
    }
  }

  // The values of a tile's duties with this ending. Returns false if it can have none.
  INLINE bool load_duties(const Band& band, int slot, int ending, Reals& by_credit,
                          Reals& by_time) const {
    const int from = legs.ending_bits ? legs.ending_from[ending] : 0;
    const int to = legs.ending_bits ? legs.ending_to[ending] : legs.padded;
    if (from >= to || to <= band.first || from >= band.first + kTileLegs) return false;
    by_credit = load_constant(job.by_credit + band.cell(last_leg(ending), slot));
    by_time = load_constant(job.by_time + band.cell(last_leg(ending), slot));
    if (from > band.first || to < band.first + kTileLegs) {
      const Pack own = counting_from(band.first + slot), is_other = (own < from) | (own >= to);
      by_credit = is_other ? splat(kNoWay) : by_credit,
      by_time = is_other ? splat(kNoWay) : by_time;
    }
    return true;
  }

  INLINE void add_duty(const Band& band, int slot, int left) const {
    Reals best[kMixes] = {splat(kNoWay), splat(kNoWay), splat(kNoWay), splat(kNoWay)};
    Pack guide = splat(0);
    for (int ending = first_ending(band.first); ending < first_ending(band.end); ++ending) {
      const f32* after = onward + ending * kMixes;
      Reals by_credit, by_time;
      if (after[0] >= kNoWay || !load_duties(band, slot, ending, by_credit, by_time)) continue;
      UNROLL(kMixes)
      for (int mix = 0; mix < kMixes; ++mix) {
        const Reals value = mixed(by_credit, by_time, mix) + after[mix];
        if (mix == kGuide) guide = value < best[mix] ? splat(ending) : guide;
        best[mix] = lesser(value, best[mix]);
      }
    }
    for (int k = 0; k < kPackWidth; ++k) {
      const int leg = band.first + slot + k;
      Way& way = ways[place(left + 1, leg)];
      UNROLL(kMixes)
      for (int mix = 0; mix < kMixes; ++mix)
        way.values[mix] = element(best[mix], k) + job.rested_fees[leg];
      way.first = leg, way.ending = element(guide, k);
    }
  }

  // From an airport's last departure back to its first: a crew may wait for a later one. The best
  // ways of two stretches of time stand in for those of a sliding window.
  INLINE void allow_waiting(int leg, int left) const {
    const Way none = {{kNoWay, kNoWay, kNoWay, kNoWay}, leg, leg};
    Way near = none, far = none;
    for (int until = legs.departs[leg]; leg >= first; leg = legs.earlier[leg]) {
      if (const int passed = until - legs.departs[leg]; passed > job.patience) {
        far = passed > 2 * job.patience ? none : near;
        near = none, until = legs.departs[leg];
      }
      near = ways[place(left, leg)].or_else(near);
      ways[place(left, leg)] = near.or_else(far);
    }
  }

  template <class Team>
  INLINE void find_ways(Passes<Team>& pass) const {
    for (int left = 0; left + 1 < job.most_duties; ++left) {
      pass.over(first_ending(first), first_ending(reach),
                [&](int ending) { look_onward(ending, left, true); });
      pass.over_tiles([&](const Band& band, int slot) { add_duty(band, slot, left); });
      pass.over(first, end, [&](int leg) {
        if (legs.later[leg] >= end) allow_waiting(leg, left + 1);
      });
    }
  }
};
