#include "roster/holdings.h"

#include <array>
#include <map>

namespace gpusa {

using namespace kernel;

// A pool in which listing tries more seats than this for each roster is far too large for it.
constexpr size_t kTriesPerRoster = 50;

static Indices illegal_alone(const Pool& pool, int person) {
  Holding holding(pool, person);
  Indices illegal;
  for (int seat = 0; seat < pool.seats; ++seat) {
    if (holding.try_add(seat, pool.taste_start[person]))
      holding.drop_last();
    else
      illegal.push_back(seat);
  }
  return illegal;
}

bool Holding::try_add(int seat) {
  const int taste = taste_of(pool_, person_, seat);
  return taste != pool_.taste_start[person_] + kBarredTaste && try_add(seat, taste);
}

bool Holding::try_add(int seat, int taste) {
  if (!seats_.empty() && pool_.reports[seat] < pool_.readies[seats_.back()]) return false;
  Load load = loads_.back();
  load.add(pool_, seat, taste);
  if (!load.suits(pool_, person_)) return false;
  seats_.push_back(seat), loads_.push_back(load);
  if (Timeline::of(pool_, person_, seats_.data(), seats_.size(), timeline_.data()).is_lawful())
    return true;
  drop_last();
  return false;
}

int64_t Holding::worth() const {
  int64_t sum = -loads_.back().regret(pool_, person_);
  for (int seat : seats_) sum += pool_.taste_points[taste_of(pool_, person_, seat)];
  return sum;
}

void bar_illegal(const Pool& pool, uint16_t* tastes) {
  // People without fixed duties who have the same limits may hold the same seats.
  std::map<std::array<int, 2>, Indices> illegal_by_limits;
  for (int person = 0; person < pool.people; ++person) {
    const bool is_free = days_at(pool.fixed_days, person).is_empty() &&
                         pool.fixed_start[person] == pool.fixed_start[person + 1];
    const std::array limits = {pool.most_credits[person], pool.most_flying[person]};
    const auto known = is_free ? illegal_by_limits.find(limits) : illegal_by_limits.end();
    Indices illegal =
        known == illegal_by_limits.end() ? illegal_alone(pool, person) : known->second;
    for (int seat : illegal) tastes[int64_t(person) * pool.seats + seat] = kBarredTaste;
    if (is_free) illegal_by_limits.emplace(limits, std::move(illegal));
  }
}

int64_t make_legal(const Pool& pool, std::span<int32_t> holders) {
  std::vector<Holding> holdings;
  for (int person = 0; person < pool.people; ++person) holdings.emplace_back(pool, person);
  int64_t worth = 0;
  for (int seat = 0; seat < pool.seats; ++seat)
    if (holders[seat] < 0 || !holdings.at(holders[seat]).try_add(seat))
      holders[seat] = -1, worth -= pool.open_costs[seat];
  for (const Holding& holding : holdings) worth += holding.worth();
  return worth;
}

Listing list_rosters(const Pool& pool, size_t most, const Stop& stop) {
  Listing listing;
  size_t tries = 0;
  for (int person = 0; person < pool.people; ++person) {
    Holding holding(pool, person);
    const auto extend = [&](const auto& self, int first) -> bool {
      const size_t count = listing.people.size();
      tries += pool.seats - first;
      if (count == most || tries > kTriesPerRoster * most || (count % 256 == 0 && stop.reached()))
        return false;
      listing.people.push_back(person), listing.worths.push_back(holding.worth());
      listing.seats.insert(listing.seats.end(), holding.seats().begin(), holding.seats().end());
      listing.start.push_back(listing.seats.size());
      for (int seat = first; seat < pool.seats; ++seat) {
        if (!holding.try_add(seat)) continue;
        if (!self(self, seat + 1)) return false;
        holding.drop_last();
      }
      return true;
    };
    if (!extend(extend, 0)) return {};
  }
  return listing;
}

}  // namespace gpusa
