// A timetable with its work rules, and what a pairing costs and covers. Times are minutes.
#pragma once
#include <span>

#include "column_generation/column_set.h"

namespace gpusa {

// gpusa/crew/rules.py says what each means.
struct WorkRules {
  double min_connection, min_rest, max_rest, max_duty, max_duty_flying, max_duty_legs, max_duties,
      max_away, briefing, debriefing, duty_guarantee, deadhead_share, away_share, deadhead_cost,
      rest_cost;

  // From an arrival to the next departure: a shorter gap lies within a duty.
  double shortest_break() const { return debriefing + min_rest + briefing; }
  double longest_break() const { return debriefing + max_rest + briefing; }
};

// A leg of a pairing: twice its number, plus one if it is only ridden.
using Hop = int32_t;
inline int leg_of(Hop hop) { return hop / 2; }
inline bool is_ridden(Hop hop) { return hop % 2; }

inline uint64_t key_of(std::span<const Hop> hops) {
  uint64_t key = 0;
  for (Hop hop : hops) key = scramble(key + hop + 1);
  return key;
}

// The rows are the legs, and then the bases' limits. A path is a pairing's hops.
using Pairings = ColumnSet;

struct Network {
  WorkRules rules;
  // By leg, in order of departure.
  Reals departs, arrives;
  Indices origins, destinations, days;
  Indices bases;
  // The row of each base's credit, and of its crews on each day; -1 where there is no limit.
  Indices credit_rows, crew_rows;
  // By leg: the next departure from its origin, and the first from its destination after a
  // connection and after a rest. The number of legs stands for none.
  Indices later, connections, after_rest;
  int airports = 0;

  void link();
  int leg_count() const { return int(departs.size()); }
  double flying(int leg) const { return arrives[leg] - departs[leg]; }
  int crew_row(int base, int first_leg) const {
    return crew_rows[base * (crew_rows.size() / bases.size()) + days[first_leg]];
  }
  // The hops must make a legal pairing.
  void append(std::span<const Hop> hops, Pairings& pairings) const;
  // Each path has `width` hops in no order, padded with -1. Returns the distinct ones below the
  // limit.
  Pairings below_limit(std::span<const Hop> paths, int width, std::span<const double> duals,
                       double limit) const;
};

}  // namespace gpusa
