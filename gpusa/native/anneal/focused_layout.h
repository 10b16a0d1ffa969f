// A working set restated for the focused kernel: exclusive, covering and side rows only.
#pragma once
#include <optional>

#include "anneal/scaling.h"

namespace gpusa {

// Whether the kernel can take it at all.
bool fits_focused(const Model& model);
// Whether the kernel can take it and set rows carry the problem. If not, the flip annealer does.
bool suits_focused(const Model& model);

// The model's columns keep their positions. Slack columns follow them. A packing row becomes a
// partition row with a slack column. So does a new row of its own for each column that no open row
// would otherwise call for.
class FocusedLayout {
 public:
  // `scale` is a typical energy. A strict layout exceeds no cover row whose price dwarfs the costs,
  // unless the LP does.
  FocusedLayout(Model model, double scale, bool is_strict);

  // A chain's columns as a solution of the first model, with the reserves that it leans on.
  Indices ids(std::span<const Column> chosen) const;
  Column column_count() const { return Column(energies.size()); }
  // Whether it has covering or side rows, which take the slower kernel.
  bool is_general() const { return exclusive_rows < rows || sides > 0; }

  Model model;
  double scale;
  double factor;  // Turns costs into the kernel's energies.

  // The fields of kernels/focused/job.cuh, and the members of the groups that its tiles hold.
  Indices column_start = {0}, energies, reserved_rows, base_weights, row_works;
  std::vector<uint16_t> column_rows;
  std::vector<int64_t> costs;
  Indices side_values, side_limits, side_groups = {0}, group_start = {0}, group_columns;
  Floats side_units, side_caps, side_prices;
  int rows, exclusive_rows, required_rows, sides, depth = 1, weight_cap, move_work;
  float most_side_energy;

 private:
  struct Restated;
  std::span<const uint16_t> rows_of(Column j) const {
    return {column_rows.data() + column_start[j], column_rows.data() + column_start[j + 1]};
  }
  Restated restate(bool is_strict);
  void set_costs(const Restated& restated, const RecordCosts& records);
  // In side_layout.cpp.
  void set_sides(const Indices& places, const RecordCosts& records);
  void group_helpers(const Reals& true_energies);
  void count_work();

  Indices reserves_;  // By row: its cheapest column of that row alone, or -1.
};

// For a part whose LP has these duals, and whose chains are to beat the `cost` of the columns with
// these `ids`. None if they cannot.
std::optional<FocusedLayout> lay_out_part(const Model& part, Reals duals, double cost,
                                          double margin, std::span<const Column> ids, double width);

}  // namespace gpusa
