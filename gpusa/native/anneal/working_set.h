// Which columns the focused chains work on, and the scale of their energies.
#pragma once
#include "core/model.h"

namespace gpusa {

// The `width` x rows cheapest columns, each row's own best, and those with the given ids.
// `scores` are reduced costs, and infinite for the columns that must stay out.
Model choose_working_set(const Model& model, Reals duals, std::span<const double> scores,
                         double width, std::span<const Column> ids);

// Marks the `count` cheapest, and each row's best short ones. Those fill gaps: without them a
// partition may not exist.
std::vector<uint8_t> cheap_or_short(const Model& model, std::span<const double> scores,
                                    size_t count);

// A reduced cost that good solutions commonly pay. `gap` is from the bound to the best cost.
double energy_scale(const Model& model, std::span<const double> reduced, double gap);

}  // namespace gpusa
