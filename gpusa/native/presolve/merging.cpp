// Hoffman and Padberg's rule for two partition rows that differ in one column each: those two
// columns are chosen together or not at all.
#include "presolve/presolve.h"

namespace gpusa {
namespace {

// Larger problems hardly ever have such rows, and the search would delay the first solution.
constexpr size_t kMostEntries = 120'000;
// The most rounds of merging and simplifying.
constexpr int kMostRounds = 6;
// Each row is compared with so many others of its length.
constexpr int kMostRowsCompared = 200;

// The one column of `a` that `b` lacks, and the reverse, if the equally long rows differ just so.
std::pair<Column, Column> sole_differences(std::span<const Column> a, std::span<const Column> b) {
  Column only_a = -1, only_b = -1;
  for (size_t p = 0, q = 0; p < a.size() || q < b.size();) {
    if (p < a.size() && q < b.size() && a[p] == b[q]) {
      ++p, ++q;
      continue;
    }
    const bool from_a = q == b.size() || (p < a.size() && a[p] < b[q]);
    if (std::exchange(from_a ? only_a : only_b, from_a ? a[p++] : b[q++]) >= 0) return {-1, -1};
  }
  return {only_a, only_b};
}

// Whether the sum of two columns keeps the smaller one's cost.
bool adds_safely(const Model& model, Column a, Column b) {
  const auto keeps = [](double x, double y) {
    return std::abs(x + y - x - y) + std::abs(x + y - y - x) <=
           1e-12 * std::min(std::abs(x), std::abs(y));
  };
  return keeps(model.costs[a], model.costs[b]);
}

// For each column, the one that it is tied to, or -1.
Indices find_partners(const Model& model) {
  const RowWise by_row(model);
  const auto length = [&](Row i) { return by_row.columns_of(i).size(); };
  Indices rows, partners(model.column_count(), -1);
  for (Row i = 0; i < model.row_count(); ++i)
    if (model.kinds[i] == kPartition) rows.push_back(i);
  std::ranges::stable_sort(rows, {}, length);
  for (size_t p = 0; p < rows.size(); ++p) {
    const size_t end = std::min(rows.size(), p + kMostRowsCompared);
    for (size_t q = p + 1; q < end && length(rows[q]) == length(rows[p]); ++q) {
      const auto [a, b] = sole_differences(by_row.columns_of(rows[p]), by_row.columns_of(rows[q]));
      if (a >= 0 && partners[a] < 0 && partners[b] < 0 && adds_safely(model, a, b))
        partners[a] = b, partners[b] = a;
    }
  }
  return partners;
}

// Each tied pair becomes one column, in the place of the first; the second is fixed out.
Model merge_partners(const Model& model, const Indices& partners, Fixes& fixes, Indices& merged) {
  Model out = model;
  out.start = {0}, out.rows = {}, out.values = {};
  Reals sums(model.row_count());
  for (Column j = 0; j < model.column_count(); ++j) {
    const Column partner = partners[j];
    Indices rows(model.rows_of(j).begin(), model.rows_of(j).end());
    model.add_to(sums.data(), j, 1);
    if (partner > j) {
      rows.clear();
      std::ranges::set_union(model.rows_of(j), model.rows_of(partner), std::back_inserter(rows));
      model.add_to(sums.data(), partner, 1);
      out.costs[j] += model.costs[partner];
      fixes[partner] = kOut;
      merged.insert(merged.end(), {model.ids[j], model.ids[partner]});
    }
    for (Row i : rows) {
      if (sums[i] > 1 && model.exclusive(i)) fixes[j] = kOut;
      if (sums[i] > 1 && model.kinds[i] != kSide && !model.is_soft(i)) sums[i] = 1;
      if (sums[i] != 0) out.rows.push_back(i), out.values.push_back(std::exchange(sums[i], 0));
    }
    out.start.push_back(out.rows.size());
  }
  return out;
}

}  // namespace

Model presolve(const Model& model, const Stop& stop) {
  Model out = simplify(model, Fixes(model.column_count(), kFree), stop);
  Indices merged;
  for (int round = 0; round < kMostRounds && out.rows.size() <= kMostEntries; ++round) {
    if (out.infeasible || stop.reached()) break;
    const Indices partners = find_partners(out);
    if (std::ranges::all_of(partners, [](Column partner) { return partner < 0; })) break;
    Fixes fixes(out.column_count(), kFree);
    const Model joined = merge_partners(out, partners, fixes, merged);
    out = simplify(joined, fixes, stop);
  }
  out.merged = merged;
  return out;
}

}  // namespace gpusa
