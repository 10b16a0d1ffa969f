// The state of sifting between launches: the working set, the box around the duals and the
// estimates. It is native because a dive takes a hundred rounds of a few milliseconds each.
// gpusa/lp/first_order.py launches the kernels.
#pragma once
#include "lp/fixing.h"

namespace gpusa {

// All in the kernels' units, and by row padded past the blank row, unless it says otherwise.
struct Sifting {
  Sifting(const Model& model, double unit, Reals row_scales, const Reals& true_duals);

  // The duals to price with. That of a shut row keeps every column out.
  Floats pricing_duals() const;
  // Takes the slots of a pricing pass, and then its sum of negative reduced costs. `store` gives
  // each position's column in the model.
  void renew_working_set(std::span<const int64_t> priced, std::span<const Column> store);
  // The kernel's arrays in one: lower, upper, least and most duals, duals, `padded` primal values,
  // and room for the activities and reduced costs.
  Floats round_input(size_t padded) const;
  // Takes the duals, `padded` primal values, activities and reduced costs, in one array.
  void end_round(std::span<const float> output, size_t padded);

  // One step of a dive. Returns how many columns it took, with `rows_left` as its goal.
  // The LP is then denied a share `reserve` of what is left of each capacity, less as it goes on.
  int fix(Fixing& fixing, double share, double noise, double reserve, double rows_left,
          uint64_t seed);
  // Fixes a column at zero.
  void bar(Column column);
  // Goes on in a store of only these positions, which hold the working set.
  void move_to(std::span<const int32_t> kept);
  // Goes on from an LP that had other columns: all of the store's are in the working set. Primal
  // values are by the model's columns, and each row gets the given radius.
  void resume(std::span<const Column> store, std::span<const double> by_column,
              std::span<const double> by_row);
  Reals true_duals(bool as_priced) const;

  Indices positions, columns;  // The working set: in the store, and in the model.
  Floats primal;
  float limit;  // The reduced cost up to which columns compete.
  int open_rows;
  bool is_pressed = true;  // Whether a dual has met its box.
  // In the model's units: the bound that the priced duals would give, the primal values' cost, and
  // what the rows that they miss are worth.
  double estimate = -kInfinity, objective = kInfinity, shortfall = kInfinity;

 private:
  void set_sides(const Reals& lower, const Reals& upper);

  const Model* model_;
  double unit_, fixed_cost_;
  Reals row_scales_;
  Floats lower_, upper_, duals_, priced_duals_, radii_, reduced_;
  Floats least_duals_, most_duals_;  // What each row's sides and prices allow; not padded.
  std::vector<uint8_t> shut_;
  Indices barred_;  // In ascending order: columns that may not enter, though no shut row says so.
};

}  // namespace gpusa
