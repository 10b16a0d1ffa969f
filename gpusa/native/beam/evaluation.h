// Some nodes of a beam on their way through kernels/beam/, and then what it has found for them.
#pragma once
#include "beam/level.h"
#include "core/packet.h"

namespace gpusa {

// How a device takes nodes: so many in a group, and so many groups in a launch, or zero for any.
struct Grouping {
  int nodes, most_blocks;
};

class Evaluation : public Packet {
 public:
  // The nodes' duals and their side rows' rests lie end to end.
  Evaluation(std::shared_ptr<const Level> level, int nodes, Floats duals, Floats side_rests,
             int iterations, float pair_weight, Grouping grouping);

  double spent() const override { return nodes() * node_work_; }
  double done() const override { return spent(); }

  int nodes() const { return job_.nodes; }
  const Level& level() const { return *level_; }
  const float* duals_of(size_t node) const { return &duals_[node * job_.node_duals]; }
  const float* side_rests_of(size_t node) const { return side_rests_.data() + node * job_.sides; }

  // As in kernels/beam/job.cuh.
  Floats scores, child_levels;
  Indices children, sure;
  std::vector<int64_t> level_sums;

 private:
  std::vector<JobBytes> jobs(double) const override;
  void declare_level();

  const std::shared_ptr<const Level> level_;
  Floats duals_;
  const Floats side_rests_;
  kernel::BeamJob job_ = {};
  int groups_;
  double node_work_;
};

}  // namespace gpusa
