// A working set's side rows as kernels/focused/sides.cuh reads them.
#include "anneal/focused_layout.h"

namespace gpusa {
namespace {

// These two must equal the constants of kernels/focused/sides.cuh.
constexpr float kHard = 1e30f;
constexpr int kSparePlaces = 32;
constexpr int kPackWidth = 8;

// A move for a violated side row scores about so many of the columns that would help it.
constexpr size_t kGroupSize = 96;
// Only this many such groups of the cheapest are kept for each limit: each copies them.
constexpr size_t kMostGroups = 6;
// About the most helping columns that are listed for all limits together.
constexpr size_t kMostHelpers = 40'000;

}  // namespace

void FocusedLayout::set_sides(const Indices& places, const RecordCosts& records) {
  const WholeRows whole(model, records, rows + kSparePlaces);
  sides = (sides + kPackWidth - 1) / kPackWidth * kPackWidth;
  side_values.resize(size_t(column_count()) * sides), side_units.resize(sides);
  side_limits.resize(2 * sides), side_caps.resize(2 * sides), side_prices.resize(2 * sides);
  for (Column j = 0; j < model.column_count(); ++j)
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k)
      if (model.kinds[model.rows[k]] == kSide)
        side_values[size_t(j) * sides + places[model.rows[k]]] = whole.values[k];
  for (Row i = 0; i < model.row_count(); ++i) {
    if (model.kinds[i] != kSide) continue;
    side_units[places[i]] = 1 / whole.means[i];
    for (int is_upper : {0, 1}) {
      const int limit = places[i] + is_upper * sides;
      const double dual = model.duals[i];
      const bool is_open = std::isinf(is_upper ? model.upper[i] : model.lower[i]);
      // The energies charge each column the dual. So staying short of the one limit of a row
      // forgoes that much, which makes it an equation whose other side has the price zero.
      side_limits[limit] = is_upper != (is_open && dual != 0) ? whole.upper[i] : whole.lower[i];
      const double price = is_open ? 0 : is_upper ? model.over_cost[i] : model.under_cost[i];
      const double beyond_dual = std::max(price + (is_upper ? dual : -dual), 0.0);
      const double cap =
          std::min(beyond_dual * factor / whole.factors[i], weight_cap / whole.means[i]);
      side_caps[limit] = price == kInfinity ? kHard : cap < 1e-20 ? 0 : cap;
      side_prices[limit] = is_open ? 0 : whole.prices[2 * i + is_upper];
    }
  }
}

// For each limit, groups of the columns whose insertion would help.
void FocusedLayout::group_helpers(const Reals& true_energies) {
  std::vector<Indices> helpers(2 * sides);
  for (Column j = 0; j < model.column_count(); ++j) {
    for (int side = 0; side < sides; ++side) {
      const int value = side_values[size_t(j) * sides + side], limit = side + sides * (value < 0);
      if (value && side_caps[limit] > 0) helpers[limit].push_back(j);
    }
  }
  const size_t wanted = std::ranges::count_if(helpers, [](auto& all) { return !all.empty(); });
  const size_t most =
      std::min(kGroupSize * kMostGroups, kMostHelpers / std::max<size_t>(wanted, 1) + 1);
  for (const Indices& all : helpers) {
    Reals scores;
    for (Column j : all) scores.push_back(true_energies[j]);
    const std::vector<uint8_t> is_cheap = smallest(scores, most);
    Indices cheap;
    for (size_t k = 0; k < all.size(); ++k)
      if (is_cheap[k]) cheap.push_back(all[k]);
    const size_t groups = (cheap.size() + kGroupSize - 1) / kGroupSize;
    for (size_t group = 0; group < groups; ++group) {
      for (size_t k = group; k < cheap.size(); k += groups) group_columns.push_back(cheap[k]);
      group_start.push_back(group_columns.size());
    }
    side_groups.push_back(group_start.size() - 1);
  }
}

}  // namespace gpusa
