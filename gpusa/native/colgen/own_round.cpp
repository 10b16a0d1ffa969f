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

  // The sizes are those of gpusa/solver/lp/sifting.py.
  Indices state(sizeof(kernel::SiftProgress) / 4 + 5 * rows + 2 * tile_count + 3 * capacity);
  job.state = state.data();
  job.slots = scratch<kernel::i64, 0>(kernel::kMostWarps + 1 + 24 * rows);
  job.reals = scratch<float, 1>(12 * rows + 6 * capacity);
  job.wholes = scratch<int32_t, 2>(1034 + 5 * capacity + 4 * tile_count);
  job.working_rows = scratch<uint16_t, 3>(2 * tiles.rows.size());
  job.working_side_rows = scratch<int32_t, 4>(2 * tiles.side_rows.size());
  job.working_side_values = scratch<float, 5>(2 * tiles.side_rows.size());

  const kernel::SiftMemory memory = {job};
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
