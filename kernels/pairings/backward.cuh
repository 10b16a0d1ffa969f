// The second level of quick pricing, backward: the least that any way home can cost.
// forward.cuh says how it maps to threads.
#pragma once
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

// Home by departing with a leg or later, and the first and last leg of the duty that begins it.
struct Way {
  f32 values[kMixes];
  i32 first, last;

  INLINE Way or_else(const Way& other) const {
    Way best = values[kGuide] <= other.values[kGuide] ? *this : other;
    UNROLL(kMixes)
    for (int mix = 0; mix < kMixes; ++mix)
      best.values[mix] = lesser(values[mix], other.values[mix]);
    return best;
  }
};

struct BackwardPass {
  const PairingJob job;  // Copies, which no store can alias.
  const Legs legs;
  const int first, end, reach;  // The first legs, and the end of the last ones.
  Way* const ways;              // By the duties that they may have, and by leg.
  f32* const
      onward;  // By leg and mix: the least cost after a duty that ends with it, in this turn.

  INLINE BackwardPass(const PairingJob& job)
      : job(job),
        legs(job.legs),
        first(legs.first_tile * kTileLegs),
        end(legs.end_tile * kTileLegs),
        reach(Band(legs, legs.end_tile - 1).end),
        ways((Way*)job.scratch),
        onward((f32*)(ways + place(job.most_duties, 0))) {}

  INLINE i64 place(int duties, int leg) const { return i64(duties) * legs.padded + leg; }

  template <class Visit>
  INLINE void for_legs(int to, Visit visit) const {
    for (int leg = first + thread(); leg < to; leg += threads()) visit(leg);
    sync_block();
  }

  template <class Visit>
  INLINE void for_tiles(Visit visit) const {
    for (int tile = legs.first_tile + warp(); tile < legs.end_tile; tile += warps())
      visit(Band(legs, tile), lane() * kPackWidth);
    sync_block();
  }

  INLINE f32 closing(int last) const { return job.away_share * f32(legs.arrives[last]); }
  INLINE bool may_rest(int last, int left) const { return left > 0 && legs.after_rest[last] < end; }

  INLINE void look_onward(int last, int left, bool may_end) const {
    for (int mix = 0; mix < kMixes; ++mix) {
      f32 value =
          may_end && legs.destinations[last] == job.home ? mixed(0.f, closing(last), mix) : kNoWay;
      if (may_rest(last, left))
        value = lesser(job.rest_cost + ways[place(left, legs.after_rest[last])].values[mix], value);
      onward[last * kMixes + mix] = value;
    }
  }

  INLINE void add_duty(const Band& band, int slot, int left) const {
    Reals best[kMixes] = {splat(kNoWay), splat(kNoWay), splat(kNoWay), splat(kNoWay)};
    Pack guide = splat(0);
    for (int last = band.first; last < band.end; ++last) {
      const f32* after = onward + last * kMixes;
      if (after[0] >= kNoWay) continue;
      const Reals by_credit = load_constant(job.by_credit + band.cell(last, slot));
      const Reals by_time = load_constant(job.by_time + band.cell(last, slot));
      UNROLL(kMixes)
      for (int mix = 0; mix < kMixes; ++mix) {
        const Reals value = mixed(by_credit, by_time, mix) + after[mix];
        if (mix == kGuide) guide = value < best[mix] ? splat(last) : guide;
        best[mix] = lesser(value, best[mix]);
      }
    }
    for (int k = 0; k < kPackWidth; ++k) {
      const int leg = band.first + slot + k;
      Way& way = ways[place(left + 1, leg)];
      UNROLL(kMixes)
      for (int mix = 0; mix < kMixes; ++mix)
        way.values[mix] = element(best[mix], k) + job.duty_fees[leg];
      way.first = leg, way.last = element(guide, k);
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

  INLINE void find_ways() const {
    for (int left = 0; left + 1 < job.most_duties; ++left) {
      for_legs(reach, [&](int last) { look_onward(last, left, true); });
      for_tiles([&](const Band& band, int slot) { add_duty(band, slot, left); });
      for_legs(end, [&](int leg) {
        if (legs.later[leg] >= end) allow_waiting(leg, left + 1);
      });
    }
  }
};
