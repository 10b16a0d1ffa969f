// The second level of heuristic pricing, forward: sequences of duties from one base.
//
// A team of blocks takes a base, and adds one duty to all labels in each turn. Its passes over the
// band have a warp per tile and a thread per first leg, as in duties.cuh. Between them, a thread
// takes a leg, or a warp scans one airport's departures. A leg keeps the one label with the least
// completion bound, which is its cost so far and the least cost of any way home. The best pairings
// share most of their legs, so the result is one through each first leg of a duty, and one to each
// last leg: far more use to the LP.
#pragma once
#include "pairings/backward.cuh"

// A key orders by completion bound in whole units, and then by leg. Only a negative completion
// bound gets one.
constexpr i64 kNoKey = 0;
constexpr f32 kLeastBound = -33554432.f;
constexpr f32 kMostExcess = 1000.f;

// A pairing so far. Its value by time is less the share of the time at which it began.
struct PairingLabel {
  f32 by_credit, by_time;
  i32 began;
  i32 ending;  // Where the label's last duty ends, or -1.

  INLINE PairingLabel on_lane(int source) const {
    return {of_lane(by_credit, source), of_lane(by_time, source), of_lane(began, source),
            of_lane(ending, source)};
  }
};

struct Outward : BackwardPass {
  // By turn, as keys of their first leg: the best duty to rest after for each ending, and to end
  // with for each last leg.
  i64 *const endings, *const closings;
  i64* const rested;   // By leg: the best label that it is the first departure for, by its ending.
  i64* const through;  // By leg: the best duty that begins with it, by its ending and turn.
  PairingLabel* const labels;  // By turn and leg: the label that a duty from this leg would extend.

  INLINE Outward(const PairingJob& job)
      : BackwardPass(job),
        endings((i64*)(onward + first_ending(legs.padded) * kMixes)),
        closings(endings_in(job.most_duties)),
        rested(closings + place(job.most_duties, 0)),
        through(rested + legs.padded),
        labels((PairingLabel*)(through + legs.padded)) {}

  INLINE i64* scratch_end() const { return (i64*)(labels + place(job.most_duties, 0)); }
  INLINE i64* endings_in(int turn) const { return endings + i64(turn) * first_ending(legs.padded); }

  template <class Value>
  INLINE auto whole(Value bound) const {
    return to_whole(lesser(greater(bound * job.units, Value() + kLeastBound), Value()));
  }
  // Completion bounds are loose, so the label with the least may not be the one that gets home for
  // least.
  template <class Value>
  INLINE Value ranked(Value bound, Value by_credit, Value by_time) const {
    return bound < 0.f ? lesser(bound + job.time_weight * (by_time - by_credit - kMostExcess),
                                bound * 0.01f)
                       : bound;
  }
  INLINE static i64 key_of(i32 bound, i32 number) {
    return bound < 0 ? bound * (1ll << 32) + number : kNoKey;
  }

  INLINE PairingLabel extended(PairingLabel label, int leg, int ending) const {
    const i64 cell = Band(legs, leg / kTileLegs).cell(last_leg(ending), leg % kTileLegs);
    return {label.by_credit + job.by_credit[cell], label.by_time + job.by_time[cell], label.began,
            ending};
  }
  INLINE PairingLabel ending_with(int ending, int turn) const {
    const int leg = i32(endings_in(turn)[ending]);
    return extended(labels[place(turn, leg)], leg, ending);
  }
  INLINE PairingLabel with_fee(PairingLabel label, f32 fee) const {
    return {label.by_credit + fee, label.by_time + fee, label.began, label.ending};
  }

  // If it rests, and goes on with this leg or a later one.
  INLINE f32 completion_bound_of(const PairingLabel& label, int leg, int left) const {
    f32 bound = -kNoWay;
    UNROLL(kMixes)
    for (int mix = 0; mix < kMixes; ++mix)
      bound = greater(
          mixed(label.by_credit, label.by_time, mix) + ways[place(left, leg)].values[mix], bound);
    return bound;
  }
  INLINE f32 rank_of(const PairingLabel& label, int leg, int left) const {
    return ranked(completion_bound_of(label, leg, left), label.by_credit,
                  label.by_time + job.away_share * f32(legs.departs[leg]));
  }
  INLINE bool may_board(const PairingLabel& label, int leg) const {
    return label.ending >= 0 &&
           legs.departs[leg] - legs.arrives[last_leg(label.ending)] <= job.longest_break &&
           legs.departs[leg] - label.began < job.longest_pairing;
  }

