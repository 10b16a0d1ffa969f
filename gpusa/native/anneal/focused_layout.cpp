#include "anneal/focused_layout.h"

#include "anneal/working_set.h"
#include "lp/bound.h"

namespace gpusa {
namespace {

// Tiles hold row numbers in 16 bits.
constexpr int kMostRows = 65'000;
// The most rows of the model itself. The kernel's others are for the rows that single columns get.
constexpr int kMostModelRows = 60'000;
// Each column holds an entry for each side row, and each move reads them.
constexpr int kMostSides = 2'000;
// Row weights can grow to this multiple of a typical energy. More costs resolution.
constexpr double kHeadroom = 512;

}  // namespace

bool fits_focused(const Model& model) {
  const Row sides = model.side_count();
  return sides <= kMostSides && sides < model.row_count() && model.row_count() <= kMostModelRows;
}

bool suits_focused(const Model& model) {
  if (!fits_focused(model)) return false;
  if (5 * model.side_count() <= model.row_count()) return true;
  int64_t lead = 0;  // Of the entries of set rows over the others, in a sample.
  for (size_t k = 0; k < model.rows.size(); k += model.rows.size() / 100'000 + 1)
    lead += model.kinds[model.rows[k]] == kSide ? -1 : 1;
  return lead >= 0;
}

struct FocusedLayout::Restated {
  Indices places;  // Of each row among the kernel's set rows, or among its side rows.
  Reals energies, base_weights;
  Reals refunds;  // By row: minus the price of a second cover, which each of its columns pays.
  std::vector<uint8_t> has_sides;  // By column.
};

FocusedLayout::Restated FocusedLayout::restate(bool is_strict) {
  const Row count = model.row_count();
  const double typical = model.typical_cost();
  Restated restated = {Indices(count), {}, {}, Reals(count), {}};
  std::vector<uint8_t> kinds = model.kinds;
  Reals charged = model.duals;  // What the energies are reduced by.
  for (Row i = 0; i < count; ++i) {
    if (kinds[i] != kCover) continue;
    const double price = model.over_cost[i] < kInfinity ? model.over_cost[i] : 0;
    if (price > 0 && is_strict && model.duals[i] > -price / 2) {
      kinds[i] = kPartition;
      continue;
    }
    // A covering row may be covered again and again, so its dual is a weight, not an energy. Its
    // price goes into its columns, and into their energies as far as that helps.
    restated.refunds[i] = -price;
    charged[i] = -std::min(price, typical - std::min(model.duals[i], 0.0));
  }
  restated.energies = model.reduced_costs(charged);

  Indices loners;
  for (Column j = 0; j < model.column_count(); ++j) {
    int exclusive = 0, side = 0;
    for (Row i : model.rows_of(j)) exclusive += kinds[i] <= kPacking, side += kinds[i] == kSide;
    const bool is_loose = !exclusive && (model.costs[j] < 0 || side == model.length(j));
    if (is_loose && int(loners.size()) < kMostRows - count) loners.push_back(j);
    restated.has_sides.push_back(side > 0);
  }
  const int first_own = std::ranges::count_if(kinds, [](int kind) { return kind <= kPacking; });
  rows = exclusive_rows = first_own + loners.size(), sides = 0;
  restated.base_weights.resize(rows);
  for (Row i = 0, exclusive = 0; i < count; ++i) {
    restated.places[i] = kinds[i] == kSide ? sides++ : kinds[i] == kCover ? rows++ : exclusive++;
    if (kinds[i] == kCover) restated.base_weights.push_back(model.duals[i] - charged[i]);
  }

  const auto end_column = [&] { column_start.push_back(column_rows.size()); };
  for (Column j = 0, own = 0; j < model.column_count(); ++j) {
    if (own < Column(loners.size()) && loners[own] == j) column_rows.push_back(first_own + own++);
    for (Row i : model.rows_of(j))
      if (kinds[i] <= kPacking) column_rows.push_back(restated.places[i]);
    for (Row i : model.rows_of(j))
      if (kinds[i] == kCover) column_rows.push_back(restated.places[i]);
    end_column(), depth = std::max<int>(depth, rows_of(j).size());
  }
  const auto add_slack = [&](int row, double dual) {
    column_rows.push_back(row), end_column();
    restated.energies.push_back(-dual), restated.has_sides.push_back(false);
  };
  for (Row i = 0; i < count; ++i)
    if (kinds[i] == kPacking) add_slack(restated.places[i], model.duals[i]);
  for (size_t own = 0; own < loners.size(); ++own) {
    const double dual = std::min(restated.energies[loners[own]], 0.0);
    restated.energies[loners[own]] -= dual, add_slack(first_own + own, dual);
  }
  return restated;
}

void FocusedLayout::set_costs(const Restated& restated, const RecordCosts& records) {
  std::vector<int64_t> own(column_count());
  std::ranges::transform(model.reduced_costs(restated.refunds), own.begin(),
                         [&](double cost) { return records.of(cost); });
  // A column on side rows is no reserve: a chain has to insert it to know what it meets.
  reserves_.assign(rows, -1);
  for (Column j = 0; j < column_count(); ++j) {
    if (rows_of(j).size() != 1 || restated.has_sides[j] || rows_of(j)[0] >= exclusive_rows)
      continue;
    Column& reserve = reserves_[rows_of(j)[0]];
    if (reserve < 0 || own[j] < own[reserve]) reserve = j;
  }
  required_rows = std::ranges::count(reserves_, -1);
  costs = own, reserved_rows.resize(column_count());
  for (Column j = 0; required_rows < rows && j < column_count(); ++j)
    for (int row : rows_of(j))
      if (reserves_[row] >= 0) costs[j] -= own[reserves_[row]], ++reserved_rows[j];
}

// In about nanoseconds of a core, for a move from each row and then from each group.
void FocusedLayout::count_work() {
  const int pairs_per_entry = exclusive_rows < rows || sides ? 6 : 24;
  const auto scoring = [&](Column j) {
    return 0.6 * rows_of(j).size() * (1 + double(rows_of(j).size()) / pairs_per_entry);
  };
  Reals works(rows + group_start.size() - 1, 20 * depth + 150 + (sides ? 400 + 30 * sides : 0));
  for (Column j = 0; j < column_count(); ++j) {
    const double work = scoring(j);
    for (int row : rows_of(j)) works[row] += work;
  }
  for (size_t group = 0; group + 1 < group_start.size(); ++group)
    for (int k = group_start[group]; k < group_start[group + 1]; ++k)
      works[rows + group] += scoring(group_columns[k]);
  for (double work : works) row_works.push_back(std::min(work, 1e9));
  move_work = std::accumulate(row_works.begin(), row_works.begin() + rows, 0.0) / rows;
}

FocusedLayout::FocusedLayout(Model given, double scale, bool is_strict)
    : model(std::move(given)), scale(scale) {
  const Restated restated = restate(is_strict);
  // A score sums this many weights and energies at most, and must fit 30 bits.
  const int64_t terms = std::min<int64_t>(int64_t(depth) * depth, rows) + 4 * (depth + 1);
  weight_cap = std::min<int64_t>((1 << 29) / terms, (1 << 26) / std::max(sides, 16));
  most_side_energy = (1 << 28) / std::max(sides, 16);
  factor = weight_cap / std::max(kHeadroom * scale, 8 * std::ranges::max(restated.base_weights));
  const auto fitted = [&](double value) {
    return int(std::rint(std::clamp(value * factor, -2.0 * weight_cap, 2.0 * weight_cap)));
  };
  for (double energy : restated.energies) energies.push_back(fitted(energy));
  for (double weight : restated.base_weights) base_weights.push_back(fitted(weight));
  const RecordCosts records(model, 40);
  set_costs(restated, records);
  if (sides) set_sides(restated.places, records), group_helpers(restated.energies);
  count_work();
}

Indices FocusedLayout::ids(std::span<const Column> chosen) const {
  Indices columns = reserves_, found = model.taken;
  for (Column j : chosen) {
    for (int row : rows_of(j)) columns[row] = -1;
    columns.push_back(j);
  }
  for (Column j : columns)
    if (j >= 0 && j < model.column_count()) found.push_back(model.ids[j]);
  std::ranges::sort(found);
  return found;
}

std::optional<FocusedLayout> lay_out_part(const Model& part, Reals duals, double cost,
                                          double margin, std::span<const Column> ids,
                                          double width) {
  if (!fits_focused(part)) return std::nullopt;
  const Pricing pricing = price(part, std::move(duals));
  const double gap = cost - pricing.bound;
  if (gap <= margin || std::ranges::min(pricing.reduced) > gap) return std::nullopt;
  Reals scores = pricing.reduced;
  std::ranges::replace_if(scores, [&](double reduced) { return reduced > gap; }, kInfinity);
  return FocusedLayout(choose_working_set(part, pricing.duals, scores, width, ids),
                       energy_scale(part, pricing.reduced, gap), true);
}

}  // namespace gpusa
