// Every solution pays the same for an equation: with any y, c'x = y'b + (c - A'y)'x. Where that
// part dwarfs the rest, the LP, the chains and the tree all work better on the reduced costs.
// A cover row counts as an equation that is exceeded at a price, to which its y is added.
#include "presolve/presolve.h"

namespace gpusa {
namespace {

// A trial fit looks at about so many columns for each row.
constexpr int kSampledPerRow = 8;
// Iterations of conjugate gradients in the trial that decides whether rows carry costs.
constexpr int kTrialIterations = 12;
// The trial must divide the size of the costs by this.
constexpr double kTrialGain = 30;
// The whole fit must divide it by this.
constexpr double kTotalGain = 200;
// The whole fit visits at most this many entries.
constexpr double kEntryBudget = 1e9;
// A column that costs this many times the median for each of its rows is a penalty, and not fitted.
constexpr double kPenaltyFactor = 30;

bool is_equation(const Model& model, Row i) { return model.needs_cover(i); }

double inner(const Reals& a, const Reals& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double size_of(const Reals& costs) { return std::sqrt(inner(costs, costs) / costs.size()); }

// The least squares of the reduced costs, by preconditioned conjugate gradients.
Reals fit(const Model& model, Reals duals, int iterations, const Stop& stop) {
  const Row rows = model.row_count();
  const Reals reduced = model.reduced_costs(duals);
  const Indices counts = free_counts(model, Fixes(model.column_count(), kFree));
  Reals gradient(rows), direction(rows), scaled(rows);
  for (Column j = 0; j < model.column_count(); ++j) model.add_to(gradient.data(), j, reduced[j]);
  double last_norm = kInfinity, least_norm = 0;
  for (int iteration = 0; iteration < iterations && !stop.reached(); ++iteration) {
    for (Row i = 0; i < rows; ++i)
      scaled[i] = is_equation(model, i) && counts[i] ? gradient[i] / counts[i] : 0;
    const double norm = inner(gradient, scaled);
    if (!(norm > least_norm)) break;
    for (Row i = 0; i < rows; ++i) direction[i] = scaled[i] + norm / last_norm * direction[i];
    Reals product(rows);
    for (Column j = 0; j < model.column_count(); ++j)
      model.add_to(product.data(), j, model.dot(j, direction.data()));
    const double step = norm / inner(direction, product);
    if (!(step > 0 && step < kInfinity)) break;
    for (Row i = 0; i < rows; ++i)
      duals[i] += step * direction[i], gradient[i] -= step * product[i];
    last_norm = norm;
    // Gradients this small no longer move a cost by a noticeable share of what is left of it.
    if (iteration % 16 == 15)
      least_norm =
          std::pow(1e-15 * size_of(model.costs) + size_of(model.reduced_costs(duals)) / 30, 2);
  }
  return duals;
}

double cost_per_equation(const Model& model, Column j) {
  const auto is_counted = [&](Row i) { return is_equation(model, i); };
  return model.costs[j] / std::max<int>(std::ranges::count_if(model.rows_of(j), is_counted), 1);
}

Model without_penalties(const Model& model, int stride, double usual) {
  Indices columns;
  for (Column j = 0; j < model.column_count(); j += stride)
    if (std::abs(cost_per_equation(model, j)) <= kPenaltyFactor * std::abs(usual))
      columns.push_back(j);
  return model.select(columns);
}

// Each equation's cost, in multiples of a power of two; none if that would gain little.
std::optional<Reals> find_row_costs(const Model& model, double least_grain, const Stop& stop) {
  const int stride = std::max(model.column_count() / (kSampledPerRow * model.row_count() + 64), 1);
  Reals shares, duals(model.row_count());
  for (Column j = 0; j < model.column_count(); j += stride)
    shares.push_back(cost_per_equation(model, j));
  std::ranges::nth_element(shares, shares.begin() + shares.size() / 2);
  const double usual = shares[shares.size() / 2];
  for (Row i = 0; i < model.row_count(); ++i) duals[i] = is_equation(model, i) ? usual : 0;

  const Model sample = without_penalties(model, stride, usual);
  const double size = size_of(sample.costs);
  duals = fit(sample, duals, kTrialIterations, stop);
  if (!(kTrialGain * size_of(sample.reduced_costs(duals)) < size)) return std::nullopt;
  const Model fitted = without_penalties(model, 1, usual);
  duals = fit(fitted, duals, int(std::min(kEntryBudget / (2 * fitted.rows.size() + 1), 3e3)), stop);
  const double left = size_of(fitted.reduced_costs(duals));
  if (!(kTotalGain * left < size)) return std::nullopt;
  const double grain = std::exp2(std::ilogb(std::max(left / 16, least_grain)));
  // A little less leaves most costs positive, as the rest of the solver expects of most problems.
  for (Row i = 0; i < model.row_count(); ++i) {
    if (is_equation(model, i)) duals[i] = grain * std::round((duals[i] - left) / grain);
    if (model.kinds[i] == kCover && (duals[i] < 0 || model.is_soft(i))) duals[i] = 0;
  }
  if (!(kTotalGain * size_of(fitted.reduced_costs(duals)) < 10 * size)) return std::nullopt;
  return duals;
}

}  // namespace

void take_out_row_costs(Model& model, double cost_step, const Stop& stop) {
  const double typical = model.typical_cost();
  // With few columns to a row any costs would fit, and the LP is easy anyway.
  if (model.column_count() <= 2 * model.row_count() || typical < 1e4 * cost_step) return;
  const auto duals = find_row_costs(model, std::max(cost_step, 1e-13 * typical), stop);
  if (!duals) return;

  Reals reduced = model.costs;
  for (Column j = 0; j < model.column_count(); ++j) {
    CarefulSum sum;
    sum.add(model.costs[j]);
    for (Row i : model.rows_of(j)) sum.add(-(*duals)[i]);
    reduced[j] = sum.value();
    sum.add(-reduced[j]);
    if (sum.value() != 0) return;  // A proof needs every digit.
  }
  model.costs = std::move(reduced);
  model.fold_limit = 0;
  for (Row i = 0; i < model.row_count(); ++i) {
    model.fixed_cost.add((*duals)[i]);
    if (model.kinds[i] == kCover && (*duals)[i] > 0)
      model.upper[i] = 1, model.over_cost[i] = (*duals)[i];
  }
}

}  // namespace gpusa
