// A timetable with its rules as data, and what a pairing costs and covers. Times are whole minutes.
// gpusa/crew/pairing/pricing/compiled.py makes it, and says what each field means.
#pragma once
#include <span>

#include "colgen/column_set.h"

namespace gpusa {

// A leg of a pairing: twice its number, plus one if it is only ridden.
using Hop = int32_t;
inline int leg_of(Hop hop) { return hop / 2; }
inline bool is_ridden(Hop hop) { return hop % 2; }

inline uint64_t key_of(std::span<const Hop> hops) {
  uint64_t key = 0;
  for (Hop hop : hops) key = scramble(key + hop + 1);
  return key;
}

// A path is a pairing's hops.
using Pairings = ColumnSet;

struct Pay {
  double briefings, guarantee, duty_share, deadhead_share, away_share, deadhead_cost;

  // `span` runs from the first departure to the last arrival.
  double of_duty(double credit, double span) const {
    return std::max({credit, guarantee, duty_share * (span + briefings)});
  }
};

struct Limits {
  int longest_duty, most_legs, most_duties, longest_pairing, most_marked;
  int shortest_break, longest_break, break_beyond_duty;
};

// The limits of a duty that begins with each leg, for crews on one home clock.
struct DutyLimits {
  Indices landings, flying, marked_after;
};

// What a duty does to a run of marked ones, from the best to the worst. One that only rides
// neither ends the run nor lengthens it.
enum Mark : uint8_t { kEndsRun, kKeepsRun, kLengthensRun };
inline int run_after(int run, int mark) {
  return mark == kEndsRun ? 0 : run + (mark == kLengthensRun);
}

enum Counted { kDuty, kFlightDuty, kFlying, kCountedKinds };
struct RollingLimit {
  int of;
  double within, at_most;
};

struct Weeks {
  std::vector<RollingLimit> limits;
  double rest_minutes, rest_nights, rest_within, rest_every;
  double night_begins, night_ends, night_minutes;
  double briefing, debriefing;
  bool may_bind, binds_often;
};

// The `ridden_rows` of a leg that nobody may ride.
constexpr int kNoRide = -2;

struct Network {
  Pay pay;
  Limits limits;
  Weeks weeks;
  // By leg, in order of departure. The number of legs stands for none.
  Indices departs, arrives, origins, destinations, originals, rows, days, homes;
  Indices ridden_rows;
  // A pairing pays these for the rows that it covers, unless its key is among the spared.
  Reals row_fees;
  KeySet spared{0};
  Indices clock_times;  // Each leg's departure, as a minute of the local day.
  Indices later, after_rest, earliest_onward, line_first, line_last, direct_start, direct_feeders;
  Reals line_fees, direct_fees, rest_fees;
  std::vector<DutyLimits> clocks;
  // Each home base's airport, its clock, and the rows that limit it.
  Indices home_airports, home_clocks, credit_rows, crew_rows;
  int airports, leg_rows;
  int period_legs;  // If the timetable repeats, a leg's next copy is so many further on.

  int leg_count() const { return int(departs.size()); }
  int flying(int leg) const { return arrives[leg] - departs[leg]; }
  int crew_row(int home, int first_leg) const {
    return crew_rows[home * (crew_rows.size() / home_airports.size()) + days[first_leg]];
  }
  double dual_of(int leg, std::span<const double> duals) const {
    return rows[leg] < 0 ? -kInfinity : duals[rows[leg]] - row_fees[rows[leg]];
  }
  double ridden_dual_of(int leg, std::span<const double> duals) const {
    const int row = ridden_rows[leg];
    return row >= 0 ? duals[row] - row_fees[row] : row == kNoRide ? -kInfinity : 0;
  }
  bool covers_a_row(std::span<const Hop> hops) const {
    return !std::ranges::all_of(hops, is_ridden) ||
           (!hops.empty() && ridden_rows[leg_of(hops[0])] >= 0);
  }
  // The first leg that a crew may take when it has rested from this duty.
  int after_duty(int first, int last) const {
    const int64_t ready = 2ll * arrives[last] - departs[first] + limits.break_beyond_duty;
    int next = after_rest[last];
    while (next < leg_count() && departs[next] < ready) next = later[next];
    return next;
  }
  // The legs that depart within so many minutes of those that may be flown.
  std::pair<int, int> window(std::span<const double> duals, double margin) const;

  // What flying each leg adds to a duty, for the kernels: a price per minute, less its dual.
  Floats flown_values(std::span<const double> duals, double per_minute, double most) const;

  bool takes_a_leg_twice(std::span<const Hop> hops) const;
  // Whether a pairing, or the beginning of one, keeps the law's limits over weeks.
  bool keeps_weeks(std::span<const Hop> hops) const;
  // The rules that pricing filters by, and that a bound may ignore.
  bool is_vetoed(std::span<const Hop> hops) const {
    return takes_a_leg_twice(hops) || !keeps_weeks(hops);
  }
  // The hops must make a pairing by the connections, rests and limits on duties. Returns whether
  // its marked duties are few enough, too.
  bool append(std::span<const Hop> hops, Pairings& pairings) const;
  // Each path has `width` hops in no order, padded with -1. Returns the distinct legal ones below
  // the limit.
  Pairings below_limit(std::span<const Hop> paths, int width, std::span<const double> duals,
                       double limit, bool ignores_vetoes) const;

 private:
  double connection_fee(int before, int leg) const;
};

}  // namespace gpusa
