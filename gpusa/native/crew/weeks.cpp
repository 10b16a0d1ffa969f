// A law's limits over weeks, as gpusa/crew/plans/weeks.py states them for the check.
#include "crew/network.h"

namespace gpusa {
namespace {

constexpr double kDay = 1440;
// Briefings need not be whole minutes, and their sums round.
constexpr double kRounding = 1e-6;

struct Stretch {
  double begins, ends;
};

// The fullest window ends where some stretch does.
bool exceeds(const std::vector<Stretch>& stretches, const RollingLimit& limit) {
  return std::ranges::any_of(stretches, [&](const Stretch& last) {
    double sum = 0;
    for (const auto [begins, ends] : stretches)
      sum += std::max(std::min(ends, last.ends) - std::max(begins, last.ends - limit.within), 0.);
    return sum > limit.at_most + kRounding;
  });
}

bool is_long(const Stretch& rest, const Weeks& weeks) {
  if (rest.ends - rest.begins < weeks.rest_minutes - kRounding) return false;
  int nights = 0;
  for (double at = (std::floor(rest.begins / kDay) - 1) * kDay; at < rest.ends; at += kDay)
    nights += std::min(rest.ends, at + weeks.night_ends) -
                  std::max(rest.begins, at + weeks.night_begins) >=
              weeks.night_minutes - kRounding;
  return nights >= weeks.rest_nights;
}

}  // namespace

bool Network::keeps_weeks(std::span<const Hop> hops) const {
  if (!weeks.may_bind) return true;
  thread_local std::vector<Stretch> counted[kCountedKinds];
  for (auto& each : counted) each.clear();
  const double clock = clock_times[leg_of(hops.front())] - departs[leg_of(hops.front())];
  double rested_at = 0;
  for (size_t k = 0; k < hops.size();) {
    const int first = leg_of(hops[k]);
    const size_t flown_before = counted[kFlying].size();
    int last = first;
    for (; k < hops.size() && departs[leg_of(hops[k])] - arrives[last] < limits.shortest_break; ++k)
      if (last = leg_of(hops[k]); !is_ridden(hops[k]))
        counted[kFlying].push_back({departs[last] + clock, arrives[last] + clock});
    const Stretch duty = {departs[first] + clock - weeks.briefing,
                          arrives[last] + clock + weeks.debriefing};
    if (counted[kDuty].empty() || is_long({counted[kDuty].back().ends, duty.begins}, weeks))
      rested_at = duty.begins;
    counted[kDuty].push_back(duty);
    if (duty.ends - rested_at > weeks.rest_every + kRounding) return false;
    if (counted[kFlying].size() == flown_before) continue;
    if (duty.begins - rested_at + weeks.rest_minutes > weeks.rest_within + kRounding) return false;
    counted[kFlightDuty].push_back({duty.begins, counted[kFlying].back().ends});
  }
  return std::ranges::none_of(
      weeks.limits, [&](const RollingLimit& limit) { return exceeds(counted[limit.of], limit); });
}

}  // namespace gpusa
