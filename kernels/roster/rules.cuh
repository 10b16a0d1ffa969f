// Whether a person may hold some seats, and what that is worth. gpusa/crew/rosters/check.py states
// the same rules plainly. Whoever may hold a list of seats may also hold any part of it.
#pragma once
#include "roster/days.cuh"

constexpr int kDay = 1440;
// A local night is eight hours of rest between 22:00 and 08:00.
constexpr int kNightBegins = 1320, kNightLength = 600, kNightMinutes = 480;
constexpr int kLongAgo = -(1 << 29);

INLINE int taste_of(const Pool& pool, int person, int seat) {
  return pool.taste_start[person] + pool.tastes[i64(person) * pool.seats + seat];
}

INLINE i64 unfair_cost(const Pool& pool, int person, i32 credit) {
  const i32 excess = credit - pool.targets[person];
  return pool.unfair_costs[person] * (excess < 0 ? -excess : excess);
}

INLINE i64 aversion_cost(const Pool& pool, int person, u64 hits) {
  i64 cost = 0;
  for (; hits; hits &= hits - 1) {
    const int bit = u32(hits) ? lowest_bit(u32(hits)) : 32 + lowest_bit(u32(hits >> 32));
    cost += pool.aversion_costs[pool.aversion_start[person] + bit];
  }
  return cost;
}

// The sums over some seats that the quick rules need.
struct Load {
  Days days = {0, 0};
  u64 hits = 0;
  i32 credit = 0, flying = 0;

  INLINE void add(const Pool& pool, int seat, int taste) {
    days = days | days_at(pool.days, seat), hits |= pool.taste_hits[taste];
    credit += pool.credits[seat], flying += pool.span_minutes[seat * kSpanKinds + kFlyingSpans];
  }

  INLINE bool suits(const Pool& pool, int person) const {
    const Days period = days_at(pool.period_days, 0);
    const Days working = (days | days_at(pool.fixed_days, person)) & period;
    return credit <= pool.most_credits[person] && flying <= pool.most_flying[person] &&
           working.count() <= pool.most_days[person] &&
           !has_run_above(days | days_at(pool.fixed_runs, person), pool.most_in_row) &&
           has_doubles(period.without(working), pool.least_doubles[person]);
  }

  // What the person loses by these seats, beside the points that each of them earns.
  INLINE i64 regret(const Pool& pool, int person) const {
    return aversion_cost(pool, person, hits) + unfair_cost(pool, person, credit);
  }
};

// A person's seats and fixed duties in order of time, for the rules over weeks. A rule that the
// fixed duties break by themselves does not count.
struct Timeline {
  const Pool& pool;
  const i32* assignments;
  int count;

  // All lanes call it alike. `memory` has room for the seats and the fixed duties.
  INLINE static Timeline of(const Pool& pool, int person, const i32* seats, int held, i32* memory) {
    int fixed = pool.fixed_start[person];
    const int end = pool.fixed_start[person + 1], count = held + end - fixed;
    if (fixed == end) return {pool, seats, held};
    sync_lanes();
    for (int at = 0, next = 0; at < count && lane() == 0; ++at) {
      const bool is_fixed =
          next == held || (fixed < end && pool.span_begins[pool.span_start[fixed * kSpanKinds]] <
                                              pool.reports[seats[next]]);
      memory[at] = is_fixed ? fixed++ : seats[next++];
    }
    sync_lanes();
    return {pool, memory, count};
  }

  INLINE bool is_lawful() const {
    for (int rule = 0; rule < pool.long_rests; ++rule)
      if (!has_long_rests(rule)) return false;
    for (int limit = 0; limit < pool.limits; ++limit)
      if (!keeps_limit(limit)) return false;
    return true;
  }

 private:
  INLINE int first_span(int at, int kind) const {
    return pool.span_start[assignments[at] * kSpanKinds + kind];
  }
  INLINE int end_span(int at, int kind) const { return first_span(at, kind + 1); }
  INLINE int length(int span) const { return pool.span_ends[span] - pool.span_begins[span]; }

  // The fullest window ends where a span does. `oldest` is the first span that reaches into it.
  INLINE bool keeps_limit(int limit) const {
    const int kind = pool.limit_kinds[limit], most = pool.limit_minutes[limit];
    int sum = 0;
    for (int at = 0; at < count; ++at)
      sum += pool.span_minutes[assignments[at] * kSpanKinds + kind];
    if (sum <= most) return true;
    int oldest_at = 0, oldest = first_span(0, kind), seat_ends = kLongAgo;
    sum = 0;
    for (int at = 0; at < count; ++at) {
      for (int span = first_span(at, kind); span < end_span(at, kind); ++span) {
        const int from = pool.span_ends[span] - pool.limit_windows[limit];
        sum += length(span);
        if (assignments[at] < pool.seats) seat_ends = pool.span_ends[span];
        for (;; sum -= length(oldest++)) {
          while (oldest == end_span(oldest_at, kind)) oldest = first_span(++oldest_at, kind);
          if (pool.span_ends[oldest] > from) break;
        }
        const int outside = from - pool.span_begins[oldest];
        if (sum - (outside > 0 ? outside : 0) > most && seat_ends > from) return false;
      }
    }
    return true;
  }

  INLINE bool is_long_rest(int rule, int begins, int ends) const {
    if (begins == kLongAgo) return true;
    if (ends - begins < pool.rest_minutes[rule]) return false;
    int lacking = pool.rest_nights[rule];
    for (int evening = (begins / kDay - 1) * kDay + kNightBegins; evening < ends && lacking > 0;
         evening += kDay) {
      const int morning = evening + kNightLength;
      lacking -= (ends < morning ? ends : morning) - (begins > evening ? begins : evening) >=
                 kNightMinutes;
    }
    return lacking <= 0;
  }

  INLINE bool has_long_rests(int rule) const {
    int released = kLongAgo, rested = 0;
    bool has_seat = false;  // Since the last long rest.
    for (int at = 0; at < count; ++at) {
      int flight_duty = first_span(at, kFlightDutySpans);
      for (int duty = first_span(at, kDutySpans); duty < end_span(at, kDutySpans); ++duty) {
        const int report = pool.span_begins[duty];
        if (is_long_rest(rule, released, report)) rested = report, has_seat = false;
        released = pool.span_ends[duty], has_seat |= assignments[at] < pool.seats;
        const bool flies =
            flight_duty < end_span(at, kFlightDutySpans) && pool.span_begins[flight_duty] == report;
        flight_duty += flies;
        const bool is_late =
            (flies && report - rested + pool.rest_minutes[rule] > pool.rest_within[rule]) ||
            released - rested > pool.rest_every[rule];
        if (is_late && has_seat) return false;
      }
    }
    return true;
  }
};
