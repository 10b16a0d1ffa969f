#include "crew/network.h"

namespace gpusa {

void Network::link() {
  for (const Indices* places : {&origins, &destinations, &bases})
    for (int airport : *places) airports = std::max(airports, airport + 1);
  std::vector<Indices> departures(airports);
  later.assign(leg_count(), leg_count()), connections = after_rest = later;
  for (int leg = 0; leg < leg_count(); ++leg) {
    Indices& listed = departures[origins[leg]];
    if (!listed.empty()) later[listed.back()] = leg;
    listed.push_back(leg);
  }
  for (int leg = 0; leg < leg_count(); ++leg) {
    const Indices& listed = departures[destinations[leg]];
    const auto first_after = [&](double wait) {
      const auto later_legs =
          std::ranges::subrange(std::ranges::upper_bound(listed, leg), listed.end());
      const auto next = std::ranges::lower_bound(later_legs, arrives[leg] + wait, {},
                                                 [&](int k) { return departs[k]; });
      return next == listed.end() ? leg_count() : *next;
    };
    connections[leg] = first_after(rules.min_connection);
    after_rest[leg] = first_after(rules.shortest_break());
  }
}

void Network::append(std::span<const Hop> hops, Pairings& pairings) const {
  const int first = leg_of(hops.front()), last = leg_of(hops.back());
  const int base = std::ranges::find(bases, origins[first]) - bases.begin();
  thread_local std::vector<std::pair<Row, double>> entries;
  entries.clear();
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
  pairings.paths.insert(pairings.paths.end(), hops.begin(), hops.end());
  pairings.path_start.push_back(pairings.paths.size());
}

Pairings Network::below_limit(std::span<const Hop> paths, int width, std::span<const double> duals,
                              double limit) const {
  Pairings found;
  std::vector<uint64_t> seen(std::bit_ceil(2 * paths.size() / width + 1));  // Open addressing.
  std::vector<Hop> hops;
  for (auto path = paths.begin(); path != paths.end(); path += width) {
    hops.assign(path, std::find(path, path + width, -1));
    if (std::ranges::all_of(hops, is_ridden)) continue;
    std::ranges::sort(hops);
    const uint64_t key = key_of(hops);
    size_t at = key % seen.size();
    while (seen[at] && seen[at] != key) at = (at + 1) % seen.size();
    if (std::exchange(seen[at], key)) continue;
    append(hops, found);
    double reduced = found.costs.back();
    for (size_t k = found.start.end()[-2]; k < found.rows.size(); ++k)
      reduced -= found.values[k] * duals[found.rows[k]];
    if (!(reduced < limit)) found.drop_last();
  }
  return found;
}

}  // namespace gpusa
