#include "lp/bound.h"
#include "lp/cholesky.h"
#include "lp/relaxation.h"

namespace gpusa {
namespace {

constexpr int kMostIterations = 120;

// min c'x with Ax = b and 0 <= x <= u. The variables are the model's columns, then slack and
// artificial ones with a single entry. Costs are relative to the starting duals.
struct StandardForm {
  struct Single {
    Row row;
    double value;
  };
  const Model& model;
  std::vector<Single> singles;
  Reals costs, right_side;
  Indices boxed;  // The variables with an upper bound that the rows do not imply.
  Reals caps;

  StandardForm(const Model& model, const Reals& centre, const double* radii) : model(model) {
    for (Column j = 0; j < model.column_count(); ++j) {
      costs.push_back(model.costs[j] - model.dot(j, centre.data()));
      const auto rows = model.rows_of(j);
      const bool implied = std::ranges::any_of(rows, [&](Row i) { return model.exclusive(i); }) ||
                           (model.costs[j] > 0 && std::ranges::all_of(rows, [&](Row i) {
                              return model.kinds[i] == kCover;
                            }));
      if (!implied) boxed.push_back(j), caps.push_back(1);
    }
    const ActivityRange range(model,
                              Fixes(model.column_count(), model.values.empty() ? kOut : kFree));
    for (Row i = 0; i < model.row_count(); ++i) {
      const double lower = model.lower[i], upper = model.upper[i];
      const double size = range.largest[i] > 0 ? range.largest[i] : 1;
      const double sign = lower > -kInfinity ? -1 : 1;
      right_side.push_back(lower > -kInfinity ? lower : upper);
      if (lower < upper) {
        if (upper - lower < kInfinity)
          boxed.push_back(costs.size()), caps.push_back((upper - lower) / size);
        singles.push_back({i, sign * size}), costs.push_back(-sign * size * centre[i]);
      }
    }
    first_artificial = costs.size();
    for (Row i = 0; i < model.row_count(); ++i) {
      const double size = range.largest[i] > 0 ? range.largest[i] : 1;
      // Where a soft side's price is within the radius, its artificial variable is its slack.
      const auto add = [&](double sign, double price) {
        const double reduced = size * (price - sign * centre[i]);
        singles.push_back({i, sign * size}), costs.push_back(std::min(reduced, radii[i]));
        slack_costs.push_back(reduced <= radii[i] ? size * price : kInfinity);
      };
      if (model.lower[i] > -kInfinity) add(1, model.under_cost[i]);
      if (model.upper[i] < kInfinity) add(-1, model.over_cost[i]);
    }
  }
  size_t first_artificial;
  Reals slack_costs;  // Of the artificial variables: infinite for those that are no slack.

  void multiply(const Reals& x, Reals& by_row) const {
    by_row.assign(model.row_count(), 0);
    const Column n = model.column_count();
    for (Column j = 0; j < n; ++j) model.add_to(by_row.data(), j, x[j]);
    for (size_t k = 0; k < singles.size(); ++k)
      by_row[singles[k].row] += singles[k].value * x[n + k];
  }

  void multiply_transposed(const Reals& y, Reals& out) const {
    const Column n = model.column_count();
    for (Column j = 0; j < n; ++j) out[j] = model.dot(j, y.data());
    for (size_t k = 0; k < singles.size(); ++k) out[n + k] = singles[k].value * y[singles[k].row];
  }

