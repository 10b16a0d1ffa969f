// Reductions that keep at least one optimal solution.
#pragma once
#include <optional>

#include "core/model.h"

namespace gpusa {

// Fixes every column that a row forces in or out. Returns a row that cannot be met, or -1.
Row propagate(const Model& model, Fixes& fixes, const Stop& stop);

// Applies the fixes and what they force, then drops dominated rows and dearer duplicate columns.
// The first `simplify` of a model also sorts its rows into kinds.
Model simplify(const Model& model, Fixes fixes, const Stop& stop);

// `simplify`, and the merging of columns that are always chosen together. Models made from the
// result do not repeat its `merged` list.
Model presolve(const Model& model, const Stop& stop);

// Where the costs are mostly a large price for each row that needs cover, moves that to the fixed
// cost. `cost_step` is the costs' common divisor, or zero.
void take_out_row_costs(Model& model, double cost_step, const Stop& stop);

// The parts of `simplify`, in dominance.cpp. Each returns whether it changed anything.
bool drop_dominated_rows(Model& model, Fixes& fixes, const Stop& stop);
bool drop_dominated_columns(const Model& model, Fixes& fixes, const Stop& stop);

// For a huge partitioning problem it pays only to take the columns that are alone on their one row,
// and that needs no copy. False, with nothing changed, for any other problem.
bool presolve_in_place(Model& model);

}  // namespace gpusa
