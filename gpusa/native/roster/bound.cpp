#include "roster/bound.h"

namespace gpusa {
namespace {

using kernel::Days, kernel::kFans, kernel::Load;

// A step's length is its stride times the gap, over the squared length of the mean excess.
constexpr double kFirstStride = 0.1, kMostStride = 2, kLeastStride = 2e-4;
constexpr double kStrideGrowth = 1.1, kStrideShrinking = 0.66;
constexpr int kFailuresPerShrinking = 20;
// A stride is not begun anew once the last has closed less than this share of the gap.
constexpr double kLeastGain = 0.01;
// The newest excess has this weight in the mean. It halves every so often, down to the least.
constexpr double kFirstWeight = 0.1, kLeastWeight = 0.005;
constexpr int kIterationsPerHalving = 300;
// A seat's first price has these shares of its two highest bids.
constexpr double kHighestBidShare = 0.03, kSecondBidShare = 0.95;
// Working days count in this unit, which is about a seat's.
constexpr double kDayUnit = 4;
// The chance that a person who chooses a seat takes a place among its fans.
constexpr double kFanChance = 0.25;
// About how many nanoseconds a person takes, a candidate seat, and one that earns points.
constexpr double kPersonWork = 500, kCandidateWork = 60, kWantedWork = 3;

}  // namespace

RosterBound::RosterBound(const Pool& pool, double unit)
    : pool_(pool),
      best_path_(pool_),
      unit_(unit),
      wanted_(pool.people),
      marked_(pool.seats / 64 + 1),
      stride_(kFirstStride),
      memory_(kFirstWeight) {
  const size_t count = place(pool.people, kCredit);
  prices_ = mean_excess_ = least_prices_ = Reals(count), most_prices_.assign(count, kInfinity);
  for (int seat = 0; seat < pool.seats; ++seat) {
    credit_unit_ += double(pool.credits[seat]) / pool.seats;
    least_prices_[seat] = -pool.open_costs[seat];
  }
  for (int person = 0; person < pool.people; ++person) {
    const size_t fairness = place(person, kFairness);
    most_prices_[fairness] = pool.unfair_costs[person] * credit_unit_;
    least_prices_[fairness] = -most_prices_[fairness];
    for (int seat = 0; seat < pool.seats; ++seat)
      if (const double points = pool.taste_points[taste_of(pool, person, seat)]; points > 0)
        wanted_[person].push_back({seat, pool.credits[seat], points});
  }
  draw_first_fans();
  auction_seats();
  share_out_unfairness();
  best_prices_ = prices_;
}

// As in an auction, a seat is worth about the second highest bid. The price begins a little lower,
// as the steps cannot leave a point at which many people are exactly indifferent.
void RosterBound::auction_seats() {
  Reals highest(pool_.seats), second(pool_.seats);
  for (const auto& bids : wanted_) {
    for (auto [seat, credit, points] : bids) {
      second[seat] = std::max(second[seat], std::min(highest[seat], points));
      highest[seat] = std::max(highest[seat], points);
    }
  }
  for (int seat = 0; seat < pool_.seats; ++seat)
    prices_[seat] = kSecondBidShare * second[seat] + kHighestBidShare * highest[seat];
}

// Each place goes to a person with a chance that grows with the square of their points.
void RosterBound::draw_first_fans() {
  fans.resize(size_t(pool_.seats) * kFans);
  for (uint16_t& fan : fans) fan = random_.below(pool_.people);
  Reals sums(pool_.seats);
  for (int person = 0; person < pool_.people; ++person) {
    for (auto [seat, credit, points] : wanted_[person]) {
      sums[seat] += points * points;
      const double chance = points * points / sums[seat];
      for (int slot = 0; slot < kFans; ++slot)
        if (random_.real() < chance) fans[seat * kFans + slot] = person;
    }
  }
}

// If the seats' credit is more or less than all targets together, somebody must miss theirs. The
// prices that show this all move together, which the steps would be slow to find.
void RosterBound::share_out_unfairness() {
  double surplus = 0, price = kInfinity;
  for (int seat = 0; seat < pool_.seats; ++seat) surplus += pool_.credits[seat];
  for (int person = 0; person < pool_.people; ++person)
    surplus -= pool_.targets[person], price = std::min<double>(price, pool_.unfair_costs[person]);
  price = std::copysign(price, surplus);
  for (int person = 0; person < pool_.people; ++person)
    prices_[place(person, kFairness)] = price * credit_unit_;
  for (int seat = 0; seat < pool_.seats; ++seat)
    prices_[seat] = std::max(prices_[seat] - price * pool_.credits[seat], least_prices_[seat]);
}

bool RosterBound::has_settled() const { return stride_ < kLeastStride; }

void RosterBound::advance(double work, double known, const Stop& stop) {
  for (work_ = std::min(work_, 0.0) - work; work_ < 0 && !has_settled() && !stop.reached();) {
    const double total = evaluate();
    // The margin is far above what the sums can have lost to rounding.
    value = std::min(value, total + 1e-12 * size_);
    if (value <= known) return;
    step(total, known);
    // Far from the best prices a stride can die out, so it begins anew for as long as that gains.
    if (has_settled() && std::exchange(settled_at_, value) - value > kLeastGain * (value - known))
      stride_ = kMostStride;
  }
}

// The bound at the present prices. It leaves in `excess_` how far each priced limit is exceeded.
double RosterBound::evaluate() {
  excess_.assign(prices_.size(), 0), bargains_.clear();
  CarefulSum total;
  size_ = 0;
  for (int seat = 0; seat < pool_.seats; ++seat) {
    total.add(prices_[seat]), size_ += std::abs(prices_[seat]), excess_[seat] = -1;
    const double credit = pool_.credits[seat];
    bargains_.push_back({credit ? -prices_[seat] / credit : kInfinity, seat});
  }
  std::ranges::sort(bargains_, std::greater());
  for (int person = 0; person < pool_.people; ++person) total.add(choose_for(person));
  return total.value();
}

double RosterBound::choose_for(int person) {
  const double for_limit = prices_[place(person, kCredit)] / credit_unit_;
  const double for_target = prices_[place(person, kFairness)] / credit_unit_;
  const double for_days = prices_[place(person, kDays)] / kDayUnit;
  gather_candidates(person, for_limit + for_target);
  const double worth =
      best_path_.find(person, candidates_, {prices_.data(), for_limit + for_target, for_days});
  work_ += kPersonWork + kCandidateWork * candidates_.size() + kWantedWork * wanted_[person].size();

  Load load;
  for (int seat : best_path_.path()) {
    load.add(pool_, seat, 0), ++excess_[seat];
    if (random_.real() < kFanChance) fans[seat * kFans + random_.below(kFans)] = person;
  }
  const Days period = days_at(pool_.period_days, 0), fixed = days_at(pool_.fixed_days, person);
  const double most_credit = pool_.most_credits[person], target = pool_.targets[person];
  const double most_days = pool_.most_days[person] - (fixed & period).count();
  excess_[place(person, kCredit)] = (load.credit - most_credit) / credit_unit_;
  excess_[place(person, kFairness)] = (load.credit - target) / credit_unit_;
  excess_[place(person, kDays)] =
      ((load.days & period).without(fixed).count() - most_days) / kDayUnit;
  const double allowed = for_limit * most_credit + for_days * most_days;
  size_ += std::abs(worth) + allowed + std::abs(for_target) * (std::abs(target) + load.credit);
  return worth + allowed + for_target * target;
}

// The seats that could pay at this price of credit, in order of report.
void RosterBound::gather_candidates(int person, double credit_price) {
  const auto mark = [&](uint32_t seat, uint64_t pays) { marked_[seat / 64] |= pays << seat % 64; };
  for (auto [seat, credit, points] : wanted_[person])
    mark(seat, points > prices_[seat] + credit_price * credit);
  for (auto [break_even, seat] : bargains_) {
    if (break_even <= credit_price) break;
    mark(seat, true);
  }
  candidates_.clear();
  for (size_t word = 0; word < marked_.size(); ++word)
    for (uint64_t& bits = marked_[word]; bits; bits &= bits - 1)
      candidates_.push_back(word * 64 + std::countr_zero(bits));
}

void RosterBound::step(double total, double known) {
  const double weight = iterations++ ? memory_ : 1;
  double agreement = 0, squares = 0;
  for (size_t k = 0; k < prices_.size(); ++k) {
    mean_excess_[k] += weight * (excess_[k] - mean_excess_[k]);
    const bool is_held = best_prices_[k] == (mean_excess_[k] < 0 ? least_prices_ : most_prices_)[k];
    if (!is_held)
      agreement += excess_[k] * mean_excess_[k], squares += mean_excess_[k] * mean_excess_[k];
  }
  if (total < best_total_) {
    best_total_ = total, best_prices_ = prices_, failures_ = 0;
    if (agreement > 0) stride_ = std::min(stride_ * kStrideGrowth, kMostStride);
  } else if (++failures_ == kFailuresPerShrinking) {
    stride_ *= kStrideShrinking, failures_ = 0;
  }
  if (iterations % kIterationsPerHalving == 0) memory_ = std::max(memory_ / 2, kLeastWeight);
  const double length = stride_ * std::max(best_total_ - known, unit_) / std::max(squares, 1e-3);
  for (size_t k = 0; k < prices_.size(); ++k)
    prices_[k] =
        std::clamp(best_prices_[k] + length * mean_excess_[k], least_prices_[k], most_prices_[k]);
}

}  // namespace gpusa
