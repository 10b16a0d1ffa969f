// Roulette-wheel selection of operators, weighted by each one's recent gain per unit of work.
#pragma once
#include "core/support.h"

namespace gpusa {

// Any thread may draw, as long as none learns meanwhile.
class Roulette {
 public:
  explicit Roulette(const Reals& expected_work);

  // One of the allowed operators, or any if none is allowed.
  int draw(Random& random, const std::vector<uint8_t>& is_allowed) const;
  void learn(int choice, double gain, double work);
  double work() const { return work_; }

 private:
  struct Account {
    double mean_work, gain = 0, work = 0;
    double rate() const { return gain / (work + mean_work); }
  };
  std::vector<Account> accounts_;
  double work_ = 0;
};

}  // namespace gpusa
