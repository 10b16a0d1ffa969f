// Related removal (Shaw, 1998): frees related columns of a solution, which leaves a part.
#pragma once
#include <memory>
#include <mutex>

#include "lp/bound.h"

namespace gpusa {

struct Solution {
  double cost = kInfinity;
  Indices ids;  // In ascending order.
};

// Cuts parts out of solutions. Any thread may use it.
class PartMaker {
 public:
  // Parts draw on the `pool` of columns and on a solution's own, as far as those are `live`. Set
  // rows tie columns together, and with `all_link` side rows do too.
  PartMaker(const Model& whole, const Pricing& pricing, std::span<const Column> pool,
            std::vector<uint8_t> live, bool all_link);

  // A solution as cutting reads it. Its columns lie far apart in a large problem, so gathering
  // them takes as long as a cut, and is done once for many.
  struct Base {
    struct Owner {
      int place, next;
    };
    Indices chosen;  // Positions in the whole.
    Model columns;   // By place in `chosen`, as are the next two.
    std::vector<uint8_t> is_live;
    Reals dearness;       // Summed up.
    Indices first_owner;  // Each row's live owners are a linked list.
    std::vector<Owner> owners;
  };
  Base base_of(std::span<const Column> ids) const;

  // The problem left when a solution gives up related columns with about `size` rows in all. A
  // claimant, numbered from one, keeps clear of the latest parts of the others.
  Model around(const Base& base, double size, uint64_t seed, int claimant, const Stop& stop) const;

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
  // The rows descend, as the one that is furthest from the list's own is the likeliest to be shut.
  std::vector<Indices> listed_;
  // By row: the claimant whose part has it, or zero.
  const std::unique_ptr<std::atomic<int>[]> claims_;
};

// A solution that parts are cut from. Any thread may use it.
class Parent : public Solution {
 public:
  Parent(Solution solution, std::shared_ptr<const PartMaker> maker)
      : Solution(std::move(solution)), maker(std::move(maker)) {}

  Model part(double size, uint64_t seed, int claimant, const Stop& stop) const {
    std::call_once(is_gathered_, [&] { base_ = maker->base_of(ids); });
    return maker->around(base_, size, seed, claimant, stop);
  }

  const std::shared_ptr<const PartMaker> maker;

 private:
  mutable std::once_flag is_gathered_;
  mutable PartMaker::Base base_;
};

}  // namespace gpusa
