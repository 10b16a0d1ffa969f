// By the sweep operator (Goodnight, 1979), on eight pivots at a time.
#include "beam/inverse.h"

namespace gpusa {
namespace {

constexpr size_t kBlock = 8;

// Sweeps a strip of whole rows on its own pivots, which begin at `first`.
VECTORISED void sweep_strip(float* strip, size_t size, size_t first, float least) {
  for (size_t k = 0; k < kBlock; ++k) {
    float* const row = strip + k * size;
    const float inverse = 1 / std::max(row[first + k], least);
    for (size_t j = 0; j < size; ++j) row[j] *= inverse;
    row[first + k] = -inverse;
    for (size_t other = 0; other < kBlock; ++other) {
      if (other == k) continue;
      float* const target = strip + other * size;
      const float factor = std::exchange(target[first + k], 0);
      for (size_t j = 0; j < size; ++j) target[j] -= factor * row[j];
    }
  }
}

// Subtracts before' x after from the lower triangle.
VECTORISED void update(float* matrix, size_t size, const float* before, const float* after) {
  for (size_t i = 0; i < size; ++i) {
    Octet factors[kBlock];
    for (size_t k = 0; k < kBlock; ++k) factors[k] = Octet{} + before[k * size + i];
    for (size_t j = 0; j <= i; j += kBlock) {
      Octet sum = {};
      for (size_t k = 0; k < kBlock; ++k) sum += factors[k] * *(const Octet*)(after + k * size + j);
      *(Octet*)(matrix + i * size + j) -= sum;
    }
  }
}

}  // namespace

Floats inverse_in_panels(Floats matrix, size_t size, float least) {
  const auto entry = [&](size_t i, size_t j) -> float& {
    return matrix[std::max(i, j) * size + std::min(i, j)];
  };
  Floats before(kBlock * size), after;
  for (size_t first = 0; first < size; first += kBlock) {
    for (size_t j = 0; j < size; ++j)
      for (size_t k = 0; k < kBlock; ++k) before[k * size + j] = entry(first + k, j);
    after = before;
    sweep_strip(after.data(), size, first, least);
    update(matrix.data(), size, before.data(), after.data());
    for (size_t j = 0; j < size; ++j)
      for (size_t k = 0; k < kBlock; ++k) entry(first + k, j) = after[k * size + j];
  }
  // Tiny entries are dropped, so that no product underflows.
  Floats panels(size * size);
  for (size_t first = 0; first < size; first += kBlock)
    for (size_t j = 0; j < size; ++j)
      for (size_t k = 0; k < kBlock; ++k)
        if (const float value = entry(first + k, j); std::abs(value) > 1e-6f)
          panels[first * size + j * kBlock + k] = -value;
  return panels;
}

}  // namespace gpusa
