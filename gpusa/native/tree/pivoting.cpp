#include "tree/pivoting.h"

namespace gpusa {
namespace {

// Well above what rounding adds up to: with a tenth, the pivots chased noise.
constexpr float kPrimalTolerance = 5e-4f;
// A smaller entry of the pivot row is rounding.
constexpr float kPivotTolerance = 3e-3f;

typedef int32_t Places __attribute__((vector_size(32)));

// The first place of the greatest positive merit, or -1.
struct Greatest {
  Octet merits = {};
  Places places = {};

  [[gnu::always_inline]] void consider(const Octet& merit, int first) {
    places = merit > merits ? Places{0, 1, 2, 3, 4, 5, 6, 7} + first : places;
    merits = merit > merits ? merit : merits;
  }
  [[gnu::always_inline]] int place() const {
    int best = 0;
    for (int k = 1; k < 8; ++k) best = merits[k] > merits[best] ? k : best;
    return merits[best] > 0 ? places[best] : -1;
  }
};

VECTORISED int most_violated(const Basics& basics) {
  Greatest greatest;
  for (size_t k = 0; k < basics.primal.size(); k += 8) {
    const Octet under = OCTET(basics.lower.data(), k) - OCTET(basics.primal.data(), k);
    const Octet over = OCTET(basics.primal.data(), k) - OCTET(basics.upper.data(), k);
    const Octet excess = under > over ? under : over;
    greatest.consider(
        excess > kPrimalTolerance ? excess * excess / OCTET(basics.norms.data(), k) : 0, k);
  }
  return greatest.place();
}

VECTORISED int ratio_test(const Nonbasics& others, const Octets& row, float tolerance) {
  Octet steepest = {};
  for (size_t k = 0; k < row.size(); k += 8) {
    const Octet rate = OCTET(others.directions.data(), k) * OCTET(row.data(), k);
    const Octet room = OCTET(others.directions.data(), k) * OCTET(others.reduced.data(), k);
    const Octet slope = (rate > kPivotTolerance ? rate : 0) / ((room > 0 ? room : 0) + tolerance);
    steepest = slope > steepest ? slope : steepest;
  }
  float slope = 0;
  for (int k = 0; k < 8; ++k) slope = std::max(slope, steepest[k] * (1 - 1e-6f));
  Greatest greatest;
  for (size_t k = 0; k < row.size(); k += 8) {
    const Octet rate = OCTET(others.directions.data(), k) * OCTET(row.data(), k);
    const Octet room = OCTET(others.directions.data(), k) * OCTET(others.reduced.data(), k);
    greatest.consider((rate > kPivotTolerance) & (room * slope <= rate) ? rate : 0, k);
  }
  return greatest.place();
}

}  // namespace

VECTORISED void add_multiple(Octets& target, const float* source, float factor) {
  float* const values = target.data();
  for (size_t k = 0, size = target.size(); k < size; k += 8)
    OCTET(values, k) += factor * OCTET(source, k);
}

VECTORISED void add_multiples(Octets& target, const std::vector<Multiple>& multiples) {
  float* const values = target.data();
  size_t k = 0;
  for (const size_t size = target.size(); k + 32 <= size; k += 32) {
    Octet a = OCTET(values, k), b = OCTET(values, k + 8);
    Octet c = OCTET(values, k + 16), d = OCTET(values, k + 24);
    for (const auto& [source, factor] : multiples) {
      a += factor * OCTET(source, k), b += factor * OCTET(source, k + 8);
      c += factor * OCTET(source, k + 16), d += factor * OCTET(source, k + 24);
    }
    OCTET(values, k) = a, OCTET(values, k + 8) = b;
    OCTET(values, k + 16) = c, OCTET(values, k + 24) = d;
  }
  for (; k < target.size(); k += 8)
    for (const auto& [source, factor] : multiples) OCTET(values, k) += factor * OCTET(source, k);
}

Basics::Basics(int count)
    : variables(count),
      primal(padded_to_octets(count)),
      lower(primal),
      upper(primal),
      norms(primal.size(), 1) {}

int Basics::choose_leaving() const { return most_violated(*this); }

Nonbasics::Nonbasics(int count) : reduced(padded_to_octets(count)), directions(reduced) {}

int Nonbasics::choose_entering(const Octets& pivot_row, float tolerance) const {
  return ratio_test(*this, pivot_row, tolerance);
}

}  // namespace gpusa
