// A Lagrangian bound on what a pool's rosters can be worth. Seats, each person's credit and each
// person's working days get prices, at which the people choose their seats independently. The
// volume algorithm of Barahona and Anbil moves the prices.
#pragma once
#include "roster/best_path.h"

namespace gpusa {

class RosterBound {
 public:
  // `unit` is a typical request's points.
  RosterBound(const Pool& pool, double unit);

  // Makes iterations for about so many nanoseconds of a core. `known` is the worth of some rosters.
  void advance(double work, double known, const Stop& stop);
  bool has_settled() const;

  double value = kInfinity;  // No rosters are worth more.
  // For each seat, people who want it: by their points at first, and later by what they choose at
  // the prices.
  std::vector<uint16_t> fans;
  int iterations = 0;

 private:
  // The prices are one vector: those of the seats, and then these for each person.
  enum Own { kCredit, kFairness, kDays, kOwnCount };
  size_t place(int person, Own own) const { return pool_.seats + person * kOwnCount + own; }

  void auction_seats();
  void draw_first_fans();
  void share_out_unfairness();
  double evaluate();
  double choose_for(int person);
  void gather_candidates(int person, double credit_price);
  void step(double total, double known);

  const Pool pool_;
  BestPath best_path_;
  double unit_, credit_unit_ = 1;  // Credit counts in typical seats, so that all prices are alike.
  struct Wanted {
    int seat, credit;
    double points;
  };
  std::vector<std::vector<Wanted>> wanted_;  // By person: the seats that earn points.
  Reals prices_, best_prices_, least_prices_, most_prices_, excess_, mean_excess_;
  // Each seat under the price of credit below which it pays without points, the highest first.
  std::vector<std::pair<double, int>> bargains_;
  std::vector<uint64_t> marked_;
  Indices candidates_;
  double best_total_ = kInfinity, settled_at_ = kInfinity, size_ = 0, stride_, memory_, work_ = 0;
  int failures_ = 0;
  Random random_ = {1};
};

}  // namespace gpusa
