// The one move of a roster's chain. Two sides merge their seats into clusters, and up to three of
// those change hands. The second side is a person or nobody. Nobody gives an open seat, and takes
// whatever is ejected for it.
#pragma once
#include "roster/state.cuh"

constexpr int kNobody = -1;
// How many other clusters may join the drawn one. Their sets are numbered below kSets.
constexpr int kMostOthers = 12, kSets = 128;
constexpr i64 kNoSet = -(1ll << 62);

struct Side {
  int person;
  const i32* seats;
  Standing standing;
};

// The clusters that change hands.
struct ClusterSet {
  int drawn, second, third;

  INLINE int new_side(const Entry& entry) const {
    const int own = entry.cluster;
    return entry.side ^ (own == drawn | own == second | own == third);
  }
};

class Exchange {
 public:
  INLINE Exchange(const Pool& pool, const RosterState& state, const i64* weights, Side a, Side b)
      : pool_(pool), state_(state), weights_(weights), a_(a), b_(b) {}

  // Every lane goes through the seats, and the first writes them down.
  INLINE void merge(int drawn_seat, u32 random) {
    look_up_tastes();
    constexpr int kNone = 1 << 30;
    Cluster sums = {0, 0};
    int in_a = 0, in_b = a_.standing.count, ready = kLongAgo, cluster = -1;
    for (int at = 0; at < entry_count(); ++at) {
      const int of_a = in_a < a_.standing.count ? state_.unmerged[in_a].seat : kNone;
      const int of_b = in_b < entry_count() ? state_.unmerged[in_b].seat : kNone;
      const int side = of_b < of_a, sign = 1 - 2 * side;
      const Entry& entry = state_.unmerged[side ? in_b : in_a];
      const int seat = entry.seat, joins = pool_.reports[seat] < ready;
      in_a += 1 - side, in_b += side, cluster += 1 - joins;
      ready = pool_.readies[seat] > ready ? pool_.readies[seat] : ready;
      drawn_ = seat == drawn_seat ? cluster : drawn_;

      const int to_a = entry.tastes[0], to_b = entry.tastes[1];
      const i64 worth_to_b = has_two() ? pool_.taste_points[to_b] : -weights_[seat];
      sums.points = joins * sums.points + sign * (worth_to_b - pool_.taste_points[to_a]);
      sums.credit = joins * sums.credit - sign * pool_.credits[seat];
      if (lane() == 0) {
        state_.entries[at] = {seat, u16(cluster), u16(side), {to_a, to_b}};
        state_.clusters[cluster] = sums;
      }
    }
    clusters_ = cluster + 1;
    if (lane() == 0) state_.clusters[clusters_] = {0, 0};  // It stands for none.
    others_ = cluster < kMostOthers ? cluster : kMostOthers;
    skipped_ = below(random, clusters_ - others_);
    sync_lanes();
  }

  // Finds the legal set that gains the most, and at least `least`. It leaves the sides' new seats
  // in the state's `proposed`.
  INLINE bool choose(i64 least) {
    if (most_gain() < least) return false;
    // The rules over weeks are slow to check, so only a winner is held against them.
    for (i64 beaten = -kNoSet; (beaten = best_below(beaten, least)) != kNoSet;) {
      int second = 0, third = int(beaten & (kSets - 1));
      carry(second, third);
      chosen = {drawn_, other(second), other(third)};
      write_proposed();
      if (is_lawful(a_.person, state_.proposed[0], counts[0]) &&
          (!has_two() || is_lawful(b_.person, state_.proposed[1], counts[1])))
        return true;
    }
    return false;
  }

  INLINE int entry_count() const { return a_.standing.count + b_.standing.count; }
  INLINE bool has_two() const { return b_.person != kNobody; }

  // The side's sums once the set has changed hands.
  INLINE Load load_of(int side, ClusterSet set) const {
    Load load;
    for (int at = 0; at < entry_count(); ++at) {
      const Entry& entry = state_.entries[at];
      if (set.new_side(entry) == side) load.add(pool_, entry.seat, entry.tastes[side]);
    }
    return load;
  }

  ClusterSet chosen;
  int counts[2];  // Of the proposed seats.

