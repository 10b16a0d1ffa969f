// Zero-half cuts (Caprara and Fischetti). Add up some rows of whole numbers so that the right side
// is odd: then a column with an odd sum is chosen, or one of the inequalities is not tight. The
// LP's primal values only pick the rows, and the cut is exact.
#pragma once
#include <optional>

#include "tree/simplex.h"

namespace gpusa {

// The sets of rows whose cuts these primal values break most.
std::vector<Indices> odd_row_sets(const Model& model, const Reals& primal, size_t most);

struct Strengthened {
  Model model;  // The same columns and solutions, with more rows, and duals for them.
  Indices basis;
};

// Goes on from the model's solved LP. Cuts make every node dearer, so there is no result unless
// they close a good part of the gap to the cutoff.
std::optional<Strengthened> strengthen(const Model& model, const Simplex& solved, double cutoff,
                                       int64_t& work, const Stop& stop);

}  // namespace gpusa
