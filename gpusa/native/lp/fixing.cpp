#include "lp/fixing.h"

namespace gpusa {

Fixing::Fixing(const Model& model)
    : model(model),
      lower(model.lower),
      upper(model.upper),
      shut(model.row_count()),
      cost(model.offset()),
      open_rows(model.row_count()),
      taken_(model.column_count()),
      most_taken_back_(model.row_count()),
      most_added_(model.row_count(), model.values.empty() ? kInfinity : 0) {
  for (size_t k = 0; k < model.values.size(); ++k)
    (model.values[k] < 0 ? most_taken_back_ : most_added_)[model.rows[k]] += model.values[k];
}

bool Fixing::excludes(Column j) const {
  uint8_t is_out = taken_[j];
  for (Row i : model.rows_of(j)) is_out |= shut[i];
  return is_out;
}

int Fixing::take(std::span<const Column> candidates, int most) {
  int count = 0;
  for (Column j : candidates) {
    if (count == most) break;
    bool fits = !excludes(j), helps = model.costs[j] < 0;
    for (int64_t k = model.start[j]; fits && k < model.start[j + 1]; ++k) {
      const Row i = model.rows[k];
      fits = (model.value(k) + most_taken_back_[i] <= upper[i] || model.over_cost[i] < kInfinity) &&
             (model.value(k) + most_added_[i] >= lower[i] || model.under_cost[i] < kInfinity);
      helps |= model.kinds[i] != kCover || lower[i] > 0;
    }
    if (!fits || !helps) continue;
    for (Row i : model.rows_of(j)) {
      open_rows -= model.exclusive(i) || (model.kinds[i] == kCover && lower[i] > 0);
      shut[i] = model.exclusive(i);
    }
    model.add_to(lower.data(), j, -1), model.add_to(upper.data(), j, -1);
    taken_[j] = true, columns.push_back(j), cost += model.costs[j], ++count;
  }
  return count;
}

}  // namespace gpusa
