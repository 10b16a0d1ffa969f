// All rounds of a part on the calling thread. `solve_part` in gpusa/colgen/dive.py makes the same
// on any device.
#pragma once
#include "colgen/master.h"
#include "core/kernel_jobs.h"

namespace gpusa {

// A source of columns that needs no Python.
class OwnGenerator {
 public:
  virtual ~OwnGenerator() = default;
  // Takes a dual for each row, which is minus infinity for a row that is full.
  virtual ColumnSet generate(Reals duals, const Stop& stop) = 0;

  double host_seconds = 0, kernel_seconds = 0;  // What it has taken so far.
};

struct PartOrders {
  kernel::SiftJob settling, diving;  // For one round each, without their memory.
  int settling_rounds;
  double unit;
  double cutoff;  // It dives only if the LP settles below this cost.
};

// Returns the seconds of the LP's kernel.
double solve_own_part(Master& master, const KernelBuild& build, const PartOrders& orders,
                      OwnGenerator& generator, const Stop& stop);

}  // namespace gpusa
