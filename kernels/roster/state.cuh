// One chain's memory: the rosters of its team, its open seats, and the scratch of one move.
#pragma once
#include "roster/rules.cuh"

struct RosterTotals {
  i64 gain, best_gain;
  i32 open_count;
  i32 is_best_unsaved;  // Whether the rosters are the best so far, and not yet in `best_holders`.
};

struct Standing {
  i64 regret;
  i32 credit, count;
};

// A seat of one of the two sides of a move.
struct Entry {
  i32 seat;
  u16 cluster, side;
  i32 tastes[2];  // To each side.
};

// Seats that clash with each other, and so change hands together.
struct Cluster {
  i64 points;  // What the two sides gain by that.
  i64 credit;  // What the first side gains.
};

struct RosterState {
  RosterTotals* totals;
  Standing* standings;
  Cluster* clusters;
  Entry* entries;
  Entry* unmerged;  // The first side's, and then the second's.
  i32* lists;       // Each member's seats in order of report.
  i32* proposed[2];
  i32* timeline;
  i32* open;
  i32* end;

  INLINE RosterState(const RosterJob& job, i32* memory) {
    const int members = (job.pool.people + job.teams - 1) / job.teams, most = job.pool.capacity;
    totals = (RosterTotals*)memory;
    standings = (Standing*)(totals + 1);
    clusters = (Cluster*)(standings + members);
    entries = (Entry*)(clusters + 2 * most + 1);
    unmerged = entries + 2 * most;
    lists = (i32*)(unmerged + 2 * most);
    proposed[0] = lists + members * most;
    proposed[1] = proposed[0] + most;
    timeline = proposed[1] + most;
    open = timeline + most + job.pool.most_fixed;
    end = open + job.most_open;
  }
};
