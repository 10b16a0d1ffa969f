#include "crew/network.h"

namespace gpusa {

void Network::link() {
  for (const Indices* places : {&origins, &destinations, &bases})
    for (int airport : *places) airports = std::max(airports, airport + 1);
  std::vector<Indices> departures(airports);
  later.assign(leg_count(), leg_count()), after_rest = later;
  for (int leg = 0; leg < leg_count(); ++leg) {
    Indices& listed = departures[origins[leg]];
    if (!listed.empty()) later[listed.back()] = leg;
    listed.push_back(leg);
  }
  for (int leg = 0; leg < leg_count(); ++leg) {
    const Indices& listed = departures[destinations[leg]];
    const double rested = arrives[leg] + rules.shortest_break();
    const auto next =
        std::ranges::lower_bound(listed, rested, {}, [&](int k) { return departs[k]; });
    if (next != listed.end()) after_rest[leg] = *next;
  }
}

void Network::append(std::span<const Hop> hops, Pairings& pairings) const {
  const int first = leg_of(hops.front()), last = leg_of(hops.back());
  const int base = std::ranges::find(bases, origins[first]) - bases.begin();
  std::vector<std::pair<Row, double>> entries;
  double paid = 0, duty = 0, credit = 0, fees = -rules.rest_cost;
  for (size_t k = 0; k < hops.size(); ++k) {
    const int leg = leg_of(hops[k]);
    if (k == 0 || departs[leg] - arrives[leg_of(hops[k - 1])] >= rules.shortest_break()) {
      paid += k ? std::max(std::exchange(duty, 0), rules.duty_guarantee) : 0;
      fees += rules.rest_cost;
      if (crew_row(base, leg) >= 0) entries.emplace_back(crew_row(base, leg), 1);
    }
    const double earned = flying(leg) * (is_ridden(hops[k]) ? rules.deadhead_share : 1);
    duty += earned, credit += earned;
    is_ridden(hops[k]) ? void(fees += rules.deadhead_cost) : void(entries.emplace_back(leg, 1));
  }
  paid += std::max(duty, rules.duty_guarantee);
  const double away = arrives[last] - departs[first] + rules.briefing + rules.debriefing;
  if (credit_rows[base] >= 0 && credit > 0) entries.emplace_back(credit_rows[base], credit);
  std::ranges::sort(entries);
  for (size_t k = 0; k < entries.size(); ++k) {
    if (k && entries[k].first == entries[k - 1].first) {
      ++pairings.values.back();  // Two duties on one day.
    } else {
      pairings.rows.push_back(entries[k].first), pairings.values.push_back(entries[k].second);
    }
  }
  pairings.costs.push_back(std::max(paid, rules.away_share * away) + fees);
  pairings.start.push_back(pairings.rows.size()), pairings.keys.push_back(key_of(hops));
  pairings.hops.insert(pairings.hops.end(), hops.begin(), hops.end());
  pairings.hop_start.push_back(pairings.hops.size());
}

}  // namespace gpusa
