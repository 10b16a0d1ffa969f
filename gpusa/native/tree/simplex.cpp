#include "tree/simplex.h"

namespace gpusa {
namespace {

constexpr double kPrimalTolerance = 1e-7, kPivotTolerance = 1e-7, kZero = 1e-12;

// Subtracts a multiple of `source` from `target`, and returns the squared norm of the result.
VECTORISED double subtract(double* target, const double* source, double factor, int size) {
  Quad even = {}, odd = {};
  for (int k = 0; k < size; k += 8) {
    const Quad a = *(Quad*)(target + k) -= factor * *(const Quad*)(source + k);
    const Quad b = *(Quad*)(target + k + 4) -= factor * *(const Quad*)(source + k + 4);
    even += a * a, odd += b * b;
  }
  even += odd;
  return (even[0] + even[1]) + (even[2] + even[3]);
}

VECTORISED void add_multiple(Reals& target, const double* source, double factor) {
  for (size_t k = 0; k < target.size(); ++k) target[k] += factor * source[k];
}

}  // namespace

Simplex::Simplex(const Model& model, const RowWise& by_row, const Indices& basis, const Stop& stop)
    : model_(&model),
      by_row_(&by_row),
      m_(model.row_count()),
      n_(model.column_count()),
      stride_((m_ + 7) / 8 * 8),
      scale_(model.typical_cost()),
      lower_(n_, 0),
      upper_(n_, 1),
      level_(n_ + m_),
      reduced_(n_ + m_),
      direction_(n_ + m_),
      position_(n_ + m_, -1),
      basic_(m_),
      inverse_(size_t(m_) * stride_),
      norms_(m_, 1),
      duals_(model.duals),
      column_(m_),
      pivot_row_(n_ + m_),
      candidates_(n_ + m_ + 1) {
  // With every variable boxed, any basis is dual feasible once the nonbasics take the right side.
  const ActivityRange range(model, Fixes(n_, kFree));
  for (Row i = 0; i < m_; ++i) {
    lower_.push_back(std::max(model.lower[i], range.least[i] - 1));
    upper_.push_back(std::min(model.upper[i], range.most[i] + 1));
    basic_[i] = n_ + i, position_[n_ + i] = i;
    inverse_row(i)[i] = -1;
  }
  Indices order = basis;
  std::ranges::stable_sort(order, {}, [&](Column j) { return model.length(j); });
  Indices uses(m_);
  for (Column j : order)
    for (Row i : model.rows_of(j)) ++uses[i];
  for (Column j : order) {
    if (m_ > 500 && stop.reached()) break;
    solve_for(j);
    for (Row i : model.rows_of(j)) --uses[i];
    int best = -1;
    double best_merit = 0;
    for (Row i = 0; i < m_; ++i) {
      const double size = std::abs(column_[i]);
      if (basic_[i] < n_ || size < 1e-5) continue;
      // An inequality with a dual must leave the basis, and one without should stay.
      const double urge = lower_[n_ + i] == upper_[n_ + i]      ? 1
                          : std::abs(duals_[i]) > 1e-9 * scale_ ? 1e2
                                                                : 1e-3;
      const double merit = std::min(size, 1.0) * urge / (1 + uses[i]);
      if (merit > best_merit) best = i, best_merit = merit;
    }
    if (best >= 0) pivot(best, j);
  }
  refresh(1e-7);
}

void Simplex::refresh(double perturbation) {
  const Model& model = *model_;
  Reals correction(m_);
  for (int p = 0; p < m_; ++p) {
    const int v = basic_[p];
    // An equality's activity is fixed, so it may be basic at any dual.
    const double reduced = v < n_ ? model.costs[v] - model.dot(v, duals_.data())
                                  : (lower_[v] == upper_[v] ? 0 : duals_[v - n_]);
    if (std::abs(reduced) > 1e-14 * scale_) add_multiple(correction, inverse_row(p), reduced);
  }
  add_multiple(duals_, correction.data(), 1);

  Reals residual(m_);
  objective_ = model.offset();
  for (int v = 0; v < n_ + m_; ++v) {
    reduced_[v] = v < n_ ? model.costs[v] - model.dot(v, duals_.data()) : duals_[v - n_];
    const bool movable = position_[v] < 0 && lower_[v] < upper_[v];
    const double tolerance = (10 * perturbation + 1e-12) * scale_;
    const bool at_upper = reduced_[v] < (direction_[v] < 0 ? tolerance : -tolerance);
    direction_[v] = !movable ? 0 : at_upper ? -1 : 1;
    level_[v] = position_[v] >= 0 && lower_[v] < upper_[v] ? 0 : at_upper ? upper_[v] : lower_[v];
    objective_ += reduced_[v] * level_[v];
    if (position_[v] >= 0) {
      reduced_[v] = level_[v] = 0;
      continue;
    }
    if (movable) {
      const double nudge = perturbation * scale_ * (1 + (scramble(v) & 1023) / 1024.0);
      reduced_[v] = direction_[v] * (std::max(direction_[v] * reduced_[v], 0.0) + nudge);
    }
    if (v >= n_) residual[v - n_] += level_[v];
    if (v < n_ && level_[v] != 0) model.add_to(residual.data(), v, -level_[v]);
  }
  for (int p = 0; p < m_; ++p)
    level_[basic_[p]] = std::inner_product(residual.begin(), residual.end(), inverse_row(p), 0.0);
  work += 4 * model.rows.size() + 2 * m_ * m_;
}

void Simplex::solve_for(int variable) {
  for (int p = 0; p < m_; ++p)
    column_[p] =
        variable < n_ ? model_->dot(variable, inverse_row(p)) : -inverse_row(p)[variable - n_];
  work += 16 * m_;
}

void Simplex::pivot(int position, int variable) {
  double* source = inverse_row(position);
  const double inverse_pivot = 1 / column_[position];
  for (int k = 0; k < stride_; ++k)
    source[k] = std::abs(source[k]) > kZero ? source[k] * inverse_pivot : 0;
  norms_[position] *= inverse_pivot * inverse_pivot;
  for (int p = 0; p < m_; ++p) {
    if (p == position || std::abs(column_[p]) <= kZero) continue;
    norms_[p] = subtract(inverse_row(p), source, column_[p], stride_);
    work += stride_ / 4;
  }
  position_[basic_[position]] = -1;
  basic_[position] = variable, position_[variable] = position;
}

void Simplex::move_nonbasic(int variable, double level) {
  const double change = level - level_[variable];
  if (change == 0) return;
  solve_for(variable);
  for (int p = 0; p < m_; ++p) level_[basic_[p]] -= change * column_[p];
  objective_ += change * reduced_[variable];
  level_[variable] = level;
}

void Simplex::fix(Column j, double level) {
  lower_[j] = upper_[j] = level;
  direction_[j] = 0;
  if (position_[j] < 0) move_nonbasic(j, level);
}

int Simplex::choose_leaving() const {
  int best = -1;
  double best_merit = 0;
  for (int p = 0; p < m_; ++p) {
    const int v = basic_[p];
    const double excess = std::max(lower_[v] - level_[v], level_[v] - upper_[v]);
    if (excess > kPrimalTolerance && excess * excess > best_merit * norms_[p])
      best = p, best_merit = excess * excess / norms_[p];
  }
  return best;
}

void Simplex::compute_pivot_row(int position, double sign) {
  std::ranges::fill(pivot_row_, 0);
  double* entries = pivot_row_.data();
  for (Row i = 0; i < m_; ++i) {
    const double factor = sign * inverse_row(position)[i];
    if (std::abs(factor) <= kZero) continue;
    entries[n_ + i] = -factor;
    const auto columns = by_row_->columns_of(i);
    if (by_row_->values.empty()) {
      for (Column j : columns) entries[j] += factor;
    } else {
      const double* value = by_row_->values.data() + by_row_->start[i];
      for (Column j : columns) entries[j] += factor * *value++;
    }
    work += columns.size();
  }
}

// Harris's ratio test: the largest pivot among those that nearly tie for the shortest step.
int Simplex::choose_entering() {
  int count = 0;
  for (int v = 0; v < n_ + m_; ++v) {
    candidates_[count] = v;
    count += direction_[v] * pivot_row_[v] > kPivotTolerance;
  }
  const double tolerance = 1e-9 * scale_;
  double longest = kInfinity;
  int close = 0;
  for (int k = 0; k < count; ++k) {
    const int v = candidates_[k];
    const double room = direction_[v] * reduced_[v], rate = std::abs(pivot_row_[v]);
    if (room > longest * rate) continue;
    candidates_[close++] = v;
    longest = std::min(longest, (std::max(room, 0.0) + tolerance) / rate);
  }
  int best = -1;
  double best_rate = 0;
  for (int k = 0; k < close; ++k) {
    const int v = candidates_[k];
    const double rate = std::abs(pivot_row_[v]);
    if (direction_[v] * reduced_[v] <= longest * rate && rate > best_rate)
      best = v, best_rate = rate;
  }
  work += 3 * (n_ + m_);
  return best;
}

Simplex::Outcome Simplex::solve(double cutoff, int iterations, const Stop& stop) {
  // Going a little past the cutoff leaves room for what the perturbation costs the true bound.
  const double far_enough = cutoff + 1e-6 * scale_ * m_;
  for (int iteration = 0; objective_ <= far_enough; ++iteration) {
    const int position = choose_leaving();
    if (position < 0) return kOptimal;
    if (iteration == iterations || (iteration % 32 == 31 && stop.reached())) return kUnfinished;
    const int leaving = basic_[position];
    const double sign = level_[leaving] > upper_[leaving] ? 1 : -1;
    const double bound = sign > 0 ? upper_[leaving] : lower_[leaving];
    const double excess = std::abs(level_[leaving] - bound);
    compute_pivot_row(position, sign);
    const int entering = choose_entering();
    // With no column to stop it the dual is unbounded: follow its ray past the cutoff.
    const double step = entering < 0 ? (2 * (far_enough - objective_) + scale_) / excess
                                     : std::max(reduced_[entering] / pivot_row_[entering], 0.0);
    add_multiple(duals_, inverse_row(position), sign * step);
    objective_ += step * excess;
    if (entering < 0) break;
    add_multiple(reduced_, pivot_row_.data(), -step);
    reduced_[entering] = direction_[entering] = 0;
    reduced_[leaving] = -sign * step;
    direction_[leaving] = lower_[leaving] < upper_[leaving] ? -sign : 0;

    solve_for(entering);
    const double change = (level_[leaving] - bound) / column_[position];
    for (int p = 0; p < m_; ++p) level_[basic_[p]] -= change * column_[p];
    level_[entering] += change;
    level_[leaving] = bound;
    pivot(position, entering);
  }
  return kCutOff;
}

Reals Simplex::levels() const { return Reals(level_.begin(), level_.begin() + n_); }

Indices Simplex::basis() const {
  Indices columns;
  for (Column j = 0; j < n_; ++j)
    if (position_[j] >= 0) columns.push_back(j);
  return columns;
}

}  // namespace gpusa
