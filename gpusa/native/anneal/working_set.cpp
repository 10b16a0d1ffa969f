#include "anneal/working_set.h"

namespace gpusa {
namespace {

// A column is stored once for each of its rows; this holds that to 60 MB.
constexpr double kMostTileEntries = 2e7;
// With soft rows, a gap of more typical costs than this is taken for a penalty.
constexpr double kPenaltyGap = 3;

void mark_too(std::vector<uint8_t>& marked, const std::vector<uint8_t>& more) {
  for (size_t j = 0; j < marked.size(); ++j) marked[j] |= more[j];
}

}  // namespace

std::vector<uint8_t> cheap_or_short(const Model& model, std::span<const double> scores,
                                    size_t count) {
  std::vector<uint8_t> marked = smallest(scores, count);
  if (count >= scores.size()) return marked;
  Indices short_ones;
  for (Column j = 0; j < model.column_count(); ++j)
    if (model.length(j) <= 3) short_ones.push_back(j);
  for (int most = 3; most > 0; --most) {
    std::erase_if(short_ones, [&](Column j) { return model.length(j) > most; });
    for (Column j : best_per_row(model, short_ones, scores.data(), 2)) marked[j] = true;
  }
  return marked;
}

Model choose_working_set(const Model& model, Reals duals, std::span<const double> scores,
                         double width, std::span<const Column> ids) {
  const double length = double(model.rows.size()) / model.column_count();
  const double stored = std::max<double>(length * length, model.side_count());
  const size_t size = std::min(width * model.row_count() + 50, kMostTileEntries / stored);
  std::vector<uint8_t> marked = cheap_or_short(model, scores, size);
  if (size < scores.size()) mark_too(marked, best_per_row(model, scores.data(), 2));
  for (Column j : positions_in(model.ids, ids)) marked[j] = scores[j] < kInfinity;
  Indices chosen;
  for (Column j = 0; j < model.column_count(); ++j)
    if (marked[j]) chosen.push_back(j);
  Model working = model.select(chosen);
  working.duals = std::move(duals);
  return working;
}

double energy_scale(const Model& model, std::span<const double> reduced, double gap) {
  const double typical = model.typical_cost();
  // The LP's own columns cost nothing; the scale is set by as many again beyond them.
  Reals positive;
  for (double cost : reduced)
    if (cost > 1e-5 * typical) positive.push_back(cost);
  const size_t rank = std::min<size_t>(model.row_count(), positive.size() / 2);
  std::ranges::nth_element(positive, positive.begin() + rank);
  const double scale = positive.empty() ? typical / 8 : positive[rank];
  // A gap that is mostly a soft row's penalty says nothing of the columns.
  if (!(gap < (model.has_soft_rows() ? kPenaltyGap * typical : kInfinity))) return scale;
  // Where the LP is weak, a solution's columns cost far more than that.
  const double per_column = gap * model.rows.size() / model.column_count() / model.row_count();
  return std::max(scale, std::min(per_column / 3, typical / 2));
}

}  // namespace gpusa
