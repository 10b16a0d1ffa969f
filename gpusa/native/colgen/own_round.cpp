#include "colgen/own_round.h"

#include "lp/small_lp.h"

namespace gpusa {

OwnRound run_own_round(Master& master, const KernelBuild& build, kernel::SiftJob job,
                       const kernel::SiftProgress& last, double unit) {
  const Model model = master.model();
  if (!model.column_count()) return {{.phase = kernel::kEnded}};
  SmallLp lp(model, unit, job, model.column_count());
  const kernel::SiftMemory memory = lp.memory();
  const size_t rows = memory.job.rows, capacity = memory.job.capacity;

  // Every column is in the working set.
  kernel::SiftProgress& progress = lp.progress();
  progress.is_diving = last.is_diving, progress.repeats = last.repeats;
  progress.step_count = last.step_count, progress.columns = model.column_count();
  progress.limit = 0;
  std::fill_n(memory.reduced(), capacity, -kernel::kFar);
  std::iota(memory.positions(), memory.positions() + capacity, 0);
  master.resume(lp.tiles(), {memory.primal(), capacity}, {memory.radii(), rows});

  const double seconds = lp.run(build, kInfinity);
  const size_t count = progress.columns;
  master.end_round(lp.tiles(), {memory.duals(), rows}, {memory.positions(), count},
                   {memory.primal(), count},
                   marked_positions({memory.taken(), size_t(memory.tiles())}), job.share > 0);
  return {progress, seconds};
}

}  // namespace gpusa
