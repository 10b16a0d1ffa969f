#include "lp/bound.h"
#include "lp/relaxation.h"

namespace gpusa {
namespace {

// The Lagrangian at the duals: its value, the columns it takes and their row activities.
double evaluate(const Model& model, const Reals& duals, Indices& taken, Reals& activity) {
  taken.clear();
  std::ranges::fill(activity, 0);
  double value = 0;
  for (Row i = 0; i < model.row_count(); ++i) value += duals[i] * priced_side(model, i, duals[i]);
  for (Column j = 0; j < model.column_count(); ++j) {
    const double reduced = model.costs[j] - model.dot(j, duals.data());
    if (reduced >= 0) continue;
    value += reduced;
    taken.push_back(j);
    model.add_to(activity.data(), j, 1);
  }
  return value;
}

double slope(const Model& model, Row i, double dual, double activity) {
  const double aim = dual != 0 ? priced_side(model, i, dual)
                               : std::clamp(activity, model.lower[i], model.upper[i]);
  return aim - activity;
}

}  // namespace

Reals cheapest_shares(const Model& model) {
  Reals shares(model.row_count(), kInfinity);
  for (Column j = 0; j < model.column_count(); ++j) {
    const auto rows = model.rows_of(j);
    const double share =
        model.costs[j] / std::ranges::count_if(rows, [&](Row i) { return model.needs_cover(i); });
    for (Row i : rows) shares[i] = std::min(shares[i], share);
  }
  for (Row i = 0; i < model.row_count(); ++i)
    shares[i] = model.needs_cover(i) ? allowed_dual(model, i, shares[i]) : 0;
  return shares;
}

Relaxed volume(const Model& model, int iterations, double radius, const Stop& stop) {
  const Row m = model.row_count();
  Reals best = model.duals, trial(m), activity(m), direction(m);
  for (Row i = 0; i < m; ++i) best[i] = allowed_dual(model, i, best[i]);
  Reals sizes = ActivityRange(model, Fixes(model.column_count(), kFree)).largest;
  for (double& size : sizes) size = size > 0 ? size : 1;
  Indices taken;
  double best_value = evaluate(model, best, taken, activity);
  Reals mean_activity = activity, levels(model.column_count());
  // `levels` is kept divided by `kept`, so that averaging touches only the taken columns.
  double kept = 1, boldness = 0.1;
  const double typical = model.typical_cost();
  for (int iteration = 0, failures = 0; iteration < iterations && !stop.reached(); ++iteration) {
    double norm = 0;
    for (Row i = 0; i < m; ++i) {
      direction[i] = slope(model, i, best[i], mean_activity[i]) / sizes[i];
      norm += direction[i] * direction[i];
    }
    if (norm < 1e-12) break;
    const double step = boldness * (0.05 * std::abs(best_value) + typical) / norm;
    for (Row i = 0; i < m; ++i) {
      const double reach = radius / sizes[i], moved = best[i] + step * direction[i] / sizes[i];
      trial[i] =
          allowed_dual(model, i, std::clamp(moved, model.duals[i] - reach, model.duals[i] + reach));
    }
    const double value = evaluate(model, trial, taken, activity);

    // Mix in as much of the new point as shortens the direction most.
    double across = 0, fresh_norm = 0;
    for (Row i = 0; i < m; ++i) {
      const double fresh = slope(model, i, best[i], activity[i]) / sizes[i];
      across += fresh * direction[i], fresh_norm += fresh * fresh;
    }
    const double most = 0.1 / (1 + iteration / 100.0);
    const double ideal = (norm - across) / (norm - 2 * across + fresh_norm + 1e-30);
    const double share = std::clamp(ideal, most / 10, most);
    for (Row i = 0; i < m; ++i) mean_activity[i] += share * (activity[i] - mean_activity[i]);
    kept *= 1 - share;
    for (Column j : taken) levels[j] += share / kept;

    if (value > best_value) {
      best = trial, best_value = value, failures = 0;
      if (across >= 0) boldness = std::min(boldness * 1.1, 2.0);
    } else if (++failures >= 10) {
      boldness *= 0.66, failures = 0;
    }
  }
  double shortfall = 0;
  for (Row i = 0; i < m; ++i)
    shortfall += std::abs(slope(model, i, 0, mean_activity[i])) / sizes[i];
  for (double& level : levels) level *= kept;
  return {best, levels, shortfall, model.offset() + best_value};
}

}  // namespace gpusa
