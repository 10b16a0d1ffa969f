#include "colgen/own_round.h"

namespace gpusa {
namespace {

using kernel::kTileColumns;

// Kept for the thread's next round, and aligned as the kernels' vectors like it.
template <class T, int kWhich>
T* scratch(size_t count) {
  struct alignas(64) Line {
    char bytes[64];
  };
  thread_local std::vector<Line> lines;
  lines.resize(std::max(lines.size(), count * sizeof(T) / sizeof(Line) + 1));
  return reinterpret_cast<T*>(lines.data());
}

}  // namespace

OwnRound run_own_round(Master& master, const KernelBuild& build, kernel::SiftJob job,
                       const kernel::SiftProgress& last, double unit) {
  const Model model = master.model();
  if (!model.column_count()) return {{.phase = kernel::kEnded}};
  const ColumnTiles tiles = tile_columns(model, unit);
  const int rows = job.rows = tiles.row_arrays.size() / 7, tile_count = tiles.start.size() - 1;
  const int capacity = job.capacity = tile_count * kTileColumns;
  job.columns = {tiles.start.data(),
                 tiles.rows.data(),
                 tiles.side_start.data(),
                 tiles.side_rows.data(),
                 tiles.side_values.data(),
                 tiles.costs.data(),
                 tile_count,
                 model.row_count()};
  job.row_facts = tiles.row_arrays.data() + 2 * rows;
  job.rows_left = std::min(job.rows_left, model.row_count());

  // Each buffer is measured from a stand-in for its start.
  const kernel::SiftMemory memory = {job};
  kernel::i64 origin;
  job.slots = &origin, job.reals = (float*)&origin, job.state = job.integers = (int32_t*)&origin;
  Indices state(memory.state_end() - job.state);
  job.state = state.data();
  job.slots = scratch<kernel::i64, 0>(memory.slots_end() - job.slots);
  job.reals = scratch<float, 1>(memory.reals_end() - job.reals);
  job.integers = scratch<int32_t, 2>(memory.integers_end() - job.integers);
  job.working_rows = scratch<uint16_t, 3>(2 * tiles.rows.size());
  job.working_side_rows = scratch<int32_t, 4>(2 * tiles.side_rows.size());
  job.working_side_values = scratch<float, 5>(2 * tiles.side_rows.size());

  auto& progress = *reinterpret_cast<kernel::SiftProgress*>(job.state);
  progress = {.is_diving = last.is_diving,
              .repeats = last.repeats,
              .step_count = last.step_count,
              .open_rows = model.row_count(),
              .columns = model.column_count(),
              .weight = job.weight};
  std::copy_n(tiles.row_arrays.data(), 2 * rows, memory.lower());
  std::ranges::copy(scaled_duals(model, tiles, unit, model.duals.data()), memory.duals());
  std::fill_n(memory.radii(), rows, 0.1f), std::fill_n(memory.reduced(), capacity, -kernel::kFar);
  std::iota(memory.positions(), memory.positions() + capacity, 0);
  master.resume(tiles, {memory.primal(), size_t(capacity)}, {memory.radii(), size_t(rows)});

  const double before = thread_seconds();
  build.step_named("sift_and_dive")(&job, 0, 0, 1);
  const double seconds = thread_seconds() - before;
  const size_t count = progress.columns;
  master.end_round(tiles, {memory.duals(), size_t(rows)}, {memory.positions(), count},
                   {memory.primal(), count}, marked_positions({memory.taken(), size_t(tile_count)}),
                   job.share > 0);
  return {progress, seconds};
}

}  // namespace gpusa
