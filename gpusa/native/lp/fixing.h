// Taking columns on a guess, which is no proof.
#pragma once
#include "core/model.h"

namespace gpusa {

// In this order, each column that the upper sides still have room for. Entries must be positive.
Indices fitting_columns(const Model& model, std::span<const Column> order);

// The problem of the `columns` that is left once those of `taken` are chosen. Neither is sorted.
Model left_after(const Model& model, std::span<const Column> columns, std::span<const Column> taken,
                 Reals duals, const Stop& stop);

}  // namespace gpusa
