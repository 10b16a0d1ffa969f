// A chain that anneals the rosters of one team for one temperature step. All lanes draw the same
// numbers and take the same branches. They share the sets of clusters in a move, and long copies.
#pragma once
#include "common/chain.cuh"
#include "roster/exchange.cuh"

// One move in so many places an open seat, if there is one.
constexpr int kPlacingPeriod = 5;
// One partner in so many is drawn from the whole team, and not from the seat's fans.
constexpr int kStrangerPeriod = 4;

class RosterChain {
 public:
  INLINE RosterChain(const RosterJob& job, int chain, i32* memory)
      : job_(job),
        pool_(job.pool),
        state_(job, memory),
        chain_(chain),
        team_(chain % job.teams),
        first_(team_ * pool_.people / job.teams),
        members_((team_ + 1) * pool_.people / job.teams - first_),
        offset_(i64(chain / job.teams) * pool_.seats) {}

  INLINE void run() {
    if (job_.move_from == 0) begin();
    totals_ = *state_.totals;
    const u32 chain_key = draw(job_.seed, u32(chain_));
    for (int move = job_.move_from; move < job_.move_to; ++move)
      try_move(draw(chain_key, u32(move)));
    save_best();
    write_holders(job_.last_holders);
    if (lane() == 0) {
      *state_.totals = totals_;
      job_.last_gains[chain_] = totals_.gain, job_.best_gains[chain_] = totals_.best_gain;
    }
  }

 private:
  enum Purpose : u32 { kKind, kMember, kSeat, kStranger, kPartner, kWindow, kNoise, kFirstFan };

  INLINE i32* list_of(int member) const { return state_.lists + member * pool_.capacity; }
  INLINE int person_at(int member) const { return job_.members[first_ + member]; }
  INLINE bool is_member(int member) const { return u32(member) < u32(members_); }

  INLINE void begin() {
    for (int member = lane(); member < members_; member += kLanes)
      state_.standings[member].count = 0;
    sync_lanes();
    int open_count = 0;
    for (int first = 0; first < pool_.seats; first += kLanes) {
      const int own = first + lane() < pool_.seats ? member_holding(first + lane()) : kElsewhere;
      // Most seats belong to other teams. The first lane enters the team's own, in order.
      for (int from = -1; (from = first_lane(own != kElsewhere && lane() > from)) >= 0;) {
        const int seat = first + from, member = of_lane(own, from);
        if (lane() != 0) continue;
        job_.weights[offset_ + seat] = job_.start_weights[seat];
        if (member == kNobody)
          state_.open[open_count++] = seat;
        else
          list_of(member)[state_.standings[member].count++] = seat;
      }
    }
    if (lane() == 0) *state_.totals = {0, 0, open_count, false};
    sync_lanes();
    for (int member = lane(); member < members_; member += kLanes) {
      const int person = person_at(member), count = state_.standings[member].count;
      Load load;
      for (int at = 0; at < count; ++at)
        load.add(pool_, list_of(member)[at], taste_of(pool_, person, list_of(member)[at]));
      state_.standings[member] = {load.regret(pool_, person), load.credit, count};
    }
    sync_lanes();
  }

  INLINE int member_holding(int seat) const {
    const int holder = job_.holders[seat];
    if (holder < 0) return holder == -1 - team_ ? kNobody : kElsewhere;
    const int member = job_.places[holder] - first_;
    return is_member(member) ? member : kElsewhere;
  }

  // A member of the team, mostly one who wants the seat.
  INLINE int partner_for(int seat, int holder, u32 key) const {
    const int tries = below(draw(key, u32(kStranger)), kStrangerPeriod) ? kFans : 0;
    for (int first = 0; first < tries; first += kLanes) {
      const int slot = below(draw(key, u32(kFirstFan + first + lane())), kFans);
      const int member = job_.places[job_.fans[seat * kFans + slot]] - first_;
      if (const int from = first_lane(is_member(member) && member != holder); from >= 0)
        return of_lane(member, from);
    }
    return below(draw(key, u32(kPartner)), members_);
  }

  INLINE Side side_of(int member) const {
    return {person_at(member), list_of(member), state_.standings[member]};
  }

