// The second level of heuristic pricing, backward: the least that any way home can cost.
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

  INLINE Way on_lane(int source) const {
    return {{of_lane(values[0], source), of_lane(values[1], source), of_lane(values[2], source),
             of_lane(values[3], source)},
            of_lane(first, source),
            of_lane(ending, source)};
  }
};

// Deals out the legs, endings, airports or tiles of a pass among a team, which then meets.
template <class Team>
struct Passes {
  Team team;
  const Legs& legs;

  template <class Visit>
  INLINE void over(int first, int end, Visit visit) {
    for (int index = first + team.member(); index < end; index += team.members()) visit(index);
    team.sync();
  }

  // Neighbours go to different blocks, so that few still use many multiprocessors.
  template <class Visit>
  INLINE void by_warps(int first, int end, Visit visit) {
    for (int index = first + warp() * team.blocks() + team.block(); index < end;
         index += warps() * team.blocks())
      visit(index);
    team.sync();
  }

  template <class Visit>
  INLINE void over_tiles(Visit visit) {
    by_warps(legs.first_tile, legs.end_tile,
             [&](int tile) { visit(Band(legs, tile), lane() * kPackWidth); });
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

  // In `departures`: the airport's first from this leg on.
  INLINE int departure_from(int airport, int leg) const {
    int low = legs.airport_start[airport], high = legs.airport_start[airport + 1];
    while (low < high) {
      const int middle = (low + high) / 2;
      legs.departures[middle] < leg ? low = middle + 1 : high = middle;
    }
    return low;
  }

  // From an airport's last departure back to its first: a crew may wait for a later one. The best
  // ways of two stretches of time stand in for those of a sliding window. Each lane loads one
  // departure, so that the scan through them waits for no memory.
  INLINE void allow_waiting(int airport, int left) const {
    const Way none = {{kNoWay, kNoWay, kNoWay, kNoWay}, first, first};
    const int lowest = departure_from(airport, first);
    Way near = none, far = none;
    for (int top = departure_from(airport, end) - 1, until = -1; top >= lowest; top -= kLanes) {
      const bool has_one = top - lane() >= lowest;
      const int leg = legs.departures[has_one ? top - lane() : lowest], departs = legs.departs[leg];
      const Way own = has_one ? ways[place(left, leg)] : none;
      Way best = none;
      for (int k = 0; k < kLanes && top - k >= lowest; ++k) {
        const int now = of_lane(departs, k), passed = until - now;
        if (until < 0 || passed > job.patience) {
          far = passed > 2 * job.patience ? none : near;
          near = none, until = now;
        }
        near = own.on_lane(k).or_else(near);
        if (k == lane()) best = near.or_else(far);
      }
      if (has_one) ways[place(left, leg)] = best;
    }
  }

  template <class Team>
  INLINE void find_ways(Passes<Team>& pass) const {
    for (int left = 0; left + 1 < job.most_duties; ++left) {
      pass.over(first_ending(first), first_ending(reach),
                [&](int ending) { look_onward(ending, left, true); });
      pass.over_tiles([&](const Band& band, int slot) { add_duty(band, slot, left); });
      pass.by_warps(0, legs.airports, [&](int airport) { allow_waiting(airport, left + 1); });
    }
  }
};
