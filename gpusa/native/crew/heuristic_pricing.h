// Heuristic pricing on the calling thread, from jobs that gpusa/crew/pairing/pricing/heuristic.py
// has made once. Only their window and their legs' values change with the duals.
#pragma once
#include "core/kernel_jobs.h"
#include "crew/network.h"

namespace gpusa {

struct HeuristicJobs {
  // Homes that share their duties.
  struct Group {
    kernel::DutyJob duties;
    std::vector<kernel::PairingJob> pairings;
  };

  const Network& network;
  const KernelBuild& build;
  std::vector<Group> groups;
  double credit_weight;
  double kernel_seconds = 0;  // What the kernels took in the last call.

  // As Network::below_limit, for duties that begin within the margin of what may be flown.
  Pairings price(std::span<const double> duals, double margin, double limit, bool ignores_vetoes);
};

}  // namespace gpusa
