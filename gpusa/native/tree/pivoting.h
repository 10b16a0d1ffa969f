// The steps of the dual simplex that the node's LP and its trials share. They work in 32-bit
// floats, eight at a time, so every array is padded with zeros to a multiple of eight.
#pragma once
#include "core/support.h"

namespace gpusa {

typedef float Octet __attribute__((vector_size(32), may_alias));

template <class T>
struct AlignedAllocator {
  using value_type = T;
  T* allocate(size_t count) { return (T*)operator new(count * sizeof(T), std::align_val_t(32)); }
  void deallocate(T* values, size_t) { operator delete(values, std::align_val_t(32)); }
  bool operator==(const AlignedAllocator&) const = default;
};
using Octets = std::vector<float, AlignedAllocator<float>>;

inline int padded_to_octets(int count) { return (count + 7) / 8 * 8; }

// What rounding may leave of a zero.
constexpr float kTrace = 2e-6f;

#define OCTET(values, first) (*(Octet*)((values) + (first)))

void add_multiple(Octets& target, const float* source, float factor);

// Multiples of many sources are added in one pass over the target.
struct Multiple {
  const float* source;
  float factor;
};
void add_multiples(Octets& target, const std::vector<Multiple>& multiples);

// What the simplex knows of each basic variable, by its position in the basis.
struct Basics {
  explicit Basics(int count);
  // The most violated along its edge, or -1 if all are within their bounds.
  int choose_leaving() const;

  Indices variables;
  Octets primal, lower, upper;
  Octets norms;  // Squared, of the rows of the basis inverse.
};

// The variables that may enter.
struct Nonbasics {
  explicit Nonbasics(int count);
  // Harris's ratio test: the largest pivot among those that tie for the shortest step, within the
  // tolerance. With -1, nothing limits the step.
  int choose_entering(const Octets& pivot_row, float tolerance) const;

  Octets reduced;     // In the simplex's scale.
  Octets directions;  // +1 at the lower bound, -1 at the upper, 0 if basic or fixed.
};

}  // namespace gpusa
