// Rows and columns that others make needless.
#include "presolve/presolve.h"

namespace gpusa {
namespace {

// Keeps the set-up of the search below linear in the entries, however long the columns are.
constexpr size_t kMostSupersets = 256;

// For each row that needs cover: the other set rows that contain all of its columns.
std::vector<Indices> find_supersets(const Model& model, const Stop& stop) {
  std::vector<Indices> supersets(model.row_count());
  enum : uint8_t { kSettled, kUnseen, kOpen };
  std::vector<uint8_t> state(model.row_count());
  int unsettled = 0;
  for (Row i = 0; i < model.row_count(); ++i)
    if (model.needs_cover(i)) state[i] = kUnseen, ++unsettled;
  Indices last_column(model.row_count(), -1);
  for (Column j = 0; j < model.column_count() && unsettled; ++j) {
    if (j % 65536 == 65535 && stop.reached()) return std::vector<Indices>(model.row_count());
    for (Row i : model.rows_of(j)) last_column[i] = j;
    for (Row i : model.rows_of(j)) {
      if (state[i] == kSettled) continue;
      Indices& candidates = supersets[i];
      if (state[i] == kUnseen) {
        for (Row other : model.rows_of(j)) {
          if (candidates.size() == kMostSupersets) break;
          if (other != i && model.kinds[other] != kSide && !model.is_soft(other))
            candidates.push_back(other);
        }
      } else {
        std::erase_if(candidates, [&](Row other) { return last_column[other] != j; });
      }
      state[i] = candidates.empty() ? kSettled : kOpen;
      unsettled -= candidates.empty();
    }
  }
  return supersets;
}

bool same_entries(const Model& model, Column a, Column b) {
  if (!std::ranges::equal(model.rows_of(a), model.rows_of(b))) return false;
  for (int k = 0; !model.values.empty() && k < model.length(a); ++k)
    if (model.values[model.start[a] + k] != model.values[model.start[b] + k]) return false;
  return true;
}

// Whether some optimal solution has at most one copy of the column.
bool one_copy_suffices(const Model& model, Column j) {
  bool only_covers = true;
  for (Row i : model.rows_of(j)) {
    if (model.exclusive(i)) return true;
    only_covers &= model.kinds[i] == kCover;
  }
  return only_covers && model.costs[j] >= 0;
}

// A column that helps all its rows and the cost is taken; one that harms them all is not.
Fix fix_by_sign(const Model& model, Column j) {
  bool in_is_safe = model.costs[j] <= 0, out_is_safe = model.costs[j] >= 0;
  for (int64_t k = model.start[j]; k < model.start[j + 1] && (in_is_safe || out_is_safe); ++k) {
    const bool capped = model.upper[model.rows[k]] < kInfinity;
    const bool floored = model.lower[model.rows[k]] > -kInfinity;
    in_is_safe &= !(model.value(k) > 0 ? capped : floored);
    out_is_safe &= !(model.value(k) > 0 ? floored : capped);
  }
  return out_is_safe ? kOut : in_is_safe ? kIn : kFree;
}

}  // namespace

// Let all columns of row i lie in row k. Covering i covers k, so if k is exclusive its other
// columns are out, and i is exclusive too. Either way k says nothing more.
bool drop_dominated_rows(Model& model, Fixes& fixes, const Stop& stop) {
  const std::vector<Indices> supersets = find_supersets(model, stop);
  Indices required(model.row_count(), -1);
  std::vector<uint8_t> dropped(model.row_count());
  bool changed = false, any_required = false;
  for (Row i = 0; i < model.row_count(); ++i) {
    for (Row k : supersets[i]) {
      if (dropped[i] || dropped[k]) continue;
      if (model.exclusive(k)) {
        required[k] = i, any_required = true;
        model.upper[i] = 1, model.over_cost[i] = kInfinity, model.kinds[i] = kPartition;
      }
      model.duals[i] += model.duals[k];
      model.lower[k] = -kInfinity, model.upper[k] = kInfinity, model.kinds[k] = kSide;
      changed = dropped[k] = true;
    }
  }
  for (Column j = 0; any_required && j < model.column_count(); ++j)
    for (Row k : model.rows_of(j))
      if (required[k] >= 0 && !std::ranges::binary_search(model.rows_of(j), required[k]))
        fixes[j] = kOut;
  return changed;
}

bool drop_dominated_columns(const Model& model, Fixes& fixes, const Stop& stop) {
  struct Slot {
    uint32_t check = 0;
    Column column = -1;
  };
  size_t size = 16;
  while (size < 1.5 * model.column_count()) size *= 2;
  std::vector<Slot> table(size);
  std::vector<uint64_t> keys(model.row_count()), hashes(model.column_count());
  for (Row i = 0; i < model.row_count(); ++i) keys[i] = scramble(i + 1);
  for (Column j = 0; j < model.column_count(); ++j) {
    for (Row i : model.rows_of(j)) hashes[j] += keys[i];
    for (int64_t k = model.start[j]; !model.values.empty() && k < model.start[j + 1]; ++k)
      hashes[j] = scramble(hashes[j] + std::bit_cast<uint64_t>(model.values[k]));
  }
  bool changed = false;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (j % 65536 == 65535 && stop.reached()) break;
    if (j + 16 < model.column_count()) __builtin_prefetch(&table[hashes[j + 16] & (size - 1)]);
    if (fixes[j] != kFree) continue;
    if ((fixes[j] = fix_by_sign(model, j)) != kFree) {
      changed = true;
      continue;
    }
    if (!one_copy_suffices(model, j)) continue;
    const uint32_t check = hashes[j] >> 32;
    size_t at = hashes[j] & (size - 1);
    while (table[at].column >= 0 &&
           !(table[at].check == check && same_entries(model, table[at].column, j)))
      at = (at + 1) & (size - 1);
    const Column twin = table[at].column;
    if (twin >= 0) changed = true, fixes[model.costs[j] < model.costs[twin] ? twin : j] = kOut;
    if (fixes[j] == kFree) table[at] = {check, j};
  }
  return changed;
}

}  // namespace gpusa