  // A diag(scale) A'
  void form_normal(const Reals& scale, Cholesky& normal) const {
    normal.clear();
    const Column n = model.column_count();
    for (Column j = 0; j < n; ++j) {
      const Row* rows = model.rows_of(j).data();
      const double* values = model.values.empty() ? nullptr : model.values.data() + model.start[j];
      const double weight = scale[j];
      for (int a = 0, length = model.length(j); a < length; ++a) {
        double* target = normal.row(rows[a]);
        if (values) {
          for (int b = 0; b <= a; ++b) target[rows[b]] += weight * values[a] * values[b];
        } else {
          for (int b = 0; b <= a; ++b) target[rows[b]] += weight;
        }
      }
    }
    for (size_t k = 0; k < singles.size(); ++k)
      normal.row(singles[k].row)[singles[k].row] +=
          scale[n + k] * singles[k].value * singles[k].value;
  }
};

// A point or a direction. x and its multiplier z; for boxed variables the room s and multiplier w.
struct Point {
  Reals x, z, s, w, y;
};

VECTORISED double longest_step(const Reals& value, const Reals& change) {
  double steepest[4] = {1, 1, 1, 1};
  size_t j = 0;
  for (; j + 4 <= value.size(); j += 4)
    for (int k = 0; k < 4; ++k) steepest[k] = std::max(steepest[k], -change[j + k] / value[j + k]);
  for (; j < value.size(); ++j) steepest[0] = std::max(steepest[0], -change[j] / value[j]);
  return 1 / *std::max_element(steepest, steepest + 4);
}

double product(const Reals& a, const Reals& da, double s, const Reals& b, const Reals& db,
               double t) {
  double sum = 0;
  for (size_t j = 0; j < a.size(); ++j) sum += (a[j] + s * da[j]) * (b[j] + t * db[j]);
  return sum;
}

void advance(Reals& value, const Reals& change, double step) {
  for (size_t j = 0; j < value.size(); ++j) value[j] += step * change[j];
}

class Solver {
 public:
  Solver(const StandardForm& form, double typical)
      : form_(form),
        size_(form.costs.size()),
        normal_(form.model.row_count()),
        scale_(size_),
        dual_residual_(size_),
        work_(size_) {
    const Model& model = form.model;
    double spread = 0;
    for (Column j = 0; j < model.column_count(); ++j)
      spread += std::min(std::abs(form.costs[j]), 10 * typical) / model.column_count();
    spread = std::max(spread, 1e-3 * typical);
    const double x = std::min(0.5, 2.0 * model.row_count() / (model.rows.size() + 1.0));
    for (double cost : form.costs) {
      at.z.push_back(std::max(cost, 0.0) + spread);
      at.x.push_back(x * 2 * spread / (at.z.back() + spread));
    }
    for (size_t k = 0; k < form.boxed.size(); ++k) {
      double& x = at.x[form.boxed[k]];
      x = std::min(x, form.caps[k] / 2);
      at.s.push_back(form.caps[k] - x);
      at.w.push_back(spread * x / at.s.back());
    }
    at.y.assign(model.row_count(), 0);
    step_ = at;
  }

  // Returns the total complementarity, and leaves the residuals for `iterate`.
  double measure() {
    form_.multiply(at.x, primal_residual_);
    infeasibility = 0;
    for (size_t i = 0; i < at.y.size(); ++i) {
      primal_residual_[i] = form_.right_side[i] - primal_residual_[i];
      infeasibility = std::max(infeasibility,
                               std::abs(primal_residual_[i]) / (1 + std::abs(form_.right_side[i])));
    }
    form_.multiply_transposed(at.y, work_);
    for (size_t j = 0; j < size_; ++j) dual_residual_[j] = form_.costs[j] - work_[j] - at.z[j];
    for (size_t k = 0; k < at.w.size(); ++k) dual_residual_[form_.boxed[k]] += at.w[k];
    double gap = complementarity(0, 0);
    for (size_t j = 0; j < size_; ++j) gap += std::abs(dual_residual_[j]) * at.x[j];
    return gap;
  }

  bool iterate(const Stop& stop) {
    for (size_t j = 0; j < size_; ++j) scale_[j] = at.z[j] / at.x[j];
    for (size_t k = 0; k < at.w.size(); ++k) scale_[form_.boxed[k]] += at.w[k] / at.s[k];
    for (double& scale : scale_) scale = 1 / scale;
    form_.form_normal(scale_, normal_);
    if (!normal_.factorise(stop)) return false;

    const double total = complementarity(0, 0);
    find_direction(0, 0);
    const double primal_reach = primal_step(), dual_reach = dual_step();
    const double left = std::min(complementarity(primal_reach, dual_reach) / total, 1.0);
    // After a short predictor, the full second-order term would throw the point far off.
    const double correction = std::min(4 * std::min(primal_reach, dual_reach), 1.0);
    find_direction(std::max(left * left * left, 1e-3) * total / (size_ + at.w.size()), correction);
    const double primal = 0.99 * primal_step(), dual = 0.99 * dual_step();
    if (!std::isfinite(complementarity(primal, dual)) || primal + dual < 1e-6) return false;
    advance(at.x, step_.x, primal), advance(at.s, step_.s, primal);
    advance(at.y, step_.y, dual), advance(at.z, step_.z, dual), advance(at.w, step_.w, dual);
    return true;
  }

