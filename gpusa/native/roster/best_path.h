// One person's best seats at given prices: a longest path over (seat, working days in a row).
//
// It keeps the rests between seats and the limit on days in a row. It leaves out the limits over
// weeks, and the fixed days within a run, so no legal roster is worth more than what it finds.
#pragma once
#include <array>

#include "roster/holdings.h"

namespace gpusa {

struct Prices {
  const double* seats;
  double credit, day;  // For each unit of credit, and for each further working day in the period.
};

class BestPath {
 public:
  explicit BestPath(const Pool& pool);

  // Only these seats, in order of report, are looked at. Returns the path's worth less its prices,
  // without the cost of unfairness.
  double find(int person, const Indices& seats, const Prices& prices);
  const Indices& path() const { return best_path_; }

 private:
  static constexpr int kMostRun = 15, kDays = 128;
  struct Node {
    int seat, first_day, last_day;
    double worth;
    uint64_t hits;
    int same_next = -1;  // Links the nodes that the same node is the first to be able to follow.
  };
  struct Label {
    double worth = -kInfinity;
    int state = -1;  // A node and a run, or -1 for the empty path.
  };

  void link_nodes();
  Label longest_path(uint64_t avoided);
  void branch(uint64_t avoided, uint64_t paid, int depth);

  const Pool& pool_;
  // The longest run that is tracked, or zero without a limit that is worth tracking.
  const int most_run_;
  // What a path needs of a seat, in one line of the cache.
  struct alignas(32) Seat {
    kernel::Days days;
    int first_day, last_day, credit;
    int next;  // The first seat that may follow it.
  };
  std::vector<Seat> seats_;

  int person_;
  double day_price_, best_worth_;
  kernel::Days counted_;  // The days that have a price.
  std::vector<Node> nodes_;
  Indices tastes_, kept_;      // The tastes of the seats looked at, and the nodes' seats.
  Indices freed_;              // By node: one of those that it is the first to be able to follow.
  std::vector<Label> labels_;  // By node and run: the worth, and the state before.
  std::vector<Label> by_day_;  // By last day and run: the best path that has had its rest.
  std::array<Label, kDays> ending_on_;
  Indices best_path_;
};

}  // namespace gpusa
