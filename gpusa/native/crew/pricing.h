// Exact pricing, which bounds rest on: a resource-constrained shortest path by label setting, in
// two levels: duties, and then sequences of duties. Most rounds make do with the heuristic pricing
// of kernels/pairings/.
//
// A pairing's pay is the greater of two sums, its credit and its time away. So everything here has
// two values, "paid by credit" and "paid by time", and one beats another only if it does in both.
#pragma once
#include "crew/network.h"

namespace gpusa {

// Of an odd number of legs, a duty pays the penalty for each two that it flies.
struct OddSet {
  Indices rows;
  double penalty;
};

struct Request {
  std::span<const double> duals;  // A leg whose dual is minus infinity may only be ridden.
  // Whether to list every pairing below the limit. If not, it finds one of the least reduced cost.
  bool lists_all;
  // Whether vetoed pairings count too. If not, only a listing is sure of the least.
  bool ignores_vetoes;
  double limit;
  int first_leg, end_leg;  // Duties begin with these legs only.
  int threads;
  std::span<const OddSet> odd_sets;
};

struct Duty {
  double by_credit, by_time;  // With its duals and fees. The second leaves out the time.
  int last_leg, first_hop, end_hop;
  int next_leg : 29;  // The first that may follow its rest.
  int mark : 3;
};

// The useful duties that begin with one leg.
struct Duties {
  std::vector<Duty> duties;
  std::vector<Hop> hops;
};

// By first leg. `credit_price` is what a minute of credit costs beyond its pay. The list is empty
// if there were too many, or if it was stopped.
std::vector<Duties> list_duties(const Network& network, const Request& request,
                                const DutyLimits& clock, double credit_price, const Stop& stop);

struct Priced {
  Pairings pairings;
  double least = 0;         // The least reduced cost that was met, or zero.
  bool is_complete = true;  // False if the search was stopped or met too many labels.
};

Priced price_pairings(const Network& network, const Request& request, const Stop& stop);

}  // namespace gpusa