  INLINE void try_move(u32 key) {
    const bool places = totals_.open_count && !below(draw(key, u32(kKind)), kPlacingPeriod);
    Side other = {kNobody, state_.open, {0, 0, places}};
    int seat, member, partner = kNobody, open_place = -1;
    if (places) {
      open_place = below(draw(key, u32(kSeat)), totals_.open_count);
      other.seats += open_place, seat = *other.seats;
      member = partner_for(seat, kNobody, key);
      raise_weight(seat);
    } else {
      member = below(draw(key, u32(kMember)), members_);
      const int count = state_.standings[member].count;
      if (!count) return;
      seat = list_of(member)[below(draw(key, u32(kSeat)), count)];
      partner = partner_for(seat, member, key);
      if (partner != member) other = side_of(partner);
      // A member who draws themself tries to give the seat up.
      else if (state_.standings[member].regret < pool_.open_costs[seat])
        return;
    }
    const i32 noise = job_.noise[draw(key, u32(kNoise)) >> kNoiseIndexShift];
    Exchange exchange(pool_, state_, job_.weights + offset_, side_of(member), other);
    exchange.merge(seat, draw(key, u32(kWindow)));
    if (exchange.choose(-(job_.temperature * noise >> kNoiseShift)))
      make(exchange, member, partner, open_place);
  }

  INLINE void raise_weight(int seat) {
    sync_lanes();
    if (lane() != 0) return;
    const i64 raised = job_.weights[offset_ + seat] + job_.weight_step;
    job_.weights[offset_ + seat] =
        raised < pool_.open_costs[seat] ? raised : pool_.open_costs[seat];
  }

  INLINE void make(const Exchange& exchange, int member, int partner, int open_place) {
    const auto after = [&](int side, int own) {
      const Load load = exchange.load_of(side, exchange.chosen);
      return Standing{load.regret(pool_, person_at(own)), load.credit, exchange.counts[side]};
    };
    const bool has_two = exchange.has_two();
    const Standing first = after(0, member), second = has_two ? after(1, partner) : Standing{};
    i64 gain = true_points(exchange) + state_.standings[member].regret - first.regret;
    if (has_two) gain += state_.standings[partner].regret - second.regret;
    if (gain < 0) save_best();
    totals_.gain += gain;
    if (totals_.gain > totals_.best_gain)
      totals_.best_gain = totals_.gain, totals_.is_best_unsaved = true;

    sync_lanes();
    if (open_place >= 0) --totals_.open_count;
    if (lane() == 0) {
      if (open_place >= 0) state_.open[open_place] = state_.open[totals_.open_count];
      state_.standings[member] = first;
      if (has_two) state_.standings[partner] = second;
    }
    sync_lanes();
    copy(state_.proposed[0], first.count, list_of(member));
    i32* const target = has_two ? list_of(partner) : state_.open + totals_.open_count;
    copy(state_.proposed[1], exchange.counts[1], target);
    if (!has_two) totals_.open_count += exchange.counts[1];
    sync_lanes();
  }

  // What the seats that change hands gain, with an open one at its true cost and not at its weight.
  INLINE i64 true_points(const Exchange& exchange) const {
    i64 points = 0;
    for (int at = 0; at < exchange.entry_count(); ++at) {
      const Entry& entry = state_.entries[at];
      const i64 to_second =
          exchange.has_two() ? pool_.taste_points[entry.tastes[1]] : -pool_.open_costs[entry.seat];
      const int direction = exchange.chosen.new_side(entry) - entry.side;
      points += direction * (to_second - pool_.taste_points[entry.tastes[0]]);
    }
    return points;
  }

  INLINE static void copy(const i32* from, int count, i32* to) {
    for (int at = lane(); at < count; at += kLanes) to[at] = from[at];
  }

  INLINE void save_best() {
    if (totals_.is_best_unsaved) write_holders(job_.best_holders);
    totals_.is_best_unsaved = false;
  }

  INLINE void write_holders(i32* holders) const {
    for (int member = lane(); member < members_; member += kLanes)
      for (int at = 0; at < state_.standings[member].count; ++at)
        holders[offset_ + list_of(member)[at]] = person_at(member);
    for (int at = lane(); at < totals_.open_count; at += kLanes)
      holders[offset_ + state_.open[at]] = kNobody;
    sync_lanes();
  }

  static constexpr int kElsewhere = -2;
  const RosterJob& job_;
  const Pool& pool_;
  const RosterState state_;
  const int chain_, team_, first_, members_;
  const i64 offset_;  // Of this copy, in the arrays that have an entry for each copy and seat.
  RosterTotals totals_;
};

INLINE void run_roster(const RosterJob& job, int chain, i32* memory) {
  RosterChain(job, chain, memory).run();
}
