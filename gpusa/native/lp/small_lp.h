// An LP that one block solves and dives into, from start to end (see kernels/sift/).
// gpusa/solver/lp/first_order.py steers the large ones, whose passes may spread over a device.
#pragma once
#include "core/packet.h"
#include "lp/column_tiles.h"

namespace gpusa {

class SmallLp : public Packet {
 public:
  // `orders` are the job's fields that say what to do. Costs are divided by `unit`, and the working
  // set has room for so many columns. The model must have a column, and outlive the LP.
  SmallLp(const Model& model, double unit, const kernel::SiftJob& orders, int room);

  double spent() const override { return progress().work; }
  bool goes_on() const override { return progress().phase == kernel::kBeginRound; }

  kernel::SiftProgress& progress() const {
    return *reinterpret_cast<kernel::SiftProgress*>(job_.state);
  }
  kernel::SiftMemory memory() const { return {job_}; }
  const ColumnTiles& tiles() const { return tiles_; }
  // The LP gives up above the first cost, and its dive above the second.
  void set_cutoffs(double cutoff, double dive_cutoff);

  Reals duals() const;
  // The problem that the dive has left.
  Model rest(const Stop& stop) const;

 private:
  std::vector<JobBytes> jobs(double) const override { return {bytes_of(job_)}; }
  void declare_columns();
  void declare_memory();

  const Model& model_;
  const double unit_;
  const ColumnTiles tiles_;
  kernel::SiftJob job_;
  Indices state_, backup_;
};

}  // namespace gpusa
