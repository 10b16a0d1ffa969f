// A few focused chains that anneal one part, from their first temperature to their last.
#pragma once
#include "anneal/settings.h"
#include "anneal/tiles.h"
#include "core/packet.h"

namespace gpusa {

struct ChainOrders {
  int chains;
  double warm_share;
  // A temperature step has so many moves for each row and so many more, within the most work.
  double moves_per_row, extra_moves, most_step_work;
  Indices coolings;  // For each step, the kernel's `cooling`.
  Indices noise;
  int tile_width;
  uint32_t seed;
};

class PartChains : public Packet {
 public:
  // Warm chains begin with the columns whose ids are `start`.
  PartChains(FocusedLayout layout, std::span<const Column> start, const Settings& settings,
             ChainOrders orders);

  // The ids of so many of the best solutions, one for each cost, the cheapest first.
  std::vector<Indices> solutions(size_t most) const;

  Drawn drawn;
  std::vector<int64_t> records;  // Each chain's broken rows and cost.

 private:
  std::vector<JobBytes> jobs(double most_work) const override;
  void declare_layout();
  void declare_chains();

  const FocusedLayout layout_;
  const ChainOrders orders_;
  const Indices start_;
  kernel::FocusedJob job_ = {};
  Tiles tiles_;
  std::vector<uint32_t> live_;
  Indices chosen_;
  std::vector<int64_t> best_;
  int step_moves_;
};

}  // namespace gpusa
