#include "lns/roulette.h"

namespace gpusa {
namespace {

// The share of the work that is spread evenly, so that an operator that begins to pay is noticed.
constexpr double kEvenShare = 0.35;
// Gains fade to a third over this share of all work so far: early ones are easy.
constexpr double kMemory = 0.3;

}  // namespace

Roulette::Roulette(const Reals& expected_work) {
  for (double work : expected_work) accounts_.push_back({work});
}

int Roulette::draw(Random& random, const std::vector<uint8_t>& is_allowed) const {
  const bool has_choice = std::ranges::count(is_allowed, true);
  double rates = 0, sum = 0;
  for (const Account& account : accounts_) rates += account.rate();
  Reals sums;
  for (size_t k = 0; k < accounts_.size(); ++k) {
    const double earned = rates ? accounts_[k].rate() / rates : 0;
    const double share = kEvenShare / accounts_.size() + (1 - kEvenShare) * earned;
    sums.push_back(sum += is_allowed[k] || !has_choice ? share / accounts_[k].mean_work : 0);
  }
  return std::ranges::lower_bound(sums, (1 - random.real()) * sum) - sums.begin();
}

void Roulette::learn(int choice, double gain, double work) {
  work_ += work;
  const double fading = 1 / (1 + work / (kMemory * work_));
  for (Account& each : accounts_) each.gain *= fading, each.work *= fading;
  Account& account = accounts_[choice];
  account.gain += gain, account.work += work;
  account.mean_work += (work - account.mean_work) / 4;
}

}  // namespace gpusa
