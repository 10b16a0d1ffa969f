#include "lns/chooser.h"

namespace gpusa {
namespace {

// On a wide device one searcher in so many makes the long dives, and nothing else. They get a
// search out of a poor region, but if all searchers could make them, all would soon be in one.
constexpr int kWideLongPeriod = 16;
// The most rows in the parts of a wide device's searchers that make no long dives.
constexpr double kWideBriefRows = 1000;
// The first annealed part has this share of the rows, and at most so many.
constexpr double kFirstPartShare = 1.0 / 3, kMostFirstRows = 300;
// Annealed parts grow when most chains agree on the best solution and shrink when they do not. So
// they settle where the chains begin to fail.
constexpr double kPartGrowth = 1.05, kPartShrinkage = 0.96;
// With more searchers than this, each one's report changes the size of the parts less.
constexpr double kResizingSearchers = 8;
// Annealed parts never shrink below so many rows.
constexpr double kFewestPartRows = 8;
// Annealed parts never grow beyond this share of the rows.
constexpr double kMostPartitionShare = 0.8;
// The greatest share of the rows in a part where covering rows count once for each freed column.
constexpr double kMostCoverShare = 3;
// A dive leaves this share of its rows for the chains, and at most so many.
constexpr double kLeftShare = 0.3, kMostRowsLeft = 300;
// The range of a dive's step, as a share of the columns still needed.
constexpr double kLeastStepShare = 0.02, kMostStepShare = 0.1;
// The step of the first dives, which have no noise and should end soon.
constexpr double kFirstStepShare = 0.07;
// The range of the LP's primal values, as a share, that a dive leaves for a tree search.
constexpr double kLeastMassLeft = 0.5, kMostMassLeft = 0.85;
// Added to the primal values that a dive ranks by, so that dives differ.
constexpr double kMostNoise = 0.08;
// The most of a side row's capacity that a dive holds back.
constexpr double kMostReserve = 0.1;
// A chain's step may take this share of all work so far: long ones pay later.
constexpr double kStepWorkShare = 0.01;
// The range of a chain's step in nanoseconds of a core, and its length on a wide device.
constexpr double kLeastStepWork = 2e6, kMostStepWork = 1e8, kWideStepWork = 4e6;
// With more rows, chains shorten with the root: many parts are then waiting for a first visit.
constexpr double kPatientRows = 1600;
// The share of the gap that one attempt is credited with: the first would drown all others.
constexpr double kMostGain = 0.2;
// The first guess of an attempt's work, in nanoseconds.
constexpr double kWorkPerRow = 2e5;

Reals expected_work(const std::vector<Operator>& operators, double part_rows, double rows) {
  Reals work;
  for (const Operator& each : operators)
    work.push_back(kWorkPerRow * std::min(each.rows ? each.rows : part_rows, rows));
  return work;
}

}  // namespace

AttemptChooser::AttemptChooser(const Model& model, std::vector<Operator> operators,
                               AttemptRules rules, bool is_elastic, double effort)
    : rows_(model.row_count()),
      operators_(std::move(operators)),
      rules_(std::make_shared<AttemptRules>(std::move(rules))),
      is_elastic_(is_elastic),
      effort_(effort * std::min(std::sqrt(kPatientRows / rows_), 1.0)),
      most_part_rows_(rows_ *
                      (std::ranges::all_of(model.upper, [](double side) { return side <= 1; })
                           ? kMostPartitionShare
                           : kMostCoverShare)),
      part_rows_(std::clamp(rows_ * kFirstPartShare, kFewestPartRows, kMostFirstRows)),
      roulette_(expected_work(operators_, part_rows_, rows_)) {}

AttemptRequest AttemptChooser::choose(int searcher, uint64_t seed, int tile_width) const {
  Random random = {seed};
  AttemptRequest request = {.rules = rules_, .choice = choose_operator(searcher, random)};
  const Operator& chosen = operators_[request.choice];
  double rows = rows_;
  if (chosen.rows < kInfinity) {
    request.parent = scene.parents[random.below(scene.parents.size())];
    rows = std::min(chosen.rows ? chosen.rows : part_rows_, 4.0 * rows_);
    request.part_rows = rows *= std::exp2(random.between(-0.5, 0.5));
    request.claimant = searchers.claim_parts ? searcher + 1 : 0;
  }
  request.cost_to_beat = request.parent ? request.parent->cost : scene.best_cost;
  request.margin = scene.margin;
  request.dive = choose_dive(chosen, rows, random);
  if (scene.cuts_off_dives) request.dive.cutoff = request.cost_to_beat;
  request.chains = searchers.chains, request.tile_width = tile_width, request.effort = effort_;
  const double earned =
      std::clamp(kStepWorkShare * roulette_.work(), kLeastStepWork, kMostStepWork);
  request.step_work = searchers.is_wide ? kWideStepWork : earned;
  request.width = scene.widths[random.below(scene.widths.size())];
  request.settings = settings_[chosen.rows > 0];
  request.seed = scramble(random.state);
  return request;
}

int AttemptChooser::choose_operator(int searcher, Random& random) const {
  Indices on_whole;
  std::vector<uint8_t> is_allowed;
  for (const Operator& each : operators_) {
    if (each.rows == kInfinity) on_whole.push_back(is_allowed.size());
    is_allowed.push_back(each.rows < kInfinity || !is_elastic_);
  }
  const bool is_long = searcher % kWideLongPeriod == 0 && !is_elastic_;
  for (size_t k = 0; searchers.is_wide && k < operators_.size(); ++k)
    is_allowed[k] &= (operators_[k].rows > kWideBriefRows) == is_long;
  if (!scene.parents.empty()) return roulette_.draw(random, is_allowed);
  // The last operator dives without chains, and so is the quickest to a first solution.
  return on_whole.at(on_whole.size() - 1 - attempts_ % on_whole.size());
}

DiveChoice AttemptChooser::choose_dive(const Operator& chosen, double rows, Random& random) const {
  DiveChoice dive = {.share = kFirstStepShare};
  if (attempts_ || !scene.parents.empty()) {
    dive.share = kLeastStepShare * std::pow(kMostStepShare / kLeastStepShare, random.real());
    dive.noise = kMostNoise * random.real();
    dive.reserve = is_elastic_ ? 0 : kMostReserve * std::max(random.between(-1, 1), 0.0);
  }
  if (chosen.searches) dive.mass_left = random.between(kLeastMassLeft, kMostMassLeft);
  if (chosen.anneals)
    dive.rows_left = chosen.rows ? std::min(kLeftShare * rows, kMostRowsLeft) : kInfinity;
  return dive;
}

void AttemptChooser::learn(const Attempt& attempt, double gain, double work) {
  const double rows = operators_[attempt.request.choice].rows;
  const bool earns = rows < kInfinity || !is_elastic_;
  roulette_.learn(attempt.request.choice, earns ? std::min(gain, kMostGain) : 0, work);
  if (!attempt.records.empty()) settings_[rows > 0].learn(attempt.drawn, attempt.records);
  if (!rows) resize_parts(attempt.records);
  ++attempts_;
}

void AttemptChooser::resize_parts(std::span<const int64_t> records) {
  std::vector<int64_t> costs;
  bool is_solved = false;
  for (size_t k = 0; k < records.size(); k += 2)
    is_solved |= !records[k], costs.push_back(records[k + 1]);
  const bool is_easy =
      costs.empty() ||
      (is_solved && 2 * std::ranges::count(costs, std::ranges::min(costs)) > std::ssize(costs));
  const double power = std::min(kResizingSearchers / searchers.count, 1.0);
  part_rows_ *= std::pow(is_easy ? kPartGrowth : kPartShrinkage, power);
  part_rows_ = std::max(std::min(part_rows_, most_part_rows_), kFewestPartRows);
}

}  // namespace gpusa
