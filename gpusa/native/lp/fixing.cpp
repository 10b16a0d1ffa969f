#include "lp/fixing.h"

#include "presolve/presolve.h"

namespace gpusa {

Indices fitting_columns(const Model& model, std::span<const Column> order) {
  Reals room = model.upper;
  Indices taken;
  for (Column j : order) {
    bool fits = model.length(j) > 0;
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k)
      fits &= model.value(k) <= room[model.rows[k]];
    if (fits) model.add_to(room.data(), j, -1), taken.push_back(j);
  }
  return taken;
}

Model left_after(const Model& model, std::span<const Column> columns, std::span<const Column> taken,
                 Reals duals, const Stop& stop) {
  Fixes all(model.column_count(), kOut), fixes;
  std::vector<uint8_t> is_shut(model.row_count());
  for (Column j : columns) all[j] = kFree;
  for (Column j : taken) {
    all[j] = kIn;
    for (Row i : model.rows_of(j)) is_shut[i] = model.exclusive(i);
  }
  Indices kept;
  for (Column j = 0; j < model.column_count(); ++j)
    if (all[j] == kIn || (all[j] == kFree && std::ranges::none_of(model.rows_of(j), [&](Row i) {
                            return is_shut[i];
                          })))
      kept.push_back(j), fixes.push_back(all[j]);
  Model rest = model.select(kept);
  rest.duals = std::move(duals);
  return simplify(rest, std::move(fixes), stop);
}

}  // namespace gpusa
