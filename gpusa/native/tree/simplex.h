// A dual simplex for the nodes of the tree search. It keeps the basis inverse as a dense matrix:
// with a few hundred rows that is quick to update and to copy, and gives exact steepest edges.
// Nothing is proved on its word: see bound.h.
#pragma once
#include "core/model.h"

namespace gpusa {

class Simplex {
 public:
  enum Outcome { kOptimal, kCutOff, kUnfinished };

  // Starts from the model's duals and as many of the `basis` columns as are independent.
  Simplex(const Model& model, const RowWise& by_row, const Indices& basis, const Stop& stop);

  // With kCutOff, the duals bound the cost above `cutoff`; that includes an infeasible LP.
  Outcome solve(double cutoff, int iterations, const Stop& stop);
  void fix(Column j, double level);
  // Recomputes all values from the true costs, and perturbs these to steer clear of cycling.
  void refresh(double perturbation);

  double objective() const { return objective_; }
  const Reals& duals() const { return duals_; }
  Reals levels() const;
  Indices basis() const;

  int64_t work = 0;  // In multiply-adds, roughly.

 private:
  double* inverse_row(int position) { return inverse_.data() + size_t(position) * stride_; }
  void solve_for(int variable);
  void pivot(int position, int variable);
  void move_nonbasic(int variable, double level);
  int choose_leaving() const;
  void compute_pivot_row(int position, double sign);
  int choose_entering();

  const Model* model_;
  const RowWise* by_row_;
  int m_, n_, stride_;
  double scale_;
  // Variables are the n columns, then each row's activity s, with Ax - s = 0.
  Reals lower_, upper_, level_, reduced_;
  Reals direction_;  // +1 at the lower bound, -1 at the upper, 0 if basic or fixed.
  Indices position_, basic_;
  Reals inverse_, norms_, duals_;
  Reals column_, pivot_row_;
  Indices candidates_;
  double objective_ = 0;
};

}  // namespace gpusa