 private:
  // In a large pool each look-up misses the cache, so they are all made at once.
  INLINE void look_up_tastes() const {
    const int second = has_two() ? b_.person : a_.person;
    sync_lanes();
    for (int at = lane(); at < entry_count(); at += kLanes) {
      const int seat =
          *(at < a_.standing.count ? a_.seats + at : b_.seats + at - a_.standing.count);
      state_.unmerged[at] = {
          seat, 0, 0, {taste_of(pool_, a_.person, seat), taste_of(pool_, second, seat)}};
    }
    sync_lanes();
  }

  // The cluster so many after the drawn one, going round. Zero is none.
  INLINE int other(int number) const {
    const int cluster = drawn_ + skipped_ + number;
    return !number ? clusters_ : cluster < clusters_ ? cluster : cluster - clusters_;
  }

  // The sets are numbered (0, 0), (1, 0), (2, 0), (2, 1), (3, 0) and so on.
  INLINE static void carry(int& second, int& third) {
    for (; third >= second + !second; ++second) third -= second + !second;
  }

  INLINE i64 most_gain() const {
    i64 best = 0, next = 0;
    for (int number = 1; number <= others_; ++number) {
      const i64 points = state_.clusters[other(number)].points;
      const i64 lesser = points < best ? points : best;
      next = lesser > next ? lesser : next, best = points > best ? points : best;
    }
    return state_.clusters[drawn_].points + best + next + a_.standing.regret + b_.standing.regret;
  }

  // The lanes share the sets. A key orders them by gain and then by number.
  INLINE i64 best_below(i64 beaten, i64 least) const {
    const Cluster drawn = state_.clusters[drawn_];
    const i64 regrets = a_.standing.regret + b_.standing.regret;
    i64 best = kNoSet;
    for (int number = lane(), second = 0, third = number;; number += kLanes, third += kLanes) {
      carry(second, third);
      if (second > others_) break;
      const ClusterSet set = {drawn_, other(second), other(third)};
      const Cluster x = state_.clusters[set.second], y = state_.clusters[set.third];
      const i64 hope = drawn.points + x.points + y.points + regrets;
      if (hope < least) continue;
      const i64 gain = gain_of(set, hope, i32(drawn.credit + x.credit + y.credit), least);
      if (gain >= least && gain * kSets + number < beaten)
        best = gain * kSets + number, least = gain;
    }
    return lane_max(best);
  }

  // `hope` is the gain if both sides end without regret. The cheapest tests come first.
  INLINE i64 gain_of(ClusterSet set, i64 hope, i32 more_credit, i64 least) const {
    const i32 to_a = a_.standing.credit + more_credit, to_b = b_.standing.credit - more_credit;
    if (to_a > pool_.most_credits[a_.person]) return kNoSet;
    if (has_two() && to_b > pool_.most_credits[b_.person]) return kNoSet;
    hope -= unfair_cost(pool_, a_.person, to_a);
    hope -= has_two() ? unfair_cost(pool_, b_.person, to_b) : 0;
    for (int side = 0; side < 1 + has_two() && hope >= least; ++side) {
      const int person = side ? b_.person : a_.person;
      const Load load = load_of(side, set);
      hope -= aversion_cost(pool_, person, load.hits);
      if (hope < least || !load.suits(pool_, person)) return kNoSet;
    }
    return hope;
  }

  INLINE void write_proposed() {
    int to_a = 0, to_b = 0;
    sync_lanes();
    for (int at = 0; at < entry_count(); ++at) {
      const Entry& entry = state_.entries[at];
      const int side = chosen.new_side(entry);
      if (lane() == 0) *(side ? state_.proposed[1] + to_b : state_.proposed[0] + to_a) = entry.seat;
      to_a += 1 - side, to_b += side;
    }
    counts[0] = to_a, counts[1] = to_b;
    sync_lanes();
  }

  INLINE bool is_lawful(int person, const i32* seats, int count) const {
    return !(pool_.limits || pool_.long_rests) ||
           Timeline::of(pool_, person, seats, count, state_.timeline).is_lawful();
  }

  const Pool& pool_;
  const RosterState& state_;
  const i64* const weights_;
  const Side a_, b_;
  int drawn_ = 0, clusters_, others_, skipped_;
};
