#include "crew/heuristic_pricing.h"

namespace gpusa {
namespace {

// As in gpusa/crew/pairing/pricing/band.py.
constexpr int kWidestTile = 32;

}  // namespace

Pairings HeuristicJobs::price(std::span<const double> duals, double margin, double limit,
                              bool ignores_vetoes) {
  const auto [first, end] = network.window(duals, margin);
  const int tile = build.tile_width, first_tile = first / kWidestTile * kWidestTile / tile;
  const int end_tile = (end + kWidestTile - 1) / kWidestTile * kWidestTile / tile;
  const Floats flown = network.flown_values(duals, credit_weight, kernel::kNoWay);
  const KernelStep find_duties = build.step_named("price_duties");
  const KernelStep find_pairings = build.step_named("price_pairings");
  thread_local std::vector<Hop> paths;
  paths.clear();
  int width = 1;
  const double before = thread_seconds();
  for (auto& [duties, pairings] : groups) {
    duties.legs.first_tile = first_tile, duties.legs.end_tile = end_tile;
    duties.flown_values = {flown.data()}, duties.blocks = 1;
    find_duties(&duties, 0, 0, 1);
    const int32_t* start = duties.legs.band_start.data + end_tile;
    const size_t last_legs = tile * (end_tile - 1 - first_tile) + start[0] - start[-1];
    for (kernel::PairingJob& job : pairings) {
      job.legs = duties.legs, width = job.most_duties * job.legs.most_legs;
      paths.resize(paths.size() + 2 * width * last_legs);
      job.hops = paths.data() + paths.size() - 2 * width * last_legs;
      find_pairings(&job, 0, 0, 1);
    }
  }
  kernel_seconds = thread_seconds() - before;
  return network.below_limit(paths, width, duals, limit, ignores_vetoes);
}

}  // namespace gpusa