  INLINE void begin_at(int leg) const {
    const f32 began = job.away_share * (job.briefings - f32(legs.departs[leg]));
    labels[leg] = with_fee({0, began, legs.departs[leg], -1}, job.first_fees[leg]);
  }

  INLINE void lay_to_rest(int ending, int turn) const {
    const int left = job.most_duties - 1 - turn, next = legs.after_rest[ending];
    if (endings_in(turn)[ending] != kNoKey)
      lower_to(rested + next,
               key_of(whole(rank_of(ending_with(ending, turn), next, left)), ending));
  }

  // From an airport's first departure to its last, the best rested label waits. Each lane takes a
  // departure, and all try the label at hand; the first lane that would change it hands its own on.
  INLINE void wake_up(int airport, int turn) const {
    const int left = job.most_duties - turn, stop = departure_from(airport, end);
    const PairingLabel none = {kNoWay, kNoWay, 0, -1};
    PairingLabel waiting = none;
    for (int at = departure_from(airport, first); at < stop; at += kLanes) {
      const bool has_one = at + lane() < stop;
      const int leg = legs.departures[has_one ? at + lane() : at];
      PairingLabel fresh = none, best = none;
      if (has_one && rested[leg] != kNoKey)
        fresh = ending_with(i32(rested[leg]), turn - 1), rested[leg] = kNoKey;
      const bool has_fresh = may_board(fresh, leg);
      for (int settled = 0; settled < kLanes;) {
        const bool is_open = has_one && lane() >= settled;
        if (is_open) {
          best = may_board(waiting, leg) ? waiting : none;
          if (has_fresh && rank_of(fresh, leg, left) <= rank_of(best, leg, left)) best = fresh;
        }
        const int changer = first_lane(is_open && best.ending != waiting.ending);
        if (changer < 0) break;
        waiting = best.on_lane(changer), settled = changer + 1;
      }
      if (!has_one) continue;
      const bool is_promising = completion_bound_of(best, leg, left) < 0;
      labels[place(turn, leg)] = is_promising ? with_fee(best, job.rested_fees[leg]) : none;
    }
  }

  INLINE void add_duty(const Band& band, int slot, int turn) const {
    const PairingLabel* const own = labels + place(turn, band.first + slot);
    Reals so_far_by_credit = splat(0.f), so_far_by_time = splat(0.f);
    Pack began = splat(0), best = splat(0), best_ending = splat(0);
    for (int k = 0; k < kPackWidth; ++k) {
      set_element(so_far_by_credit, k, own[k].by_credit),
          set_element(so_far_by_time, k, own[k].by_time);
      set_element(began, k, own[k].began);
    }
    if (!any_of(so_far_by_credit < kNoWay)) return;
    for (int ending = first_ending(band.first); ending < first_ending(band.end); ++ending) {
      const f32* after = onward + ending * kMixes;
      const int last = last_leg(ending);
      const bool is_home = legs.destinations[last] == job.base;
      Reals by_credit, by_time;
      if ((after[0] >= kNoWay && !is_home) || !load_duties(band, slot, ending, by_credit, by_time))
        continue;
      by_credit = so_far_by_credit + by_credit, by_time = so_far_by_time + by_time;
      const Pack is_legal = legs.arrives[last] - began <= job.longest_pairing;
      const auto compete = [&](Reals bound, i64* key) {
        const Pack units = is_legal ? whole(bound) : splat(0);
        if (!any_of(units < 0)) return;
        best_ending = units < best ? splat(ending) : best_ending,
        best = units < best ? units : best;
        const i32 least = least_of(units * 32 + counting_from(slot));
        lower_to(key, key_of(least >> 5, band.first + (least & 31)));
      };
      Reals bound = by_credit + after[0];
      UNROLL(kMixes)
      for (int mix = 1; mix < kMixes; ++mix)
        bound = greater(mixed(by_credit, by_time, mix) + after[mix], bound);
      compete(ranked(bound, by_credit, by_time + closing(last)), endings_in(turn) + ending);
      if (is_home)
        compete(greater(by_credit, by_time + closing(last)), closings + place(turn, last));
    }
    for (int k = 0; k < kPackWidth; ++k) {
      const i64 key = key_of(element(best, k), element(best_ending, k) * job.most_duties + turn);
      if (key < through[band.first + slot + k]) through[band.first + slot + k] = key;
    }
  }

