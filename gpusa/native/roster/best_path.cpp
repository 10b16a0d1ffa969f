#include "roster/best_path.h"

namespace gpusa {
namespace {

using namespace kernel;

// So many aversions are decided by branching. Any further ones are taken to cost nothing.
constexpr int kMostDepth = 5;

bool has_day(Days days, int day) {
  return (day < 64 ? days.low >> day : days.high >> (day - 64)) & 1;
}

}  // namespace

BestPath::BestPath(const Pool& pool)
    : pool_(pool),
      most_run_(pool.most_in_row <= kMostRun ? pool.most_in_row : 0),
      by_day_(kDays * (most_run_ + 1)) {
  for (int seat = 0; seat < pool.seats; ++seat) {
    const Days days = days_at(pool.days, seat);
    const int first = days.low ? std::countr_zero(days.low) : 64 + std::countr_zero(days.high);
    int next = seat;
    while (next < pool.seats && pool.reports[next] < pool.readies[seat]) ++next;
    seats_.push_back({days, first, first + days.count() - 1, pool.credits[seat], next});
  }
}

double BestPath::find(int person, const Indices& seats, const Prices& prices) {
  person_ = person, day_price_ = prices.day;
  counted_ = days_at(pool_.period_days, 0).without(days_at(pool_.fixed_days, person));
  // In a large pool each look-up misses the cache, so they are all made at once.
  tastes_.resize(seats.size());
  for (size_t at = 0; at < seats.size(); ++at) tastes_[at] = taste_of(pool_, person, seats[at]);
  nodes_.clear(), kept_.clear();
  for (size_t at = 0; at < seats.size(); ++at) {
    const int seat = seats[at], taste = tastes_[at];
    const Seat& own = seats_[seat];
    const int days = prices.day ? (own.days & counted_).count() : 0;
    const double worth =
        pool_.taste_points[taste] - prices.seats[seat] - prices.credit * own.credit;
    // A seat may share its first and its last day with its neighbours. Even so, this one loses.
    if (taste == pool_.taste_start[person] || worth <= prices.day * std::max(days - 2, 0)) continue;
    nodes_.push_back({seat, own.first_day, own.last_day, worth - prices.day * days,
                      uint64_t(pool_.taste_hits[taste])});
    kept_.push_back(seat);
  }
  link_nodes();
  best_worth_ = -kInfinity;
  branch(0, 0, 0);
  return best_worth_;
}

void BestPath::link_nodes() {
  freed_.assign(nodes_.size() + 1, -1);
  for (int at = 0; at < int(nodes_.size()); ++at) {
    // A binary search without branches, which could not be predicted.
    const int wanted = seats_[kept_[at]].next;
    int before = 0;
    for (int count = kept_.size(); count > 1; count -= count / 2)
      before += (kept_[before + count / 2] < wanted) * (count / 2);
    nodes_[at].same_next = std::exchange(freed_[before + (kept_[before] < wanted)], at);
  }
}

// An aversion that the best path hits is either avoided or paid for.
void BestPath::branch(uint64_t avoided, uint64_t paid, int depth) {
  const Label end = longest_path(avoided);
  Indices path;
  uint64_t hits = 0;
  for (int state = end.state; state >= 0; state = labels_[state].state) {
    const Node& node = nodes_[state / (most_run_ + 1)];
    path.push_back(node.seat), hits |= node.hits;
  }
  for (;; ++depth) {
    const double worth = end.worth - aversion_cost(pool_, person_, paid);
    if (worth <= best_worth_) return;
    const uint64_t open = hits & ~paid, dearest = open & -open;
    if (!open || depth >= kMostDepth) return void((best_worth_ = worth, best_path_ = path));
    branch(avoided | dearest, paid, depth + 1);
    paid |= dearest;
  }
}

BestPath::Label BestPath::longest_path(uint64_t avoided) {
  const int runs = most_run_ + 1;
  const auto raise = [](Label& label, Label other) {
    if (other.worth > label.worth) label = other;
  };
  Label best = {0, -1}, rested = best;  // The second has had a day off since its last seat.
  if (nodes_.empty()) return best;
  int rested_day = std::max(nodes_.front().first_day - 1, 0);  // Earlier ends are in `rested`.
  const int end_day = nodes_.back().first_day + 1;
  std::fill(&by_day_[rested_day * runs], &by_day_[0] + end_day * runs, Label{});
  std::fill(ending_on_.begin() + rested_day, ending_on_.begin() + end_day, Label{});
  labels_.assign(nodes_.size() * runs, {});
  for (int at = 0; at < int(nodes_.size()); ++at) {
    const Node& node = nodes_[at];
    for (int from = freed_[at]; from >= 0; from = nodes_[from].same_next) {
      const int day = nodes_[from].last_day;
      for (int run = 0; run < runs; ++run) {
        const Label label = {labels_[from * runs + run].worth, from * runs + run};
        raise(by_day_[day * runs + run], label);
        raise(day < rested_day ? rested : ending_on_[day], label);
      }
    }
    for (; rested_day < node.first_day - 1; ++rested_day) raise(rested, ending_on_[rested_day]);
    if (node.hits & avoided) continue;

    Label* const own = &labels_[at * runs];
    const int length = node.last_day - node.first_day + 1;
    const auto extend = [&](Label before, int run, double refund) {
      if (run <= most_run_ || !most_run_)
        raise(own[most_run_ ? run : 0], {before.worth + node.worth + refund, before.state});
    };
    extend(rested, length, 0);
    const double shared_day = day_price_ * has_day(counted_, node.first_day);
    for (int run = 0; run < runs; ++run) {
      extend(by_day_[node.first_day * runs + run], run + length - 1, shared_day);
      if (node.first_day) extend(by_day_[(node.first_day - 1) * runs + run], run + length, 0);
    }
    for (int run = 0; run < runs; ++run) raise(best, {own[run].worth, at * runs + run});
  }
  return best;
}

}  // namespace gpusa
