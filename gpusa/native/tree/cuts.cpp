#include "tree/cuts.h"

#include <set>
#include <tuple>

namespace gpusa {
namespace {

// A cut asks for one, and is worth adding if the LP gives it less than this.
constexpr double kMostActivity = 0.9;
// A smaller primal value or slack counts as zero.
constexpr double kUnused = 2e-3;
// Few, as each cut has about half of the columns.
constexpr size_t kCutsPerRound = 20;
// A larger model gets no cuts.
constexpr size_t kMostEntries = 200'000;
// The share of the gap that the first round must close.
constexpr double kFirstGain = 0.15;
// The share that any two rounds must close.
constexpr double kLeastGain = 0.03;
// The share that all must close for the cuts to stay.
constexpr double kTotalGain = 0.3;
constexpr int kMostRounds = 10;
// Keeps every sum exact.
constexpr double kLargest = 1e6;

bool is_whole(double value) { return value == std::round(value) && std::abs(value) <= kLargest; }
bool is_odd(double value) { return int64_t(value) & 1; }

struct Bits {
  std::vector<uint64_t> words;
  explicit Bits(size_t count) : words(count / 64 + 1) {}
  bool has(int bit) const { return words[bit / 64] >> bit % 64 & 1; }
  void set(int bit) { words[bit / 64] |= 1ull << bit % 64; }
  void toggle(const Bits& other) {
    for (size_t w = 0; w < words.size(); ++w) words[w] ^= other.words[w];
  }
  // Until `visit` returns false.
  template <class Visit>
  void for_each(Visit visit) const {
    for (size_t w = 0; w < words.size(); ++w)
      for (uint64_t bits = words[w]; bits; bits &= bits - 1)
        if (!visit(int(64 * w + std::countr_zero(bits)))) return;
  }
};

// A sum of tight rows, modulo two.
struct Sum {
  Bits columns, rows;  // Columns by their rank among the LP's primal values.
  bool is_odd, has_pivoted = false;
};

// The side that the primal values hold each row at; NaN for a loose row, or one with fractions.
Reals tight_sides(const Model& model, const Reals& primal) {
  Reals activity(model.row_count()), sides(model.row_count(), NAN);
  for (Column j = 0; j < model.column_count(); ++j) model.add_to(activity.data(), j, primal[j]);
  for (size_t k = 0; k < model.values.size(); ++k)
    if (!is_whole(model.values[k])) activity[model.rows[k]] = NAN;
  for (Row i = 0; i < model.row_count(); ++i)
    for (double side : {model.hard_lower(i), model.hard_upper(i)})
      if (is_whole(side) && std::abs(activity[i] - side) < kUnused) sides[i] = side;
  return sides;
}

// Gaussian elimination clears the columns of highest value first. Returns sets of rows, best first.
std::vector<Indices> odd_sums(const Model& model, const Reals& sides, const Reals& primal,
                              size_t most) {
  Indices used;
  for (Column j = 0; j < model.column_count(); ++j)
    if (primal[j] > kUnused) used.push_back(j);
  std::ranges::stable_sort(used, std::greater(), [&](Column j) { return primal[j]; });
  std::vector<Sum> sums;
  for (Row i = 0; i < Row(sides.size()); ++i) {
    sums.push_back(
        {Bits(used.size()), Bits(sides.size()), !std::isnan(sides[i]) && is_odd(sides[i])});
    sums[i].rows.set(i);
  }
  for (size_t rank = 0; rank < used.size(); ++rank)
    for (int64_t k = model.start[used[rank]]; k < model.start[used[rank] + 1]; ++k)
      if (!std::isnan(sides[model.rows[k]]) && is_odd(model.value(k)))
        sums[model.rows[k]].columns.set(rank);

  std::set<std::tuple<int, size_t, Indices>> found;
  for (size_t rank = 0; rank < used.size(); ++rank) {
    const auto pivot = std::ranges::find_if(
        sums, [&](const Sum& sum) { return !sum.has_pivoted && sum.columns.has(rank); });
    if (pivot == sums.end()) continue;
    pivot->has_pivoted = true;
    for (Sum& sum : sums) {
      if (&sum == &*pivot || !sum.columns.has(rank)) continue;
      sum.columns.toggle(pivot->columns), sum.rows.toggle(pivot->rows), sum.is_odd ^= pivot->is_odd;
      double activity = sum.is_odd ? 0 : 1;
      sum.columns.for_each([&](int k) { return (activity += primal[used[k]]) < kMostActivity; });
      if (activity >= kMostActivity) continue;
      Indices rows;
      sum.rows.for_each([&](int i) { return rows.push_back(i), true; });
      found.emplace(10 * activity, rows.size(), rows);
      if (found.size() > most) found.erase(std::prev(found.end()));
    }
  }
  std::vector<Indices> best;
  for (const auto& key : found) best.push_back(std::get<Indices>(key));
  return best;
}

struct Cut {
  Reals values;  // By column.
  double lower, dual = 0;
};

// The columns with an odd sum, plus the slack of each inequality, make at least one.
Cut cut_of(const Model& model, const RowWise& by_row, const Reals& sides, const Indices& rows) {
  Reals sums(model.column_count());
  Cut cut = {sums, 1};
  for (Row i : rows) {
    const int slack = model.hard_lower(i) == model.hard_upper(i) ? 0
                      : sides[i] == model.hard_lower(i)          ? 1
                                                                 : -1;
    cut.lower += slack * sides[i];
    for (int64_t k = by_row.start[i]; k < by_row.start[i + 1]; ++k) {
      const double value = by_row.values.empty() ? 1 : by_row.values[k];
      sums[by_row.columns[k]] += value, cut.values[by_row.columns[k]] += slack * value;
    }
  }
  for (size_t j = 0; j < sums.size(); ++j) cut.values[j] += is_odd(sums[j]);
  return cut;
}

Model with_cuts(const Model& model, const std::vector<Cut>& cuts, const Reals& duals) {
  Model out = model;
  out.start = {0}, out.rows = {}, out.values = {};
  for (Column j = 0; j < model.column_count(); ++j) {
    for (int64_t k = model.start[j]; k < model.start[j + 1]; ++k)
      out.rows.push_back(model.rows[k]), out.values.push_back(model.value(k));
    for (size_t k = 0; k < cuts.size(); ++k)
      if (cuts[k].values[j] != 0)
        out.rows.push_back(model.row_count() + k), out.values.push_back(cuts[k].values[j]);
    out.start.push_back(out.rows.size());
  }
  std::copy_n(duals.begin(), model.row_count(), out.duals.begin());
  for (const Cut& cut : cuts) {
    out.lower.push_back(cut.lower), out.upper.push_back(kInfinity), out.kinds.push_back(kSide);
    out.under_cost.push_back(kInfinity), out.over_cost.push_back(kInfinity);
    out.duals.push_back(cut.dual), out.row_ids.push_back(-1);
  }
  return out;
}

}  // namespace

std::vector<Indices> odd_row_sets(const Model& model, const Reals& primal, size_t most) {
  return odd_sums(model, tight_sides(model, primal), primal, most);
}

std::optional<Strengthened> strengthen(const Model& model, const Simplex& solved, double cutoff,
                                       int64_t& work, const Stop& stop) {
  if (model.rows.size() > kMostEntries) return std::nullopt;
  const RowWise by_row(model);
  const double gap = cutoff - solved.objective(), least_dual = 1e-7 * solved.scale();
  Reals primal = solved.primal(), duals = solved.duals(), values = {solved.objective()};
  Indices basis = solved.basis();
  std::vector<Cut> cuts;
  for (int round = 0; round < kMostRounds && values.back() <= cutoff; ++round) {
    const size_t kept = cuts.size();
    const Reals sides = tight_sides(model, primal);
    for (const Indices& rows : odd_sums(model, sides, primal, kCutsPerRound))
      cuts.push_back(cut_of(model, by_row, sides, rows));
    if (cuts.size() == kept || stop.reached()) break;
    const Model tighter = with_cuts(model, cuts, duals);
    const RowWise tighter_by_row(tighter);
    Simplex simplex(tighter, tighter_by_row, basis, solved.scale(), stop);
    simplex.solve(cutoff, 100 + 5 * tighter.row_count(), stop);
    work += simplex.work + 20 * tighter.rows.size() + 30 * sides.size() * sides.size();
    primal = simplex.primal(), duals = simplex.duals(), basis = simplex.basis();
    for (size_t k = 0; k < cuts.size(); ++k) cuts[k].dual = duals[model.row_count() + k];
    std::erase_if(cuts, [&](const Cut& cut) { return cut.dual < least_dual; });
    values.push_back(simplex.objective());
    if (values.back() - values[std::max(round - 1, 0)] < (round ? kLeastGain : kFirstGain) * gap)
      break;
  }
  if (!(values.back() - values.front() >= kTotalGain * gap)) return std::nullopt;
  return Strengthened{with_cuts(model, cuts, duals), basis};
}

}  // namespace gpusa
