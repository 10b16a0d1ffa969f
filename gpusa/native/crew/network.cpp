#include "crew/network.h"

namespace gpusa {

std::pair<int, int> Network::window(std::span<const double> duals, double margin) const {
  int first = 0, last = leg_count() - 1;
  const auto is_shut = [&](int leg) {
    return (ridden_rows[leg] < 0 ? dual_of(leg, duals) : ridden_dual_of(leg, duals)) == -kInfinity;
  };
  while (first <= last && is_shut(first)) ++first;
  if (first > last) return {0, leg_count()};
  while (is_shut(last)) --last;
  const auto time = [](int minute) { return double(minute); };
  return {std::ranges::lower_bound(departs, departs[first] - margin, {}, time) - departs.begin(),
          std::ranges::upper_bound(departs, departs[last] + margin, {}, time) - departs.begin()};
}

Floats Network::flown_values(std::span<const double> duals, double per_minute, double most) const {
  Floats values(leg_count());
  for (int leg = 0; leg < leg_count(); ++leg)
    values[leg] = std::min(per_minute * flying(leg) - dual_of(leg, duals), most);
  return values;
}

bool Network::takes_a_leg_twice(std::span<const Hop> hops) const {
  for (size_t k = 1; period_legs && k < hops.size(); ++k)
    for (size_t before = 0; before < k; ++before)
      if (originals[leg_of(hops[before])] == originals[leg_of(hops[k])]) return true;
  return false;
}

double Network::connection_fee(int before, int leg) const {
  for (int at = direct_start[leg]; at < direct_start[leg + 1]; ++at)
    if (direct_feeders[at] == before) return direct_fees[at];
  return line_fees[before];
}

bool Network::append(std::span<const Hop> hops, Pairings& pairings) const {
  const int home = homes[leg_of(hops.front())];
  const Indices& marked_after = clocks[home_clocks[home]].marked_after;
  thread_local std::vector<std::pair<Row, double>> entries;
  entries.clear();
  double paid = 0, credit = 0, fees = 0;
  int marked = 0, most_marked = 0;
  for (size_t k = 0; k < hops.size();) {
    const int first = leg_of(hops[k]);
    if (k) fees += rest_fees[first];
    if (crew_row(home, first) >= 0) entries.emplace_back(crew_row(home, first), 1);
    double earned = 0;
    Mark mark = kKeepsRun;
    int last = first;
    for (; k < hops.size() && departs[leg_of(hops[k])] - arrives[last] < limits.shortest_break;
         ++k) {
      const int leg = leg_of(hops[k]), before = std::exchange(last, leg);
      if (leg != first) fees += connection_fee(before, leg);
      if (is_ridden(hops[k])) {
        earned += flying(leg) * pay.deadhead_share, fees += pay.deadhead_cost;
        if (ridden_rows[leg] >= 0) entries.emplace_back(ridden_rows[leg], 1);
      } else {
        earned += flying(leg), entries.emplace_back(rows[leg], 1);
        mark = arrives[leg] - departs[first] > marked_after[first] ? kLengthensRun : kEndsRun;
      }
    }
    paid += pay.of_duty(earned, arrives[last] - departs[first]), credit += earned;
    marked = run_after(marked, mark), most_marked = std::max(most_marked, marked);
  }
  const double away = arrives[leg_of(hops.back())] - departs[leg_of(hops.front())] + pay.briefings;
  if (credit_rows[home] >= 0 && credit > 0) entries.emplace_back(credit_rows[home], credit);
  std::ranges::sort(entries);
  double change_fees = 0;
  for (auto [row, value] : entries) change_fees += row < leg_rows ? row_fees[row] : 0;
  if (change_fees && !spared.contains(key_of(hops))) fees += change_fees;
  for (size_t k = 0; k < entries.size(); ++k) {
    // Two duties on one day add up. Two copies of a leg stay two entries, as its row holds ones.
    if (k && entries[k].first == entries[k - 1].first && entries[k].first >= leg_rows) {
      ++pairings.values.back();
    } else {
      pairings.rows.push_back(entries[k].first), pairings.values.push_back(entries[k].second);
    }
  }
  pairings.costs.push_back(std::max(paid, pay.away_share * away) + fees);
  pairings.start.push_back(pairings.rows.size()), pairings.keys.push_back(key_of(hops));
  pairings.paths.insert(pairings.paths.end(), hops.begin(), hops.end());
  pairings.path_start.push_back(pairings.paths.size());
  return most_marked <= limits.most_marked;
}

Pairings Network::below_limit(std::span<const Hop> paths, int width, std::span<const double> duals,
                              double limit, bool ignores_vetoes) const {
  Pairings found;
  KeySet seen(paths.size() / width);
  std::vector<Hop> hops;
  for (auto path = paths.begin(); path != paths.end(); path += width) {
    hops.assign(path, std::find(path, path + width, -1));
    if (std::ranges::all_of(hops, is_ridden)) continue;
    std::ranges::sort(hops);
    if (!seen.insert(key_of(hops)) || (!ignores_vetoes && is_vetoed(hops))) continue;
    const bool is_legal = append(hops, found);
    double reduced = found.costs.back();
    for (size_t k = found.start.end()[-2]; k < found.rows.size(); ++k)
      reduced -= found.values[k] * duals[found.rows[k]];
    if (!(is_legal && reduced < limit)) found.drop_last();
  }
  return found;
}

}  // namespace gpusa
