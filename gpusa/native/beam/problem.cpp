#include "beam/problem.h"

#include "anneal/working_set.h"

namespace gpusa {
namespace {

// The preconditioner's work grows with the square of the rows, and its inversion with the cube.
constexpr Row kMostRows = 800;
// With more entries than this, a beam works on the cheapest columns.
constexpr double kMostEntries = 1.5e6;
// An artificial column costs so many times the median reduced cost.
constexpr double kArtificialCost = 40;

Model cheapest_columns(const Model& whole, const Reals& duals) {
  const size_t count = whole.column_count() * std::min(kMostEntries / whole.rows.size(), 1.0);
  const std::vector<uint8_t> marked = cheap_or_short(whole, whole.reduced_costs(duals), count);
  Indices kept;
  for (Column j = 0; j < whole.column_count(); ++j)
    if (marked[j]) kept.push_back(j);
  return whole.select(kept);
}

}  // namespace

bool suits_beam(const Model& model) {
  return model.column_count() && model.row_count() + model.side_count() <= kMostRows &&
         2 * model.side_count() < model.row_count();
}

// Where the model's rows went.
struct BeamProblem::Places {
  Indices set_rows;            // Or -1.
  std::vector<Indices> sides;  // None, one or two.
  Reals divisors;
};

BeamProblem::BeamProblem(const Model& whole, const Reals& duals)
    : model(cheapest_columns(whole, duals)) {
  const Pricing pricing = price(model, duals);
  model.duals = pricing.duals, bound = model.offset(), ceiling = model.ceiling();
  add_columns(add_rows(pricing), pricing);
  span_trees();
}

BeamProblem::Places BeamProblem::add_rows(const Pricing& pricing) {
  Places places = {Indices(model.row_count(), -1), std::vector<Indices>(model.row_count()),
                   model.largest_entries()};
  const ActivityRange range(model, Fixes(model.column_count(), kFree));
  for (Row i = 0; i < model.row_count(); ++i) {
    const double dual = pricing.duals[i], divisor = places.divisors[i];
    if (model.kinds[i] != kSide) {
      const double over = model.upper[i] < kInfinity ? model.over_cost[i] : 0;
      places.set_rows[i] = set_rows++, bound += dual;
      surplus_costs.push_back(dual + over), row_keys.push_back(scramble(set_rows));
      continue;
    }
    const auto add_side = [&](double limit, double least, double most) {
      if (!std::isfinite(limit)) return;
      const double own = std::clamp(dual, least, most);
      places.sides[i].push_back(sides.size()), bound += own * limit;
      sides.push_back(
          {limit / divisor, own * divisor, least * divisor, most * divisor, range.least[i] == 0});
    };
    if (model.lower[i] == model.upper[i]) {
      add_side(model.lower[i], -model.over_cost[i], model.under_cost[i]);
    } else {
      add_side(model.lower[i], 0, model.under_cost[i]),
          add_side(model.upper[i], -model.over_cost[i], 0);
    }
  }
  return places;
}

void BeamProblem::add_column(Column place, double cost, std::span<const Row> own_rows) {
  if (own_rows.size() == 1) {
    Column& own = singletons[own_rows[0]];
    own = own < 0 || cost < reduced[own] ? column_count() : own;
  }
  places.push_back(place), reduced.push_back(cost), side_keys.push_back(0);
  rows.insert(rows.end(), own_rows.begin(), own_rows.end());
  start.push_back(rows.size()), side_start.push_back(side_rows.size());
}

void BeamProblem::add_columns(const Places& row_places, const Pricing& pricing) {
  const Reals costs = model.reduced_costs(pricing.duals);
  // A column without a set row is left out, as no branching could reach it.
  std::vector<std::pair<int, Column>> order;
  std::vector<uint8_t> has_singleton(model.row_count());
  for (Column j = 0; j < model.column_count(); ++j) {
    const auto is_set = [&](Row i) { return model.kinds[i] != kSide; };
    const int length = std::ranges::count_if(model.rows_of(j), is_set);
    if (length) order.push_back({length, j});
    if (model.length(j) == 1) has_singleton[model.rows_of(j)[0]] = true;
  }
  std::ranges::sort(order);
  Reals sorted = costs;
  std::ranges::nth_element(sorted, sorted.begin() + sorted.size() / 2);
  const double dear =
      kArtificialCost * std::max(sorted[sorted.size() / 2], 1e-3 * model.typical_cost());

  singletons.assign(set_rows, -1);
  for (Row i = 0; i < model.row_count(); ++i) {
    const std::span<const Row> own = {&row_places.set_rows[i], 1};
    if (model.kinds[i] == kPacking) add_column(kUnused, -pricing.duals[i], own);
    if (model.needs_cover(i) && !has_singleton[i]) add_column(kArtificial, dear, own);
  }
  for (auto [length, j] : order) {
    Indices own;
    uint64_t key = 0;
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k) {
      const Row i = model.rows[k];
      if (row_places.set_rows[i] >= 0) own.push_back(row_places.set_rows[i]);
      for (int side : row_places.sides[i]) {
        side_rows.push_back(side), side_values.push_back(model.value(k) / row_places.divisors[i]);
        key += scramble(~uint64_t(side)) * std::llround(side_values.back() * 0x1p20);
      }
    }
    add_column(j, costs[j], own), side_keys.back() = key;
  }
}

// Each column gets the maximum spanning tree on its rows, by how often two rows share a column
// (Chow and Liu, 1968). So the columns of a route agree on its consecutive stops.
void BeamProblem::span_trees() {
  const size_t count = set_rows;
  Floats affinity(count * count), sizes;
  for (Column j = 0; j < column_count(); ++j)
    for (size_t a : rows_of(j))
      for (size_t b : rows_of(j)) ++affinity[a * count + b];
  for (size_t a = 0; a < count; ++a) sizes.push_back(std::sqrt(affinity[a * count + a]));
  for (size_t a = 0; a < count; ++a)
    for (size_t b = 0; b < count; ++b) affinity[a * count + b] /= sizes[a] * sizes[b];

  struct Outsider {
    uint16_t row, nearest;
    float affinity;
  };
  std::vector<Outsider> outside;
  Indices edge_between(count * count, -1);
  for (Column j = 0; j < column_count(); ++j) {  // By Prim's algorithm.
    uint16_t joined = rows_of(j)[0];
    for (uint16_t row : rows_of(j).subspan(1)) outside.push_back({row, joined, 0});
    while (!outside.empty()) {
      for (Outsider& each : outside)
        if (const float own = affinity[joined * count + each.row]; own > each.affinity)
          each = {each.row, joined, own};
      Outsider& best = *std::ranges::max_element(outside, {}, &Outsider::affinity);
      const uint16_t a = std::min(best.row, best.nearest), b = std::max(best.row, best.nearest);
      int32_t& edge = edge_between[a * count + b];
      if (edge < 0) edge = edge_rows.size() / 2, edge_rows.insert(edge_rows.end(), {a, b});
      edges.push_back(edge), joined = best.row;
      best = outside.back(), outside.pop_back();
    }
  }
}

}  // namespace gpusa
