#include "lp/bound.h"
#include "lp/relaxation.h"

namespace gpusa {

Reals cheapest_shares(const Model& model, int stride) {
  Reals shares(model.row_count(), kInfinity);
  for (Column j = 0; j < model.column_count(); j += stride) {
    const auto rows = model.rows_of(j);
    const double share =
        model.costs[j] / std::ranges::count_if(rows, [&](Row i) { return model.needs_cover(i); });
    for (Row i : rows) shares[i] = std::min(shares[i], share);
  }
  for (Row i = 0; i < model.row_count(); ++i)
    shares[i] = model.needs_cover(i) ? allowed_dual(model, i, shares[i]) : 0;
  return shares;
}

}  // namespace gpusa
