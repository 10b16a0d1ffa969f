#include "colgen/column_set.h"

namespace gpusa {

double ColumnSet::reduced_cost(Column j, const Reals& duals) const {
  double reduced = costs[j];
  for (int64_t k = start[j]; k < start[j + 1]; ++k) reduced -= values[k] * duals[rows[k]];
  return reduced;
}

Reals ColumnSet::activity(Row row_count) const {
  Reals sums(row_count);
  for (size_t k = 0; k < rows.size(); ++k) sums.at(rows[k]) += values[k];
  return sums;
}

void ColumnSet::append(const ColumnSet& from, Column j) {
  const auto copy = [j](auto& to, const auto& all, const std::vector<int64_t>& first) {
    to.insert(to.end(), all.begin() + first[j], all.begin() + first[j + 1]);
  };
  copy(rows, from.rows, from.start), copy(values, from.values, from.start);
  copy(paths, from.paths, from.path_start);
  start.push_back(rows.size()), path_start.push_back(paths.size());
  costs.push_back(from.costs[j]), keys.push_back(from.keys[j]);
}

void ColumnSet::drop_last() {
  costs.pop_back(), keys.pop_back(), start.pop_back(), path_start.pop_back();
  rows.resize(start.back()), values.resize(start.back()), paths.resize(path_start.back());
}

void ColumnSet::join(const ColumnSet& others, Column most) {
  KeySet known(*this, others.size());
  for (Column j = 0; j < others.size() && size() < most; ++j)
    if (known.insert(others.keys[j])) append(others, j);
}

Model ColumnSet::in_model(Model model) const {
  model.costs = costs, model.start = start, model.rows = rows;
  if (std::ranges::any_of(values, [](double value) { return value != 1; })) model.values = values;
  model.ids.resize(size());
  std::iota(model.ids.begin(), model.ids.end(), 0);
  return model;
}

}  // namespace gpusa
