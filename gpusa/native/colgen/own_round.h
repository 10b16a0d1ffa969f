// A round of a small master LP on the calling thread. RestrictedMaster runs the same on any device.
#pragma once
#include "colgen/master.h"
#include "core/kernel_jobs.h"

namespace gpusa {

struct OwnRound {
  kernel::SiftProgress progress;
  double kernel_seconds;
};

// `job` has the orders, and gets its memory here. Of `last`, the dive's progress goes on.
OwnRound run_own_round(Master& master, const KernelBuild& build, kernel::SiftJob job,
                       const kernel::SiftProgress& last, double unit);

}  // namespace gpusa
