#include "colgen/master.h"

namespace gpusa {
namespace {

// At least so many unused columns outlive a round.
constexpr size_t kFewestKept = 300;
// A high dual draws all new columns, and more on one row would overflow the LP's sums.
constexpr int kMostNewPerRow = 150;
// The widest that the box gets, in units.
constexpr double kMostRadius = 1;
// It widens to this multiple of a dual's mean move in one direction.
constexpr double kRadiusPerDrift = 3;
// The share of that mean that is remembered from round to round.
constexpr double kDriftMemory = 0.85;
// What a favoured column seems to save, in units.
constexpr double kFavour = 0.02;
// Columns that reach this primal value are remembered for the chains.
constexpr float kInUse = 0.05f;

}  // namespace

Master::Master(Model rows, const ColumnSet& artificials, double unit, Reals first_duals,
               double radius, double kept_per_row)
    : duals(std::move(first_duals)),
      columns(artificials),
      rows_(std::move(rows)),
      unit_(unit),
      radius_(radius),
      kept_per_row_(kept_per_row),
      is_shut_(duals.size()),
      radii_(duals.size(), radius),
      drifts_(duals.size()),
      standings_(artificials.size(), {.stays = true}) {}

bool Master::is_open(const ColumnSet& set, Column j) const {
  return std::ranges::none_of(set.rows_of(j), [&](Row i) { return is_shut_[i]; });
}

template <class Holds>
void Master::keep_where(Holds holds) {
  std::vector<Standing> standings;
  columns = columns.where(
      [&](Column j) { return holds(j) && (standings.push_back(standings_[j]), true); });
  standings_ = std::move(standings);
}

// A row that lacked columns has a far too high dual once it gets some. The box would let that fall
// only slowly, and meanwhile all those columns would be taken at once.
void Master::deflate(const ColumnSet& offered, const Indices& fitting) {
  const Reals before = duals;
  const auto is_high = [&](Row i) { return before[i] > unit_ && rows_.kinds[i] != kSide; };
  for (Column j : fitting) {
    const int highs = std::ranges::count_if(offered.rows_of(j), is_high);
    const double reduced = highs ? offered.reduced_cost(j, before) : 0;
    if (reduced >= -kMostRadius * unit_ / 4) continue;
    for (Row i : offered.rows_of(j))
      if (is_high(i)) duals[i] = std::min(duals[i], std::max(before[i] + reduced / highs, unit_));
  }
}

void Master::add(const ColumnSet& offered) {
  Indices fitting, counts(duals.size());
  for (Column j = 0; j < offered.size(); ++j) {
    if (!is_open(offered, j)) continue;
    fitting.push_back(j);
    for (Row i : offered.rows_of(j)) counts[i] += rows_.kinds[i] != kSide;
  }
  KeySet known(columns, taken.size() + fitting.size());
  for (uint64_t key : taken.keys) known.insert(key);
  deflate(offered, fitting);
  for (Column j : fitting) {
    int crowding = 1;
    for (Row i : offered.rows_of(j)) crowding = std::max(crowding, counts[i]);
    const bool has_room = crowding <= kMostNewPerRow || offered.keys[j] % crowding < kMostNewPerRow;
    if (has_room && known.insert(offered.keys[j])) columns.append(offered, j);
  }
  standings_.resize(columns.size());
}

void Master::favour(const ColumnSet& favoured) {
  add(favoured);
  const KeySet keys(favoured);
  for (Column j = 0; j < columns.size(); ++j)
    standings_[j].stays |= standings_[j].is_favoured = keys.contains(columns.keys[j]);
}

void Master::take(const ColumnSet& chosen) {
  for (size_t k = 0; k < chosen.rows.size(); ++k) {
    const Row i = chosen.rows[k];
    rows_.lower[i] -= chosen.values[k], rows_.upper[i] -= chosen.values[k];
    is_shut_[i] = rows_.exclusive(i);
  }
  taken.join(chosen);
  const KeySet keys(chosen);
  keep_where([&](Column j) { return is_open(columns, j) && !keys.contains(columns.keys[j]); });
}

Model Master::model() const {
  Model open;
  Indices place(duals.size());
  for (Row i = 0; i < rows_.row_count(); ++i) {
    if (is_shut_[i]) continue;
    place[i] = open.row_count();
    open.lower.push_back(rows_.lower[i]), open.upper.push_back(rows_.upper[i]);
    open.under_cost.push_back(rows_.under_cost[i]), open.over_cost.push_back(rows_.over_cost[i]);
    open.kinds.push_back(rows_.kinds[i]), open.duals.push_back(duals[i]), open.row_ids.push_back(i);
  }
  open = columns.in_model(std::move(open));
  for (Row& i : open.rows) i = place[i];
  for (Column j = 0; j < columns.size(); ++j)
    open.costs[j] -= standings_[j].is_favoured * kFavour * unit_;
  return open;
}

void Master::resume(const ColumnTiles& tiles, std::span<float> primal,
                    std::span<float> radii) const {
  for (size_t k = 0; k < tiles.order.size(); ++k) primal[k] = standings_[tiles.order[k]].primal;
  for (Row i = 0, place = 0; i < rows_.row_count(); ++i)
    if (!is_shut_[i]) radii[place++] = radii_[i];
}

void Master::move_duals(const ColumnTiles& tiles, std::span<const float> scaled_duals) {
  for (Row i = 0, place = 0; i < rows_.row_count(); ++i) {
    if (is_shut_[i]) continue;
    const double scale = tiles.row_scales[place] / unit_, dual = scaled_duals[place++] / scale;
    drifts_[i] += (1 - kDriftMemory) * ((dual - duals[i]) * scale - drifts_[i]);
    radii_[i] = std::clamp(kRadiusPerDrift * std::abs(drifts_[i]), radius_, kMostRadius);
    duals[i] = dual;
  }
}

void Master::end_round(const ColumnTiles& tiles, std::span<const float> scaled_duals,
                       std::span<const int32_t> positions, std::span<const float> primal,
                       std::span<const int32_t> fixed, bool remembers) {
  move_duals(tiles, scaled_duals);
  for (size_t k = 0; k < positions.size(); ++k) {
    Standing& standing = standings_[tiles.order[positions[k]]];
    standing.primal = primal[k];
    if (remembers && primal[k] > kInUse && !std::exchange(standing.is_remembered, true))
      used.append(columns, tiles.order[positions[k]]);
  }
  ColumnSet chosen;
  for (int position : fixed) chosen.append(columns, tiles.order[position]);

  Reals scores;
  for (Column j = 0; j < columns.size(); ++j)
    scores.push_back(standings_[j].primal > 0 ? kInfinity : columns.reduced_cost(j, duals));
  const size_t open = std::ranges::count(is_shut_, 0);
  const auto is_cheap = smallest(scores, std::max(size_t(kept_per_row_ * open), kFewestKept));
  keep_where(
      [&](Column j) { return is_cheap[j] || standings_[j].primal > 0 || standings_[j].stays; });
  if (chosen.size()) take(chosen);
}

Reals Master::prices() const {
  Reals prices = duals;
  for (size_t i = 0; i < prices.size(); ++i)
    if (is_shut_[i]) prices[i] = -kInfinity;
  return prices;
}

int Master::open_rows() const {
  int count = 0;
  for (Row i = 0; i < rows_.row_count(); ++i) count += !is_shut_[i] && rows_.lower[i] > 0;
  return count;
}

}  // namespace gpusa
