#include "lp/small_lp.h"

#include "lp/fixing.h"

namespace gpusa {
namespace {

using kernel::kTileColumns;

// The radius of the box around the first duals, in typical costs.
constexpr float kFirstRadius = 0.1f;
// Pricing one entry, in nanoseconds of a core.
constexpr double kEntryWork = 1.1;
// A cutoff that the kernel never reaches.
constexpr double kNoCutoff = 0x1p62;

// The most entries in a copy of so many tiles. Each tile of the source feeds at most two.
size_t most_entries(const Indices& start, int tiles) {
  int deepest = 0;
  for (size_t k = 1; k < start.size(); ++k) deepest = std::max(deepest, start[k] - start[k - 1]);
  return kTileColumns * std::min(size_t(tiles) * deepest, 2 * size_t(start.back()));
}

}  // namespace

SmallLp::SmallLp(const Model& model, double unit, const kernel::SiftJob& orders, int room)
    : Packet("sift_and_dive", &job_),
      model_(model),
      unit_(unit),
      tiles_(tile_columns(model, unit)),
      job_(orders) {
  job_.rows = tiles_.row_arrays.size() / 7, shared_words = 2 * job_.rows;
  job_.capacity = kernel::words_for(std::min(room, model.column_count())) * kTileColumns;
  job_.rows_left = std::min(job_.rows_left, model.row_count());
  job_.pricing_work =
      kEntryWork * (tiles_.rows.size() + 2 * tiles_.side_rows.size() + 2 * tiles_.costs.size());
  declare_columns();
  declare_memory();
  const kernel::SiftMemory at = memory();
  progress() = {.open_rows = model.row_count(), .limit = kernel::kAnyColumn, .weight = job_.weight};
  std::copy_n(tiles_.row_arrays.data(), 2 * job_.rows, at.lower());
  std::ranges::copy(scaled_duals(model, tiles_, unit, model.duals.data()), at.duals());
  std::fill_n(at.radii(), job_.rows, kFirstRadius);
}

void SmallLp::declare_columns() {
  const auto read = [&](auto& field, const auto& all) { reads(field, all.data(), all.size()); };
  kernel::ColumnTiles& columns = job_.columns;
  read(columns.start, tiles_.start), read(columns.rows, tiles_.rows);
  read(columns.side_start, tiles_.side_start), read(columns.side_rows, tiles_.side_rows);
  read(columns.side_values, tiles_.side_values), read(columns.costs, tiles_.costs);
  columns.tiles = tiles_.start.size() - 1, columns.blank_row = model_.row_count();
  reads(job_.row_facts, tiles_.row_arrays.data() + 2 * job_.rows, 5 * job_.rows);
}

void SmallLp::declare_memory() {
  // Each buffer is measured from a stand-in for its start.
  kernel::SiftJob measured = job_;
  const kernel::SiftMemory at = {measured};
  kernel::i64 origin;
  measured.slots = &origin, measured.reals = (float*)&origin;
  measured.state = measured.integers = (int32_t*)&origin;
  state_.resize(at.state_end() - measured.state);
  returns(job_.state, state_);
  backup_.resize(job_.most_retreats ? state_.size() : 0), returns(job_.backup, backup_);
  scribbles_on(job_.slots, at.slots_end() - measured.slots);
  scribbles_on(job_.reals, at.reals_end() - measured.reals);
  scribbles_on(job_.integers, at.integers_end() - measured.integers);
  scribbles_on(job_.working_rows, most_entries(tiles_.start, at.tiles()));
  scribbles_on(job_.working_side_rows, most_entries(tiles_.side_start, at.tiles()));
  scribbles_on(job_.working_side_values, most_entries(tiles_.side_start, at.tiles()));
}

void SmallLp::set_cutoffs(double cutoff, double dive_cutoff) {
  const auto as_units = [&](double cost) {
    return std::clamp((cost - model_.offset()) / unit_ * kernel::kCostUnits, -kNoCutoff, kNoCutoff);
  };
  job_.cutoff = as_units(cutoff), job_.dive_cutoff = as_units(dive_cutoff);
}

Reals SmallLp::duals() const {
  Reals duals(model_.row_count());
  for (Row i = 0; i < model_.row_count(); ++i)
    duals[i] = memory().duals()[i] / tiles_.row_scales[i] * unit_;
  return duals;
}

Model SmallLp::rest(const Stop& stop) const {
  Indices taken = marked_positions({memory().taken(), size_t(job_.columns.tiles)});
  for (Column& position : taken) position = tiles_.order[position];
  return left_after(model_, tiles_.order, taken, duals(), stop);
}

}  // namespace gpusa
