#include "colgen/own_part.h"

#include "colgen/own_round.h"

namespace gpusa {

double solve_own_part(Master& master, const KernelBuild& build, const PartOrders& orders,
                      OwnGenerator& generator, const Stop& stop) {
  double seconds = 0;
  const auto round = [&](const kernel::SiftJob& job, const kernel::SiftProgress& last) {
    const OwnRound done = run_own_round(master, build, job, last, orders.unit);
    seconds += done.kernel_seconds;
    return done.progress;
  };
  const auto price = [&] { master.add(generator.generate(master.prices(), stop)); };

  for (int k = 0; k < orders.settling_rounds && !stop.reached(); ++k)
    round(orders.settling, {}), price();
  const double cost = round(orders.settling, {}).objective * orders.unit / kernel::kCostUnits;
  if (cost + master.taken_cost() >= orders.cutoff) return seconds;
  for (kernel::SiftProgress progress = {}; !stop.reached(); price()) {
    progress = round(orders.diving, progress);
    if (progress.phase != kernel::kBeginRound || !master.open_rows()) break;
  }
  return seconds;
}

}  // namespace gpusa