  Point at;
  double infeasibility = 0;

 private:
  double primal_step() const {
    return std::min(longest_step(at.x, step_.x), longest_step(at.s, step_.s));
  }
  double dual_step() const {
    return std::min(longest_step(at.z, step_.z), longest_step(at.w, step_.w));
  }
  double complementarity(double primal, double dual) const {
    return product(at.x, step_.x, primal, at.z, step_.z, dual) +
           product(at.s, step_.s, primal, at.w, step_.w, dual);
  }

  // Newton's step toward x z = target, with `correction` times the last step's second-order term.
  VECTORISED void find_direction(double target, double correction) {
    Point& d = step_;
    for (size_t j = 0; j < size_; ++j) {
      d.z[j] = (target - correction * d.x[j] * d.z[j]) / at.x[j] - at.z[j];
      d.x[j] = dual_residual_[j] - d.z[j];
    }
    for (size_t k = 0; k < at.w.size(); ++k) {
      d.w[k] = (target - correction * d.s[k] * d.w[k]) / at.s[k] - at.w[k];
      d.x[form_.boxed[k]] += d.w[k];
    }
    for (size_t j = 0; j < size_; ++j) work_[j] = scale_[j] * d.x[j];
    form_.multiply(work_, d.y);
    advance(d.y, primal_residual_, 1);
    normal_.solve(d.y);
    form_.multiply_transposed(d.y, work_);
    for (size_t j = 0; j < size_; ++j) {
      d.x[j] = scale_[j] * (work_[j] - d.x[j]);
      d.z[j] -= at.z[j] / at.x[j] * d.x[j];
    }
    for (size_t k = 0; k < at.w.size(); ++k) {
      d.s[k] = -d.x[form_.boxed[k]];
      d.w[k] -= at.w[k] / at.s[k] * d.s[k];
    }
  }

  const StandardForm& form_;
  const size_t size_;
  Cholesky normal_;
  Point step_;
  Reals scale_, primal_residual_, dual_residual_, work_;
};

}  // namespace

Relaxed interior_point(const Model& model, const double* radii, double tolerance,
                       const Stop& stop) {
  Reals centre = model.duals;
  for (Row i = 0; i < model.row_count(); ++i) centre[i] = allowed_dual(model, i, centre[i]);
  const StandardForm form(model, centre, radii);
  const double typical = model.typical_cost();
  Solver solver(form, typical);
  const Reals& x = solver.at.x;
  const auto objective = [&] {
    double sum = std::inner_product(model.costs.begin(), model.costs.end(), x.begin(), 0.0);
    for (size_t k = 0; k < form.slack_costs.size(); ++k)
      if (form.slack_costs[k] < kInfinity)
        sum += form.slack_costs[k] * x[form.first_artificial + k];
    return sum;
  };
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const double gap = solver.measure() / (std::abs(objective()) + 1e-3 * typical);
    const bool feasible = solver.infeasibility < std::max(10 * tolerance, 1e-5);
    if (gap < (feasible ? tolerance : 1e-3 * tolerance) || !solver.iterate(stop)) break;
  }
  advance(centre, solver.at.y, 1);
  double shortfall = 0;
  for (size_t k = 0; k < form.slack_costs.size(); ++k)
    if (form.slack_costs[k] == kInfinity) shortfall += x[form.first_artificial + k];
  return {centre, Reals(x.begin(), x.begin() + model.column_count()), shortfall,
          model.offset() + objective()};
}

}  // namespace gpusa
