// The inverse of a small dense matrix that is symmetric and positive definite.
#pragma once
#include "core/support.h"

namespace gpusa {

// Reads the lower triangle of a matrix of this size, which is a multiple of eight. Returns the
// inverse in panels of eight rows, each stored by columns. No pivot counts as less than `least`.
Floats inverse_in_panels(Floats matrix, size_t size, float least);

}  // namespace gpusa
