#include "anneal/settings.h"

namespace gpusa {
namespace {

// The ranges of new settings. The low ends suit airline problems, and the high ones routing
// problems and puzzles.
constexpr Powers kLow = {-3.5, -3.5, -8.5, -10, -5, -6, -11, 0};
constexpr Powers kHigh = {0.5, 1, -3, -4, -2, 0, -4, 5};
// How far the heirs of successful chains may drift below and above those ranges.
constexpr double kDriftBelow = 2;
constexpr Powers kDriftAbove = {4, 4, 2, 1, 0.5, 4, 1, 2};
// The share of the chains that mutate a recent winner's settings. The others draw new ones.
constexpr double kHeirShare = 0.7;
// How many winners' settings are kept. With fewer, chains follow the latest epoch more closely.
constexpr size_t kRememberedWinners = 6;
// Until there is a solution, one chain in so many cares only for cover.
constexpr int kCoverSeekerPeriod = 4;
// Each epoch raises the first row weight of the chains that seek cover by this power of two.
constexpr int kCoverRaise = 2;
// The first row weight of the chains that seek cover rises to at most this power of two.
constexpr int kMostCoverPower = 8;
// No energy is greater, as the temperature is multiplied by noise of up to 2^11.
constexpr int kMostEnergy = 1 << 19;

}  // namespace

Powers Settings::draw_powers(int chain, Random& random) const {
  Powers powers;
  if (!winners_.empty() && random.real() < kHeirShare) {
    powers = winners_[random.below(winners_.size())];
    for (size_t k = 0; k < powers.size(); ++k)
      powers[k] = std::clamp(powers[k] + random.between(-1, 1), kLow[k] - kDriftBelow,
                             kHigh[k] + kDriftAbove[k]);
  } else {
    for (size_t k = 0; k < powers.size(); ++k) powers[k] = random.between(kLow[k], kHigh[k]);
  }
  if (!has_solved_ && chain % kCoverSeekerPeriod == 0)
    powers[1] = std::min(kCoverRaise * (1 + epochs_), kMostCoverPower);
  return powers;
}

Drawn Settings::draw(int chains, const FocusedLayout& layout, double warm, uint64_t seed) const {
  const auto energy = [&](double power) {
    return std::clamp(std::exp2(power) * layout.scale * layout.factor, 1.0,
                      double(std::min(layout.weight_cap, kMostEnergy)));
  };
  Random random = {seed};
  Drawn drawn;
  for (int chain = 0; chain < chains; ++chain) {
    const Powers& p = drawn.powers.emplace_back(draw_powers(chain, random));
    const bool is_warm = drawn.warm.emplace_back(random.real() < warm);
    for (double value : {energy(p[0]), energy(p[1]), energy(p[2]), 1024 * std::exp2(p[3]),
                         1024 * (1 - std::exp2(p[4])), energy(p[5]), 1024 * std::exp2(p[6]),
                         std::exp2(p[7]), double(is_warm)})
      drawn.rows.push_back(int32_t(value));
  }
  return drawn;
}

void Settings::learn(const Drawn& drawn, std::span<const int64_t> records) {
  const auto record = [&](int chain) {
    return std::pair(records[2 * chain], records[2 * chain + 1]);
  };
  ++epochs_;
  for (bool is_warm : {false, true}) {
    Indices group;
    for (int chain = 0; chain < int(drawn.warm.size()); ++chain)
      if (drawn.warm[chain] == is_warm) group.push_back(chain), has_solved_ |= !record(chain).first;
    std::ranges::stable_sort(group, {}, record);
    if (group.empty() || record(group.front()) == record(group.back())) continue;
    for (size_t k = 0; k <= std::min<size_t>(group.size() / 64, 2); ++k)
      winners_.push_back(drawn.powers[group[k]]);
  }
  while (winners_.size() > kRememberedWinners) winners_.pop_front();
}

}  // namespace gpusa
