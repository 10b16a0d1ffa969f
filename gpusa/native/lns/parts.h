// Related removal (Shaw, 1998): frees related columns of a solution, which leaves a part.
#pragma once
#include <memory>

#include "lp/bound.h"

namespace gpusa {

// Cuts parts out of solutions. Any thread may use it.
class PartMaker {
 public:
  // Parts draw on the `pool` of columns and on a solution's own, as far as those are `live`. Set
  // rows tie columns together, and with `all_link` side rows do too.
  PartMaker(const Model& whole, const Pricing& pricing, std::span<const Column> pool,
            std::vector<uint8_t> live, bool all_link);

  // The problem left when a solution, given by its ids, gives up related columns with about `size`
  // rows in all. A claimant, numbered from one, keeps clear of the latest parts of the others.
  Model around(std::span<const Column> ids, double size, uint64_t seed, int claimant,
               const Stop& stop) const;

 private:
  class Cut;
  template <class Visit>
  void for_each_list(Column j, Visit visit) const;
  bool links(Row i) const { return all_link_ || whole_.kinds[i] != kSide; }

  const Model& whole_;
  const Pricing& pricing_;
  const std::vector<uint8_t> live_;
  const bool all_link_;
  // A row's bridges are its cheap columns, which show the rows that belong with it.
  Indices bridge_counts_;
  std::vector<Indices> neighbours_;  // By row: the rows of all its bridges, with repeats.
  // By row: the columns to consider if it is freed. One more list has those with no linking row.
  // Each column is followed by its length and its rows, so that a list is read in one sweep.
  std::vector<Indices> listed_;
  // By row: the claimant whose part has it, or zero.
  const std::unique_ptr<std::atomic<int>[]> claims_;
};

}  // namespace gpusa