  INLINE i32* write_duty(i32* hops, int leg, int last) const {
    const Band band(legs, leg / kTileLegs);
    const int slot = leg % kTileLegs, shape = job.trails[band.trail(legs, last, 0, slot)];
    int hop = *hops++ = 2 * last + shape % 2;
    for (int k = shape / 2; k > 0; --k)
      hop = *hops++ = 2 * band.first + job.trails[band.trail(legs, hop / 2, k, slot)];
    ASSERT(hop / 2 == leg);
    return hops;
  }

  // The pairing with this duty as its number `turn`, and up to `left` more by the remembered ways
  // home. Returns the end of its hops, which is their start if those ways break a rule or lose all
  // completion bound.
  INLINE i32* write_pairing(i32* const start, int leg, int ending, int turn, int left) const {
    i32* hops = write_duty(start, leg, last_leg(ending));
    PairingLabel label = extended(labels[place(turn, leg)], leg, ending);
    for (int k = turn; k > 0; --k) {
      const int before = labels[place(k, leg)].ending;
      hops = write_duty(hops, leg = i32(endings_in(k - 1)[before]), last_leg(before));
    }
    for (;; --left) {
      const int last = last_leg(label.ending), next = legs.after_rest[label.ending];
      const f32 paid = greater(label.by_credit, label.by_time + closing(last));
      const f32 closed = legs.destinations[last] == job.base ? paid : kNoWay;
      const f32 going_on =
          may_rest(label.ending, left) ? completion_bound_of(label, next, left) : kNoWay;
      const bool is_legal = legs.arrives[last] - label.began <= job.longest_pairing;
      if (!is_legal || lesser(closed, going_on) >= 0) return start;
      if (closed <= going_on) return hops;
      const Way way = ways[place(left, next)];
      if (!may_board(label, way.first)) return start;
      hops = write_duty(hops, way.first, last_leg(way.ending));
      label = extended(with_fee(label, job.rested_fees[way.first]), way.first, way.ending);
    }
  }

  INLINE void clear(int leg) const {
    rested[leg] = through[leg] = kNoKey;
    for (int turn = 0; turn < job.most_duties; ++turn) {
      labels[place(turn, leg)] = {kNoWay, kNoWay, 0, -1};  // The padding is at no airport.
      closings[place(turn, leg)] = kNoKey;
      for (int ending = first_ending(leg); ending < first_ending(leg + 1); ++ending)
        endings_in(turn)[ending] = kNoKey;
    }
  }

  INLINE void write_pairings(int leg) const {
    const int width = job.most_duties * legs.most_legs;
    i32* const start = job.hops + i64(leg - first) * 2 * width;
    i32* hops = start;
    if (const i32 best = i32(through[leg]); through[leg] != kNoKey)
      hops = write_pairing(start, leg, best / job.most_duties, best % job.most_duties,
                           job.most_duties - 1 - best % job.most_duties);
    while (hops < start + width) *hops++ = -1;
    int turn = 0;
    for (int k = 1; k < job.most_duties; ++k)
      turn = closings[place(k, leg)] < closings[place(turn, leg)] ? k : turn;
    if (closings[place(turn, leg)] != kNoKey)
      hops = write_pairing(hops, i32(closings[place(turn, leg)]), first_ending(leg), turn, 0);
    while (hops < start + 2 * width) *hops++ = -1;
  }
};

template <class Team>
INLINE void run_pairings(const PairingJob& job, Team team) {
  const Outward search(job);
  Passes<Team> pass = {team, search.legs};
  const int first = search.first, end = search.end, reach = search.reach;
  const int first_ending = search.first_ending(first), end_ending = search.first_ending(reach);
  search.find_ways(pass);
  pass.over(first, reach > end ? reach : end, [&](int leg) {
    search.clear(leg);
    if (leg < end) search.begin_at(leg);
  });
  for (int turn = 0; turn < job.most_duties; ++turn) {
    pass.over(first_ending, end_ending, [&](int ending) {
      if (turn) search.lay_to_rest(ending, turn - 1);
      search.look_onward(ending, job.most_duties - 1 - turn, false);
    });
    if (turn)
      pass.by_warps(0, job.legs.airports, [&](int airport) { search.wake_up(airport, turn); });
    pass.over_tiles([&](const Band& band, int slot) { search.add_duty(band, slot, turn); });
  }
  pass.over(first, reach, [&](int leg) { search.write_pairings(leg); });
}
