// What the kernel is told. gpusa/backends/jobs.py reads these structs: one plain field per line.
#pragma once
#include "common/constant.cuh"

// What a limit over weeks counts, as COUNTED in gpusa/crew/rules/law.py.
enum SpanKind { kDutySpans, kFlightDutySpans, kFlyingSpans, kSpanKinds };
// The people to whom a seat is offered first. One may stand there several times.
constexpr int kFans = 32;
// The taste of a seat that a person may never take.
constexpr int kBarredTaste = 0;

// The people of one base and rank, and the seats that they share. A seat is one person's place on a
// pairing. Times are minutes, and all points and costs have one whole unit.
struct Pool {
  // By seat, in order of report.
  Constant<i32> reports;
  Constant<i32> readies;  // When the rest after it ends.
  Constant<i32> credits;
  Constant<i64> days;  // Two words of a mask each, here and below.
  Constant<i64> open_costs;
  // By assignment: the seats, and then each person's fixed duties in order of time. These two have
  // an entry for each SpanKind.
  Constant<i32> span_start;
  Constant<i32> span_minutes;
  Constant<i32> span_begins;
  Constant<i32> span_ends;
  // By person. Their limits leave out what their fixed duties use.
  Constant<i32> fixed_start;
  Constant<i64> fixed_days;
  Constant<i64> fixed_runs;  // The fixed days, without runs that are too long already.
  Constant<i32> most_credits;
  Constant<i32> most_flying;
  Constant<i32> most_days;
  Constant<i32> least_doubles;
  Constant<i32> targets;
  Constant<i64> unfair_costs;  // Of each unit of credit off the target.
  // A taste is what a seat means to a person: the points that it earns, and a mask of the aversions
  // that it hits. An aversion, such as a request for days off, costs once however often it is hit.
  Constant<u16> tastes;  // By person and seat, counted from that person's `taste_start`.
  Constant<i32> taste_start;
  Constant<i64> taste_points;
  Constant<i64> taste_hits;
  Constant<i32> aversion_start;
  Constant<i64> aversion_costs;
  // By limit over weeks.
  Constant<i32> limit_kinds;
  Constant<i32> limit_windows;
  Constant<i32> limit_minutes;
  // By rule on a long rest.
  Constant<i32> rest_minutes;
  Constant<i32> rest_nights;
  Constant<i32> rest_within;
  Constant<i32> rest_every;
  Constant<i64> period_days;
  i32 seats;
  i32 people;
  i32 limits;
  i32 long_rests;
  i32 most_in_row;
  i32 capacity;    // The most seats that one person can hold.
  i32 most_fixed;  // The most fixed duties of one person.
};

// One temperature step. The people are divided into teams, which share no seat. Chain c works on
// team c % teams, and so each team may have several copies.
struct RosterJob {
  Pool pool;
  Constant<u16> fans;
  Constant<i32> noise;
  Constant<i32> members;  // All people, team after team.
  Constant<i32> places;   // Where each person stands among `members`.
  Constant<i32> holders;  // By seat. For an open one, minus one less its team's number.
  Constant<i64> start_weights;
  // These three have an entry for each copy and seat.
  i64* weights;  // What leaving the seat open counts as. It grows towards the true cost.
  i32* last_holders;
  i32* best_holders;
  // By chain: what it has gained since the step began.
  i64* last_gains;
  i64* best_gains;
  i32* states;
  i64 temperature;
  i64 weight_step;
  i32 teams;
  i32 most_open;  // In one team.
  i32 state_words;
  i32 chains;
  i32 move_from;
  i32 move_to;
  u32 seed;
};
