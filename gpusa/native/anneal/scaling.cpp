#include "anneal/scaling.h"

namespace gpusa {
namespace {

// A chain's record counts no cost above so many typical ones.
constexpr double kDearestRecorded = 1e5;

// The greatest power of two that keeps the size within so many bits.
double fitting(double size, int bits) {
  int exponent;
  std::frexp(std::max(size, 1e-200), &exponent);
  return std::ldexp(1.0, bits - exponent);
}

}  // namespace

RecordCosts::RecordCosts(const Model& model, int bits)
    : most(kDearestRecorded * model.typical_cost()) {
  double total = 64 * most * model.has_soft_rows();
  for (double cost : model.costs) total += std::min(std::abs(cost), most);
  factor = fitting(total, bits);
}

WholeRows::WholeRows(const Model& model, const RecordCosts& records, int most_chosen) {
  const Row count = model.row_count();
  const Reals largest = model.largest_entries();
  Reals sizes(count), lengths(count);
  std::vector<uint8_t> is_inexact(count);
  for (size_t k = 0; k < model.rows.size(); ++k) {
    const double value = model.value(k);
    sizes[model.rows[k]] += std::abs(value), ++lengths[model.rows[k]];
    is_inexact[model.rows[k]] |= value != std::rint(value);
  }
  for (Row i = 0; i < count; ++i) {
    const double most =
        most_chosen ? fitting(std::min(sizes[i], largest[i] * most_chosen), 28) : kInfinity;
    is_inexact[i] |= largest[i] > 0x1p24 || most < 1;
    factors.push_back(is_inexact[i] ? std::min(most, fitting(largest[i], 24)) : 1);
  }
  sizes.assign(count, 0), values.resize(model.rows.size());
  for (size_t k = 0; k < model.rows.size(); ++k)
    sizes[model.rows[k]] +=
        std::abs(values[k] = std::rint(model.value(k) * factors[model.rows[k]]));
  for (Row i = 0; i < count; ++i) {
    const double reach = std::min(sizes[i] + 1, most_chosen ? 0x1p29 : kInfinity);
    // Only an equation needs room for the rounding: it could not be met otherwise.
    const int room =
        is_inexact[i] && (model.upper[i] - model.lower[i]) * factors[i] < 1024 ? 16 : 0;
    lower.push_back(std::clamp(std::ceil(model.lower[i] * factors[i]) - room, -reach, reach));
    upper.push_back(std::clamp(std::floor(model.upper[i] * factors[i]) + room, -reach, reach));
    means.push_back(std::max(sizes[i], 1.0) / std::max(lengths[i], 1.0));
    for (double price : {model.under_cost[i], model.over_cost[i]}) {
      const double scaled = std::min(price / factors[i], records.most / means[i]) * records.factor;
      prices.push_back(price < kInfinity ? scaled : -1);
    }
  }
}

}  // namespace gpusa
