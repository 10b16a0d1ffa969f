// Each focused chain's constants. They are spread over the chains and follow what succeeds.
#pragma once
#include <array>
#include <deque>

#include "anneal/focused_layout.h"

namespace gpusa {

// Powers of two, in order: temperature, first weight and increment as shares of the energy scale,
// the increment's growth with the weight, and the share of a weight that a solution takes away.
// The last three are the side rows' increment, its growth, and the most open rows to draw them.
using Powers = std::array<double, 8>;

struct Drawn {
  std::vector<Powers> powers;
  std::vector<uint8_t> warm;
  Indices rows;  // Each chain's FocusedSettings, as the kernel reads them.
};

// Any thread may draw, as long as none learns meanwhile.
class Settings {
 public:
  // A share `warm` of the chains begins at the start.
  Drawn draw(int chains, const FocusedLayout& layout, double warm, uint64_t seed) const;
  // Remembers the best cold chain, and a warm one if it beat the other warm ones. The records are
  // each chain's broken rows and cost.
  void learn(const Drawn& drawn, std::span<const int64_t> records);

 private:
  Powers draw_powers(int chain, Random& random) const;

  std::deque<Powers> winners_;
  bool has_solved_ = false;
  int epochs_ = 0;
};

}  // namespace gpusa
