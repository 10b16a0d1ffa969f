// Strong branching (Applegate, Bixby, Chvatal and Cook, 1995). A trial is a few pivots from a
// node's optimum, with some columns fixed.
//
// A trial sees only the columns of least reduced cost, and never changes the basis inverse. It
// keeps each pivot as a column and a row of the tableau, and applies those to the one row and
// column that it needs next. So a pivot takes microseconds, a thirtieth of one in the node's own
// LP.
#pragma once
#include "tree/simplex.h"

namespace gpusa {

class StrongBranching {
 public:
  StrongBranching(const Simplex& simplex, const Fixes& fixes);

  struct Outcome {
    double estimate = 0;
    Indices basic;
    std::vector<std::pair<int, float>> left;  // Positions of the first basis, with reduced costs.
  };
  // With these columns, none of them nonbasic at one, fixed as `fix` says.
  Outcome run(const Indices& columns, Fix fix, double cutoff, int iterations);
  Reals duals(const Outcome& outcome) const;
  Indices basis(const Outcome& outcome) const;

  int64_t work = 0;

 private:
  const float* first_row(int position);
  void current_row(int position, Octets& row);
  void current_column(int slot, Octets& column);
  void pivot(int position, int slot, float sign, float excess, float step);

  const Simplex& simplex_;
  // A slot holds a nonbasic variable. At a pivot, the leaving one takes that of the entering one.
  Indices first_variables_, slots_, variables_;
  Nonbasics first_others_, others_;
  Basics basics_;
  std::vector<Octets> tableau_;  // Eight rows each, made when they are first needed.
  // Each pivot subtracts the product of its column and its row from the tableau.
  std::vector<Octets> columns_, rows_;
  int pivots_ = 0;
  std::vector<Multiple> terms_;
};

}  // namespace gpusa
