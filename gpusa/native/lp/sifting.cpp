#include "lp/sifting.h"

#include "lp/bound.h"
#include "lp/column_tiles.h"

namespace gpusa {
namespace {

// Unused columns that stay in the working set. Small sets measured twice as quick.
constexpr size_t kKeptPerRow = 2;
// And at least so many in all.
constexpr size_t kFewestKept = 200;
// Only columns within this multiple of the dearest kept reduced cost compete to enter.
constexpr float kLimitFactor = 2;
// Or within this many typical costs.
constexpr float kLeastLimit = 0.02f;

// Of the box around a round's first duals, in typical costs. Without it they stray far.
constexpr float kRadius = 0.1f;
// Widens the box of a dual that presses on it, and narrows it again.
constexpr float kRadiusGrowth = 1.6f;
// A dual presses on its box from this share of the radius.
constexpr float kPressed = 0.9f;

// A dive's step fixes all columns above this primal value.
constexpr float kSure = 0.95f;
// And none below this.
constexpr float kUnused = 0.01f;

// Stands in for an infinite side or dual, far from where floats overflow.
constexpr float kFar = 1e9f;
// A limit that admits every column.
constexpr float kAnyColumn = 1e20f;
// The dual of a full row, which puts its columns beyond that limit.
constexpr float kShut = -1e30f;
constexpr double kReducedUnits = 0x1p20;  // As in kernels/price/passes.cuh.
// The working set lies scattered over the model, so its columns are fetched this many turns early.
constexpr size_t kLookAhead = 12;

float within_reach(double value) {
  return std::abs(value) > 1e-12 ? std::clamp<double>(value, -kFar, kFar) : 0;
}

}  // namespace

Sifting::Sifting(const Model& model, double unit, Reals row_scales, const Reals& true_duals)
    : limit(kAnyColumn),
      open_rows(model.row_count()),
      model_(&model),
      unit_(unit),
      fixed_cost_(model.offset()),
      row_scales_(std::move(row_scales)),
      lower_((model.row_count() / 32 + 1) * 32),
      upper_(lower_),
      duals_(lower_),
      shut_(lower_.size()) {
  radii_.assign(lower_.size(), kRadius);
  set_sides(model.lower, model.upper);
  for (Row i = 0; i < model.row_count(); ++i) {
    const auto scaled = [&](double dual) { return within_reach(dual * row_scales_[i] / unit); };
    duals_[i] = scaled(allowed_dual(model, i, true_duals[i]));
    least_duals_.push_back(model.upper[i] < kInfinity ? scaled(-model.over_cost[i]) : 0);
    most_duals_.push_back(model.lower[i] > -kInfinity ? scaled(model.under_cost[i]) : 0);
  }
  priced_duals_ = duals_;
}

void Sifting::set_sides(const Reals& lower, const Reals& upper) {
  for (Row i = 0; i < model_->row_count(); ++i) {
    lower_[i] = within_reach(lower[i] / row_scales_[i]);
    upper_[i] = within_reach(upper[i] / row_scales_[i]);
  }
}

Reals Sifting::true_duals(bool as_priced) const {
  Reals duals(model_->row_count());
  for (size_t i = 0; i < duals.size(); ++i)
    duals[i] = (as_priced ? priced_duals_ : duals_)[i] * unit_ / row_scales_[i];
  return duals;
}

Floats Sifting::pricing_duals() const {
  Floats duals(duals_.size());
  for (size_t i = 0; i < duals.size(); ++i) duals[i] = shut_[i] ? kShut : duals_[i];
  return duals;
}

void Sifting::renew_working_set(std::span<const int64_t> priced, std::span<const Column> store) {
  double sum = priced.back() / kReducedUnits;
  for (size_t i = 0; i < duals_.size(); ++i)
    sum += double(duals_[i]) * (duals_[i] > 0 ? lower_[i] : upper_[i]);
  priced_duals_ = duals_, estimate = fixed_cost_ + unit_ * sum;

  for (size_t k = 0; k < primal.size(); ++k) reduced_[k] = primal[k] > 0 ? -kFar : reduced_[k];
  const size_t count = std::max(kKeptPerRow * open_rows, kFewestKept);
  float dearest = kAnyColumn;
  if (count < reduced_.size()) {
    Floats order = reduced_;
    std::ranges::nth_element(order, order.begin() + count);
    dearest = order[count];
  }
  limit = std::clamp(kLimitFactor * dearest, kLeastLimit, kAnyColumn);

  // A bit set sorts the positions, and drops those that come twice.
  std::vector<uint32_t> bits(store.size() / 32 + 1);
  const auto mark = [&](uint32_t position, bool is_in = true) {
    bits[position / 32] |= uint32_t(is_in) << position % 32;
  };
  for (int64_t slot : priced.first(priced.size() - 1))
    if (slot != INT64_MAX &&
        (barred_.empty() || !std::ranges::binary_search(barred_, store[uint32_t(slot)])))
      mark(slot);
  for (size_t k = 0; k < positions.size(); ++k) mark(positions[k], reduced_[k] <= dearest);
  const Indices old_positions = std::exchange(positions, marked_positions(bits));
  const Floats old_primal = std::exchange(primal, {});
  columns.resize(positions.size()), primal.resize(positions.size()),
      reduced_.resize(positions.size());
  for (size_t k = 0; k < positions.size(); ++k) columns[k] = store[positions[k]];
  for (size_t old = 0, k = 0; old < old_primal.size(); ++old) {
    if (old_primal[old] == 0) continue;
    while (positions[k] != old_positions[old]) ++k;
    primal[k] = old_primal[old];
  }
  if (positions.empty()) objective = fixed_cost_, shortfall = 0;
}

Floats Sifting::round_input(size_t padded) const {
  const size_t rows = duals_.size();
  Floats input(6 * rows + 2 * padded);
  for (Row i = 0; i < model_->row_count(); ++i) {
    const float radius = shut_[i] ? 0 : radii_[i];
    input[i] = lower_[i], input[rows + i] = upper_[i], input[4 * rows + i] = duals_[i];
    input[2 * rows + i] = std::max(duals_[i] - radius, least_duals_[i]);
    input[3 * rows + i] = std::min(duals_[i] + radius, most_duals_[i]);
  }
  std::ranges::copy(primal, input.begin() + 5 * rows);
  return input;
}

void Sifting::end_round(std::span<const float> output, size_t padded) {
  const size_t rows = duals_.size();
  const float *duals = output.data(), *activity = duals + rows + padded;
  std::copy_n(duals + rows, primal.size(), primal.begin());
  std::copy_n(activity + rows, primal.size(), reduced_.begin());
  shortfall = 0, objective = fixed_cost_, is_pressed = false;
  for (Row i = 0; i < model_->row_count(); ++i) {
    const float under = lower_[i] - activity[i], over = activity[i] - upper_[i];
    // A miss whose dual has reached its price is paid for.
    const bool is_paid = under > 0 ? duals[i] >= most_duals_[i] : duals[i] <= least_duals_[i];
    (is_paid ? objective : shortfall) += unit_ * std::max({under, over, 0.f}) * std::abs(duals[i]);
    const bool presses = std::abs(duals[i] - duals_[i]) > kPressed * radii_[i];
    radii_[i] =
        std::clamp(radii_[i] * (presses ? kRadiusGrowth : 1 / kRadiusGrowth), kRadius, kFar);
    duals_[i] = duals[i], is_pressed |= presses;
  }
  for (size_t k = 0; k < primal.size(); ++k)
    objective += model_->costs[primal[k] > 0 ? columns[k] : 0] * primal[k];
}

int Sifting::fix(Fixing& fixing, double share, double noise, double reserve, double rows_left,
                 uint64_t seed) {
  std::vector<std::pair<float, Column>> ranked;
  double needed = 0, sure = 0;
  for (size_t k = 0; k < primal.size(); ++k) {
    if (primal[k] <= kUnused) continue;
    needed += primal[k], sure += primal[k] > kSure;
    const double luck = (scramble(seed + columns[k]) >> 11) * 0x1p-53;
    ranked.emplace_back(-primal[k] - noise * luck, columns[k]);
  }
  const int most =
      std::max(std::min(sure + share * needed, needed * (1 - rows_left / open_rows)), 1.0);
  // Those that clash are passed over, but not so many that the LP had little to say for the rest.
  const size_t looked_at = std::min<size_t>(ranked.size(), 3 * most + 20);
  std::ranges::nth_element(ranked, ranked.begin() + looked_at);
  std::sort(ranked.begin(), ranked.begin() + looked_at);
  Indices candidates;
  for (size_t k = 0; k < looked_at; ++k) candidates.push_back(ranked[k].second);
  const int count = fixing.take(candidates, most);

  set_sides(fixing.lower, fixing.upper);
  open_rows = fixing.open_rows, fixed_cost_ = fixing.cost;
  bool has_only_exclusive_rows = true;
  for (Row i = 0; i < model_->row_count(); ++i) {
    shut_[i] = fixing.shut[i], has_only_exclusive_rows &= model_->exclusive(i);
    if (model_->kinds[i] == kSide && fixing.lower[i] == -kInfinity && upper_[i] > 0)
      upper_[i] *= 1 - reserve * open_rows / model_->row_count();
    if (shut_[i] || (model_->kinds[i] == kCover && fixing.lower[i] <= 0))
      duals_[i] = shut_[i] ? 0 : std::min(duals_[i], 0.f);
  }
  if (!has_only_exclusive_rows) {
    barred_.insert(barred_.end(), fixing.columns.end() - count, fixing.columns.end());
    std::ranges::sort(barred_);
  }
  size_t kept = 0;
  for (size_t k = 0; k < positions.size(); ++k) {
    if (k + 2 * kLookAhead < positions.size()) {
      __builtin_prefetch(&model_->start[columns[k + 2 * kLookAhead]]);
      const auto rows = model_->rows_of(columns[k + kLookAhead]);
      __builtin_prefetch(rows.data()), __builtin_prefetch(rows.data() + rows.size());
    }
    positions[kept] = positions[k], columns[kept] = columns[k];
    primal[kept] = primal[k], reduced_[kept] = reduced_[k];
    kept += !fixing.excludes(columns[k]);
  }
  positions.resize(kept), columns.resize(kept), primal.resize(kept), reduced_.resize(kept);
  return count;
}

void Sifting::bar(Column column) {
  barred_.insert(std::ranges::lower_bound(barred_, column), column);
  const size_t k = std::ranges::find(columns, column) - columns.begin();
  if (k == columns.size()) return;
  positions.erase(positions.begin() + k), columns.erase(columns.begin() + k);
  primal.erase(primal.begin() + k), reduced_.erase(reduced_.begin() + k);
}

void Sifting::resume(std::span<const Column> store, std::span<const double> by_column,
                     std::span<const double> by_row) {
  columns.assign(store.begin(), store.end());
  positions.resize(store.size()), primal.clear(), reduced_.assign(store.size(), 0);
  std::iota(positions.begin(), positions.end(), 0);
  for (Column j : store) primal.push_back(by_column[j]);
  std::ranges::copy(by_row, radii_.begin());
  limit = 0;
}

void Sifting::move_to(std::span<const int32_t> kept) {
  auto at = kept.begin();
  for (int32_t& position : positions)
    position = (at = std::find(at, kept.end(), position)) - kept.begin();
}

}  // namespace gpusa
