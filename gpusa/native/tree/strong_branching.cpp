#include "tree/strong_branching.h"

namespace gpusa {
namespace {

// The narrow tableau holds this many nonbasic columns for each row.
constexpr int kSlotsPerRow = 2;
// The narrow tableau holds at least so many nonbasic columns in all.
constexpr int kFewestSlots = 200;
constexpr float kNegligible = 2e-5f;

// The cheapest of those that can move. Fixed activities stay out: their reduced costs do not
// matter.
Indices cheapest(const Nonbasics& others, const Fixes& fixes, size_t count) {
  std::vector<std::pair<float, int>> ranked;
  for (size_t v = 0; v < others.reduced.size(); ++v)
    if (others.directions[v] != 0 && (v >= fixes.size() || fixes[v] == kFree))
      ranked.emplace_back(std::abs(others.reduced[v]), v);
  count = std::min(count, ranked.size());
  std::ranges::nth_element(ranked, ranked.begin() + count);
  Indices variables;
  for (size_t k = 0; k < count; ++k) variables.push_back(ranked[k].second);
  std::ranges::sort(variables);
  return variables;
}

// Eight rows of the tableau at once, from eight rows of the inverse, which `block` has by column.
VECTORISED void multiply(const Model& model, const Indices& variables, const Reals& row_scales,
                         const Octets& block, float* rows, int width) {
  const Octet* const inverse = (const Octet*)block.data();
  for (int slot = 0; slot < width; ++slot) {
    Octet sum = {};
    const int v = slot < int(variables.size()) ? variables[slot] : -1;
    if (v >= model.column_count()) {
      sum = -inverse[v - model.column_count()];
    } else if (v >= 0 && model.values.empty()) {
      for (Row i : model.rows_of(v)) sum += inverse[i];
    } else if (v >= 0) {
      for (int64_t k = model.start[v]; k < model.start[v + 1]; ++k)
        sum += float(model.values[k] * row_scales[model.rows[k]]) * inverse[model.rows[k]];
    }
    for (int k = 0; k < 8; ++k) rows[k * width + slot] = sum[k];
  }
}

// Devex's estimate, as the true norms would need the whole inverse.
VECTORISED void raise_norms(float* norms, const Octets& column, float own) {
  for (size_t k = 0; k < column.size(); k += 8) {
    const Octet raised = OCTET(column.data(), k) * OCTET(column.data(), k) * own;
    OCTET(norms, k) = raised > OCTET(norms, k) ? raised : OCTET(norms, k);
  }
}

VECTORISED void rescale(Octets& row, float factor) {
  float* const values = row.data();
  for (size_t k = 0, size = row.size(); k < size; k += 8) OCTET(values, k) *= factor;
}

}  // namespace

StrongBranching::StrongBranching(const Simplex& simplex, const Fixes& fixes)
    : simplex_(simplex),
      first_variables_(cheapest(simplex.others_, fixes, kFewestSlots + kSlotsPerRow * simplex.m_)),
      slots_(simplex.n_, -1),
      first_others_(first_variables_.size()),
      others_(0),
      basics_(0),
      tableau_(simplex.stride_ / 8) {
  for (int slot = 0; slot < int(first_variables_.size()); ++slot) {
    const int v = first_variables_[slot];
    if (v < simplex.n_) slots_[v] = slot;
    first_others_.reduced[slot] = simplex.others_.reduced[v];
    first_others_.directions[slot] = simplex.others_.directions[v];
  }
  work = 30 * simplex.n_;
}

const float* StrongBranching::first_row(int position) {
  const int width = first_others_.reduced.size(), first = position / 8 * 8;
  Octets& rows = tableau_[position / 8];
  if (rows.empty()) {
    rows.resize(8 * width);
    Octets block(8 * simplex_.m_);
    for (Row i = 0; i < simplex_.m_; ++i)
      std::copy_n(simplex_.inverse_column(i) + first, 8, &block[8 * i]);
    multiply(simplex_.model_, first_variables_, simplex_.row_scales_, block, rows.data(), width);
    work += 20 * width;
  }
  return rows.data() + position % 8 * width;
}

void StrongBranching::current_row(int position, Octets& row) {
  const float* first = first_row(position);
  row.assign(first, first + others_.reduced.size());
  terms_.clear();
  for (int k = 0; k < pivots_; ++k)
    if (const float entry = columns_[k][position]; std::abs(entry) > kNegligible)
      terms_.push_back({rows_[k].data(), -entry});
  add_multiples(row, terms_);
}

void StrongBranching::current_column(int slot, Octets& column) {
  column.assign(simplex_.stride_, 0);
  simplex_.list_terms(first_variables_[slot], terms_);
  for (int k = 0; k < pivots_; ++k)
    if (const float entry = rows_[k][slot]; std::abs(entry) > kNegligible)
      terms_.push_back({columns_[k].data(), -entry});
  add_multiples(column, terms_);
}

StrongBranching::Outcome StrongBranching::run(const Indices& columns, Fix fix, double cutoff,
                                              int iterations) {
  basics_ = simplex_.basics_, others_ = first_others_, variables_ = first_variables_;
  pivots_ = 0;
  columns_.resize(std::max<size_t>(columns_.size(), iterations)), rows_.resize(columns_.size());
  for (Column j : columns) {
    if (const int p = simplex_.position_[j]; p >= 0)
      basics_.lower[p] = basics_.upper[p] = fix == kIn;
    if (slots_[j] >= 0) others_.directions[slots_[j]] = 0;
  }
  Outcome outcome = {simplex_.objective_};
  double& objective = outcome.estimate;
  const auto note_left = [&](int variable, float reduced) {
    if (const int p = simplex_.position_[variable]; p >= 0) outcome.left.emplace_back(p, reduced);
  };
  while (pivots_ < iterations && objective <= simplex_.beyond(cutoff)) {
    const int position = basics_.choose_leaving();
    if (position < 0) break;
    const float x = basics_.primal[position], sign = x > basics_.upper[position] ? 1 : -1;
    const float excess = x - (sign > 0 ? basics_.upper : basics_.lower)[position];
    Octets& row = rows_[pivots_];
    current_row(position, row);
    if (sign < 0) rescale(row, sign);
    const int slot = others_.choose_entering(row, simplex_.tolerance_);
    const double enough = 1.01 * (simplex_.beyond(cutoff) - objective) / simplex_.scale_ + 1e-6;
    const float step = slot < 0 ? std::min(enough / std::abs(excess), 1e15)
                                : std::max(others_.reduced[slot] / row[slot], 0.f);
    objective += step * simplex_.scale_ * std::abs(excess);
    add_multiple(others_.reduced, row.data(), -step);
    work += (row.size() + simplex_.m_) * (2 + pivots_ / 12.0);
    if (slot < 0) {
      note_left(basics_.variables[position], -sign * step);
      break;
    }
    pivot(position, slot, sign, excess, step);
  }
  for (size_t slot = 0; slot < variables_.size(); ++slot)
    if (variables_[slot] != first_variables_[slot])
      note_left(variables_[slot], others_.reduced[slot]);
  outcome.basic = basics_.variables;
  return outcome;
}

void StrongBranching::pivot(int position, int slot, float sign, float excess, float step) {
  Octets &column = columns_[pivots_], &row = rows_[pivots_];
  current_column(slot, column);
  const int entering = variables_[slot];
  const float inverse_pivot = sign / row[slot], change = excess * inverse_pivot;
  const float lower = simplex_.lower_[entering], upper = simplex_.upper_[entering];
  add_multiple(basics_.primal, column.data(), -change);
  basics_.primal[position] = change + (others_.directions[slot] < 0 ? upper : lower);
  others_.reduced[slot] = -sign * step;
  others_.directions[slot] = basics_.lower[position] < basics_.upper[position] ? -sign : 0;
  basics_.lower[position] = lower, basics_.upper[position] = upper;
  std::swap(basics_.variables[position], variables_[slot]);

  const float own = basics_.norms[position] * inverse_pivot * inverse_pivot;
  raise_norms(basics_.norms.data(), column, own);
  basics_.norms[position] = own;
  rescale(row, sign * inverse_pivot);
  column[position] -= 1, row[slot] += inverse_pivot, ++pivots_;
}

// The duals follow from the reduced costs that the first basis's variables have now.
Reals StrongBranching::duals(const Outcome& outcome) const {
  Reals duals = simplex_.duals_;
  for (Row i = 0; i < simplex_.m_; ++i) {
    double shift = 0;
    for (const auto& [p, reduced] : outcome.left) shift += reduced * simplex_.inverse_column(i)[p];
    duals[i] -= shift * simplex_.scale_ * simplex_.row_scales_[i];
  }
  return duals;
}

Indices StrongBranching::basis(const Outcome& outcome) const {
  Indices columns;
  std::ranges::copy_if(outcome.basic, std::back_inserter(columns),
                       [&](int v) { return v < simplex_.n_; });
  std::ranges::sort(columns);
  return columns;
}

}  // namespace gpusa
