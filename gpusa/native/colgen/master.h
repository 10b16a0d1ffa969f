// The columns and the duals of a restricted master LP, between the rounds of its kernel.
// gpusa/colgen/master.py runs those.
#pragma once
#include "colgen/column_set.h"
#include "lp/column_tiles.h"

namespace gpusa {

class Master {
 public:
  // `rows` has no columns. The artificials are dear ones that always stay, so that every row can be
  // met. `radius` is that of the box around the duals at its tightest, in units.
  Master(Model rows, const ColumnSet& artificials, double unit, Reals duals, double radius,
         double kept_per_row);

  void add(const ColumnSet& offered);
  // From now on the LP takes these over others that cost about the same.
  void favour(const ColumnSet& favoured);
  void take(const ColumnSet& chosen);

  // The LP over the columns and the rows that are not shut, with its duals.
  Model model() const;
  // Where its next round begins: the primal values in the tiles' order, and each row's radius.
  void resume(const ColumnTiles& tiles, std::span<float> primal, std::span<float> radii) const;
  // Takes that round's results, and the columns that it fixed, by position. The dear ones then go.
  void end_round(const ColumnTiles& tiles, std::span<const float> scaled_duals,
                 std::span<const int32_t> positions, std::span<const float> primal,
                 std::span<const int32_t> fixed, bool remembers);

  // The duals, with minus infinity for a row that is shut.
  Reals prices() const;
  // How many rows still need a column.
  int open_rows() const;
  double taken_cost() const { return std::accumulate(taken.costs.begin(), taken.costs.end(), 0.0); }

  Reals duals;
  ColumnSet columns, taken;
  ColumnSet used;  // The columns that the LPs of a dive have used.

 private:
  bool is_open(const ColumnSet& set, Column j) const;
  void deflate(const ColumnSet& offered, const Indices& fitting);
  void move_duals(const ColumnTiles& tiles, std::span<const float> scaled_duals);
  template <class Holds>
  void keep_where(Holds holds);

  Model rows_;
  const double unit_, radius_, kept_per_row_;
  std::vector<uint8_t> is_shut_;
  Reals radii_, drifts_;
  struct Standing {
    float primal = 0;
    bool stays = false, is_favoured = false, is_remembered = false;
  };
  std::vector<Standing> standings_;  // By column.
};

}  // namespace gpusa
