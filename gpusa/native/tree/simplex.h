// A dual simplex for the nodes of the tree search. It keeps the basis inverse as a dense matrix of
// 32-bit floats: with a few hundred rows that stays in the cache, and gives steepest edges for
// free. Only the duals are refined to 64 bits. Nothing is proved on its word: see bound.h.
#pragma once
#include <memory>

#include "core/model.h"
#include "tree/pivoting.h"

namespace gpusa {

class Simplex {
 public:
  enum Outcome { kOptimal, kCutOff, kUnfinished, kPaused };

  // Starts from the model's duals and as many of the `basis` columns as are independent.
  // `scale` is the cost that its tolerances and its perturbation are shares of.
  Simplex(const Model& model, const RowWise& by_row, const Indices& basis, double scale,
          const Stop& stop);

  // With kCutOff, the duals bound the cost above `cutoff`; that includes an infeasible LP.
  // The solve pauses after about half a second of work.
  Outcome solve(double cutoff, int iterations, const Stop& stop);
  // Recomputes all values from the true costs, and perturbs these to steer clear of cycling.
  void refresh(double perturbation);

  double scale() const { return scale_; }
  double objective() const { return objective_; }
  const Reals& duals() const { return duals_; }
  Reals primal() const;
  Indices basis() const;  // It may hold slacks, which come after the model's columns.

  int64_t work = 0;  // In about nanoseconds.

 private:
  friend class StrongBranching;

  float* inverse_column(Row i) { return inverse_.data() + size_t(i) * stride_; }
  const float* inverse_column(Row i) const { return inverse_.data() + size_t(i) * stride_; }
  double reduced_cost(int variable) const;
  // Going a little past the cutoff leaves room for what the perturbation costs the true bound.
  double beyond(double cutoff) const { return cutoff + 2e-6 * scale_ * m_; }
  void invert(Indices basis, const Floats& priorities, const Stop& stop);
  void invert_again(const Stop& stop);
  bool has_drifted(int position) const;
  void refine_duals();
  // Lists the terms whose sum is the variable's column of the tableau.
  void list_terms(int variable, std::vector<Multiple>& terms) const;
  void solve_for(int variable);
  void read_inverse_row(int position);
  void compute_pivot_row(float sign);
  void pivot(int position, int variable);

  // A model with a continuous slack column for each soft side, after its own columns.
  struct Elastic {
    Model model;
    RowWise by_row;
  };
  static std::unique_ptr<Elastic> with_slacks(const Model& model);

  const std::unique_ptr<Elastic> elastic_;  // None if all rows are hard.
  const Model& model_;
  const RowWise& by_row_;
  const int binaries_, m_, n_, stride_;
  const double scale_;
  // Variables are the n columns, then each row's activity s, with Ax - s = 0. Rows are scaled to a
  // largest entry of one.
  Reals row_scales_, lower_, upper_;
  Indices position_;
  Basics basics_;
  Nonbasics others_;
  Octets inverse_, inverse_row_, column_, products_, pivot_row_;
  std::vector<Multiple> terms_;
  Reals duals_;
  double objective_ = 0;
  float tolerance_ = 0;
};

}  // namespace gpusa
