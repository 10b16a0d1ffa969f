#include "lns/part_chains.h"

#include <map>

namespace gpusa {

PartChains::PartChains(FocusedLayout layout, std::span<const Column> start,
                       const Settings& settings, ChainOrders orders)
    : Packet(layout.is_general() ? "general_step" : "partition_step", &job_),
      drawn(settings.draw(orders.chains, layout, orders.warm_share, orders.seed)),
      layout_(std::move(layout)),
      orders_(std::move(orders)),
      start_(positions_in(layout_.model.ids, start)) {
  const double moves = orders_.moves_per_row * layout_.model.row_count() + orders_.extra_moves;
  step_moves_ = std::ceil(std::min(moves, orders_.most_step_work / layout_.move_work));
  units = orders_.chains, work = double(step_moves_) * layout_.move_work * orders_.coolings.size();
  declare_layout();
  declare_chains();
}

void PartChains::declare_layout() {
  const FocusedLayout& from = layout_;
  const size_t count = from.column_count();
  const auto all_live = std::make_unique<bool[]>(count);
  std::fill_n(all_live.get(), count, true);
  tiles_ = make_tiles({from.column_start,
                       from.column_rows,
                       from.energies,
                       from.group_start,
                       from.group_columns,
                       {all_live.get(), count},
                       from.rows},
                      orders_.tile_width);
  // The bit past the last column stays zero, for the lanes that only fill a tile.
  live_.assign(count / 32, ~0u), live_.push_back((1u << count % 32) - 1);

  kernel::FocusedJob& job = job_;
  reads(job.column_start, from.column_start), reads(job.column_rows, from.column_rows);
  reads(job.energies, from.energies), reads(job.costs, from.costs);
  reads(job.reserved_rows, from.reserved_rows), reads(job.base_weights, from.base_weights);
  reads(job.row_works, from.row_works), reads(job.side_values, from.side_values);
  reads(job.side_units, from.side_units), reads(job.side_limits, from.side_limits);
  reads(job.side_caps, from.side_caps), reads(job.side_prices, from.side_prices);
  reads(job.side_groups, from.side_groups), reads(job.row_tiles, tiles_.row_tiles);
  reads(job.tile_start, tiles_.tile_start), reads(job.tile_rows, tiles_.rows);
  reads(job.tile_columns, tiles_.columns), reads(job.tile_energies, tiles_.energies);
  reads(job.live, live_), reads(job.noise, orders_.noise);
  reads(job.start_columns, start_), reads(job.settings, drawn.rows);
  job.rows = from.rows, job.exclusive_rows = from.exclusive_rows;
  job.required_rows = from.required_rows, job.sides = from.sides;
  job.most_side_energy = from.most_side_energy, job.depth = from.depth;
  job.weight_cap = from.weight_cap, job.move_work = from.move_work;
}

void PartChains::declare_chains() {
  kernel::FocusedJob& job = job_;
  const int words =
      focused_state_words(job.rows, job.exclusive_rows, job.sides, job.depth, orders_.tile_width);
  shared_words = job.state_words = (words + 15) / 16 * 16;
  job.chains = units, job.start_count = start_.size(), job.seed = scramble(orders_.seed);
  records.assign(2 * units, kernel::kNothingRecorded);
  chosen_.resize(size_t(units) * (job.rows + (job.sides ? kernel::kSparePlaces : 0)));
  best_ = {std::numeric_limits<int64_t>::max()};
  returns(job.records, records), returns(job.solutions, chosen_), returns(job.best, best_);
  scribbles_on(job.states, size_t(units) * job.state_words);
}

std::vector<Packet::JobBytes> PartChains::jobs(double most_work) const {
  const double wanted = std::ceil(double(step_moves_) * job_.move_work / most_work);
  const int64_t pieces = std::clamp<double>(wanted, 1, step_moves_);
  std::vector<JobBytes> all;
  kernel::FocusedJob job = job_;
  for (int cooling : orders_.coolings) {
    for (size_t piece = 0; piece < size_t(pieces); ++piece) {
      job.cooling = cooling, job.move_from = job.move_to;
      job.move_to = int64_t(all.size() + 1) * step_moves_ / pieces;
      all.push_back(bytes_of(job));
    }
  }
  return all;
}

std::vector<Indices> PartChains::solutions(size_t most) const {
  std::map<int64_t, int> first_at_cost;
  for (int chain = 0; chain < units; ++chain)
    if (!records[2 * chain]) first_at_cost.emplace(records[2 * chain + 1], chain);
  std::vector<Indices> found;
  const size_t words = chosen_.size() / units;
  for (auto [cost, chain] : first_at_cost) {
    if (found.size() == most) break;
    Indices columns(chosen_.begin() + chain * words, chosen_.begin() + (chain + 1) * words);
    std::erase_if(columns, [](Column j) { return j < 0; });
    std::ranges::sort(columns);
    columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
    found.push_back(layout_.ids(columns));
  }
  return found;
}

}  // namespace gpusa
