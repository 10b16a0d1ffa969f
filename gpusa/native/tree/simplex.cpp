#include "tree/simplex.h"

namespace gpusa {
namespace {

// While inverting, a pivot is at least this large.
constexpr float kLeastPivot = 1e-3f;
// A pivot is at least this share of the largest on offer.
constexpr float kLeastPivotShare = 0.1f;
// The inverse is made anew once it errs by this much, but not within so many pivots of the last
// time.
constexpr float kMostDrift = 3e-4f;
constexpr int kLeastAge = 20;
// In nanoseconds. A longer LP would keep its thread from the chains for too long.
constexpr int64_t kMostWork = 500'000'000;
constexpr double kPerturbation = 1e-6;  // Costs are perturbed by this share of their scale.
// Keeps an edge's norm positive in spite of rounding.
constexpr float kLeastNorm = 1e-3f;
// Caps a reduced cost, far from where floats overflow.
constexpr float kFar = 1e15f;

// One pass over a column of the inverse: adds its multiple to `products`, and then updates it.
VECTORISED void eliminate(float* target, const Octets& column, Octets& products, float factor) {
  const float* const source = column.data();
  float* const sums = products.data();
  for (size_t k = 0, size = column.size(); k < size; k += 8) {
    const Octet old = OCTET(target, k);
    OCTET(sums, k) += factor * old;
    OCTET(target, k) = old - factor * OCTET(source, k);
  }
}

// Forrest and Goldfarb's update, from each row's product with the pivot row.
VECTORISED void update_norms(float* norms, const Octets& column, const float* products, float own) {
  for (size_t k = 0; k < column.size(); k += 8) {
    const Octet entry = OCTET(column.data(), k);
    const Octet norm = OCTET(norms, k) + entry * (entry * own - 2 * OCTET(products, k));
    OCTET(norms, k) = norm > kLeastNorm ? norm : kLeastNorm;
  }
}

VECTORISED void add_squares(float* sums, const float* values, int count) {
  for (int k = 0; k < count; k += 8) OCTET(sums, k) += OCTET(values, k) * OCTET(values, k);
}

}  // namespace

std::unique_ptr<Simplex::Elastic> Simplex::with_slacks(const Model& model) {
  if (!model.has_soft_rows()) return nullptr;
  Model elastic = model;
  elastic.values.resize(elastic.rows.size(), 1);
  const Reals sizes = model.largest_entries();
  for (Row i = 0; i < model.row_count(); ++i) {
    for (const auto& [sign, price] :
         {std::pair(1, model.under_cost[i]), {-1, model.over_cost[i]}}) {
      if (price == kInfinity) continue;
      elastic.costs.push_back(price * sizes[i]);
      elastic.rows.push_back(i), elastic.values.push_back(sign * sizes[i]);
      elastic.start.push_back(elastic.rows.size());
    }
  }
  RowWise by_row(elastic);
  return std::make_unique<Elastic>(std::move(elastic), std::move(by_row));
}

Simplex::Simplex(const Model& model, const RowWise& by_row, const Indices& basis, double scale,
                 const Stop& stop)
    : elastic_(with_slacks(model)),
      model_(elastic_ ? elastic_->model : model),
      by_row_(elastic_ ? elastic_->by_row : by_row),
      binaries_(model.column_count()),
      m_(model.row_count()),
      n_(model_.column_count()),
      stride_(padded_to_octets(m_)),
      scale_(scale),
      row_scales_(model.largest_entries()),
      lower_(n_, 0),
      upper_(n_, 1),
      position_(n_ + m_, -1),
      basics_(m_),
      others_(n_ + m_),
      inverse_(size_t(m_) * stride_),
      inverse_row_(m_),
      column_(stride_),
      products_(stride_),
      pivot_row_(others_.reduced.size()),
      duals_(model.duals) {
  // With every variable boxed, any basis is dual feasible once the nonbasics take the right side.
  const ActivityRange range(model, Fixes(binaries_, kFree));
  for (Row i = 0; i < m_; ++i) {
    row_scales_[i] = 1 / row_scales_[i];
    lower_.push_back(row_scales_[i] *
                     std::max(model.lower[i], std::min(range.least[i] - 1, model.upper[i])));
    upper_.push_back(row_scales_[i] *
                     std::min(model.upper[i], std::max(range.most[i] + 1, model.lower[i])));
  }
  Indices columns;
  std::ranges::copy_if(basis, std::back_inserter(columns), [&](Column j) { return j < binaries_; });
  for (Column j = binaries_; j < n_; ++j) {
    const Row i = model_.rows[model_.start[j]];
    const bool is_under = model_.values[model_.start[j]] > 0;
    const double reach =
        is_under ? model.lower[i] - range.least[i] : range.most[i] - model.upper[i];
    upper_[j] = row_scales_[i] * std::max(reach, 0.0) + 1;
    if (reduced_cost(j) < 1e-4 * scale_) columns.push_back(j);
  }
  // An inequality with a dual must leave the basis, and one without should stay.
  Floats priorities(m_, 1);
  for (Row i = 0; i < m_; ++i)
    if (lower_[n_ + i] < upper_[n_ + i])
      priorities[i] = std::abs(duals_[i]) > 1e-6 * scale_ * row_scales_[i] ? 1e2 : 1e-3;
  invert(columns, priorities, stop);
}

// Short columns first, each in place of the activity that the fewest others need, which keeps the
// inverse sparse for long. `priorities` says how much each activity should leave the basis.
void Simplex::invert(Indices basis, const Floats& priorities, const Stop& stop) {
  std::ranges::fill(inverse_, 0), std::ranges::fill(position_, -1);
  Indices uses(m_), free_rows(m_);
  for (Row i = 0; i < m_; ++i) {
    basics_.variables[i] = n_ + i, position_[n_ + i] = i;
    inverse_column(i)[i] = -1, free_rows[i] = i;
  }
  std::ranges::stable_sort(basis, {}, [&](Column j) { return model_.length(j); });
  for (Column j : basis)
    for (Row i : model_.rows_of(j)) ++uses[i];
  for (Column j : basis) {
    if (m_ > 500 && stop.reached()) break;
    solve_for(j);
    for (Row i : model_.rows_of(j)) --uses[i];
    float largest = 0, best_merit = 0;
    for (Row i : free_rows) largest = std::max(largest, std::abs(column_[i]));
    const float least = std::max(kLeastPivot, kLeastPivotShare * largest);
    Row best = -1;
    for (Row i : free_rows) {
      if (std::abs(column_[i]) < least) continue;
      const float merit = std::abs(column_[i]) * priorities[i] / (1 + uses[i]);
      if (merit > best_merit) best = i, best_merit = merit;
    }
    if (best < 0) continue;
    read_inverse_row(best), pivot(best, j);
    std::erase(free_rows, best);
  }
  std::fill_n(basics_.norms.begin(), m_, 0);
  for (Row i = 0; i < m_; ++i) add_squares(basics_.norms.data(), inverse_column(i), stride_);
  refresh(kPerturbation);
}

// The other basic variables have no entry in a pivot row, so what they have there is rounding.
bool Simplex::has_drifted(int position) const {
  for (int p = 0; p < m_; ++p)
    if (p != position && std::abs(pivot_row_[basics_.variables[p]]) > kMostDrift) return true;
  return false;
}

void Simplex::invert_again(const Stop& stop) {
  Floats priorities(m_);
  for (Row i = 0; i < m_; ++i) priorities[i] = position_[n_ + i] < 0 ? 1 : 1e-6;
  invert(basis(), priorities, stop);
}

double Simplex::reduced_cost(int variable) const {
  return variable < n_ ? model_.costs[variable] - model_.dot(variable, duals_.data())
                       : duals_[variable - n_] / row_scales_[variable - n_];
}

// Moves the duals to where the basic variables cost nothing. Each call gains about five digits.
void Simplex::refine_duals() {
  Reals correction(m_);
  for (int p = 0; p < m_; ++p) {
    const int v = basics_.variables[p];
    // An equality's activity is fixed, so it may be basic at any dual.
    correction[p] = lower_[v] == upper_[v] ? 0 : reduced_cost(v);
  }
  for (Row i = 0; i < m_; ++i) {
    double sums[4] = {};
    const float* column = inverse_column(i);
    for (int p = 0; p < m_; ++p) sums[p % 4] += correction[p] * column[p];
    duals_[i] += row_scales_[i] * ((sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
  work += m_ * m_ / 2;
}

void Simplex::refresh(double perturbation) {
  for (int pass = 0; pass < (perturbation > 0 ? 1 : 3); ++pass) refine_duals();
  tolerance_ = 4 * perturbation + 1e-13;
  Reals activity(m_), residual(m_);
  objective_ = model_.offset();
  for (int v = 0; v < n_ + m_; ++v) {
    const double reduced = reduced_cost(v);
    const bool is_fixed = lower_[v] == upper_[v], movable = position_[v] < 0 && !is_fixed;
    const double tolerance = (30 * perturbation + 1e-12) * scale_;
    const bool at_upper = reduced < (others_.directions[v] < 0 ? tolerance : -tolerance);
    const double x = at_upper ? upper_[v] : lower_[v], direction = at_upper ? -1 : 1;
    const double nudge = perturbation * (1 + (scramble(v) & 1023) / 1024.0);
    const double room = std::clamp<double>(direction * reduced / scale_, 0, kFar) + nudge;
    others_.directions[v] = movable * direction, others_.reduced[v] = movable * direction * room;
    objective_ += movable || is_fixed ? reduced * x : 0;
    if (position_[v] >= 0) {
      basics_.lower[position_[v]] = lower_[v], basics_.upper[position_[v]] = upper_[v];
    } else if (v >= n_) {
      residual[v - n_] = x;
    } else if (at_upper) {
      model_.add_to(activity.data(), v, x);
    }
  }
  std::ranges::fill(basics_.primal, 0);
  for (Row i = 0; i < m_; ++i)
    add_multiple(basics_.primal, inverse_column(i), residual[i] - row_scales_[i] * activity[i]);
  work += 4 * model_.rows.size() + m_ * m_ / 8;
}

void Simplex::list_terms(int variable, std::vector<Multiple>& terms) const {
  terms.clear();
  if (variable >= n_) return terms.push_back({inverse_column(variable - n_), -1});
  for (int64_t k = model_.start[variable]; k < model_.start[variable + 1]; ++k) {
    const Row i = model_.rows[k];
    terms.push_back({inverse_column(i), float(model_.value(k) * row_scales_[i])});
  }
}

void Simplex::solve_for(int variable) {
  std::ranges::fill(column_, 0);
  list_terms(variable, terms_), add_multiples(column_, terms_);
}

void Simplex::read_inverse_row(int position) {
  for (Row i = 0; i < m_; ++i) {
    const float entry = inverse_column(i)[position];
    inverse_row_[i] = std::abs(entry) > kTrace ? entry : 0;
  }
}

// Needs the position's inverse row, and the variable's column.
void Simplex::pivot(int position, int variable) {
  const float inverse_pivot = 1 / column_[position];
  for (float& entry : column_) entry = std::abs(entry) > kTrace ? entry : 0;
  column_[position] -= 1;  // So that the same update divides the pivot row.
  std::ranges::fill(products_, 0);
  float own = 0;
  for (Row i = 0; i < m_; ++i) {
    if (inverse_row_[i] == 0) continue;
    const float factor = inverse_row_[i] * inverse_pivot;
    eliminate(inverse_column(i), column_, products_, factor);
    own += factor * factor, work += 10 + stride_ / 5;
  }
  update_norms(basics_.norms.data(), column_, products_.data(), own);
  basics_.norms[position] = std::max(own, kLeastNorm);
  position_[basics_.variables[position]] = -1;
  basics_.variables[position] = variable, position_[variable] = position;
  work += 12 * m_;
}

void Simplex::compute_pivot_row(float sign) {
  std::ranges::fill(pivot_row_, 0);
  float* entries = pivot_row_.data();
  for (Row i = 0; i < m_; ++i) {
    if (inverse_row_[i] == 0) continue;
    const float factor = sign * inverse_row_[i];
    entries[n_ + i] = -factor;
    const auto columns = by_row_.columns_of(i);
    if (by_row_.values.empty()) {
#pragma GCC unroll 4
      for (Column j : columns) entries[j] += factor;
    } else {
      const double* value = by_row_.values.data() + by_row_.start[i];
      for (Column j : columns) entries[j] += factor * float(row_scales_[i] * *value++);
    }
    work += columns.size();
  }
  work += n_ + m_;
}

Simplex::Outcome Simplex::solve(double cutoff, int iterations, const Stop& stop) {
  for (int iteration = 0, age = 0; objective_ <= beyond(cutoff); ++iteration, ++age) {
    const int position = basics_.choose_leaving();
    if (position < 0) return kOptimal;
    if (work > kMostWork) return kPaused;
    if (iteration == iterations || (iteration % 32 == 31 && stop.reached())) return kUnfinished;
    const int leaving = basics_.variables[position];
    const float x = basics_.primal[position], sign = x > basics_.upper[position] ? 1 : -1;
    const float excess = x - (sign > 0 ? basics_.upper : basics_.lower)[position];
    read_inverse_row(position), compute_pivot_row(sign);
    const int entering = others_.choose_entering(pivot_row_, tolerance_);
    if (age >= kLeastAge && (entering < 0 || has_drifted(position))) {
      invert_again(stop), age = 0;
      continue;
    }
    // With no column to stop it the dual is unbounded: follow its ray past the cutoff.
    const double step = entering < 0
                            ? (2 * (beyond(cutoff) - objective_) / scale_ + 1) / std::abs(excess)
                            : std::max(others_.reduced[entering] / pivot_row_[entering], 0.f);
    for (Row i = 0; i < m_; ++i)
      duals_[i] += sign * step * scale_ * row_scales_[i] * inverse_row_[i];
    objective_ += step * scale_ * std::abs(excess);
    if (entering < 0) break;

    solve_for(entering);
    if (!(sign * column_[position] / pivot_row_[entering] > 0.5f)) return kUnfinished;  // Rounding.
    const float change = excess / column_[position];
    add_multiple(basics_.primal, column_.data(), -change);
    basics_.primal[position] =
        change + (others_.directions[entering] < 0 ? upper_ : lower_)[entering];
    basics_.lower[position] = lower_[entering], basics_.upper[position] = upper_[entering];
    add_multiple(others_.reduced, pivot_row_.data(), -step);
    others_.reduced[entering] = others_.directions[entering] = 0;
    others_.reduced[leaving] = -sign * step;
    others_.directions[leaving] = lower_[leaving] < upper_[leaving] ? -sign : 0;
    pivot(position, entering);
  }
  return kCutOff;
}

Reals Simplex::primal() const {
  Reals primal(binaries_);
  for (Column j = 0; j < binaries_; ++j)
    primal[j] = position_[j] >= 0 ? basics_.primal[position_[j]] : others_.directions[j] < 0;
  return primal;
}

Indices Simplex::basis() const {
  Indices columns;
  for (Column j = 0; j < n_; ++j)
    if (position_[j] >= 0) columns.push_back(j);
  return columns;
}

}  // namespace gpusa
