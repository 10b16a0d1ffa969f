#include "beam/beam.h"

namespace gpusa {
namespace {

using kernel::kClosed;

// The root is solved in so many rounds, each with a new preconditioner and so many iterations.
constexpr int kRootRounds = 3, kRootIterations = 30;
// Rounds of scaling on the host, which bring the rows' first activities near one.
constexpr int kScalingRounds = 4;
// What the host spends on a node, in nanoseconds.
constexpr int kNodeWork = 1000;
// The best solutions that are kept.
constexpr size_t kKeptSolutions = 12;
// The level of a child that the LP does not use at all.
constexpr float kLeastLevel = 1e-6f;
// What rounding may have added to a side row's scaled activity.
constexpr float kRounding = 1e-4f;

template <class Item, class Key>
void keep_least(std::vector<Item>& items, size_t count, Key key) {
  std::ranges::stable_sort(items, {}, key);
  items.resize(std::min(items.size(), count));
}

}  // namespace

Beam::Beam(const BeamProblem& problem, const BeamSettings& settings, Grouping grouping)
    : problem_(problem),
      settings_(settings),
      grouping_(grouping),
      tempered_(problem, settings.temperature, settings.crowd, settings.seed) {
  if (Endgame::is_needed(problem)) endgame_.emplace(problem);
}

std::shared_ptr<Evaluation> Beam::advance(double cutoff, const Stop& stop) {
  cutoff_ = cutoff + settings_.leeway;
  if (!evaluation_) return begin_root(), evaluation_;
  take_up();
  std::vector<Node> evaluated = std::exchange(nodes_, {});
  evaluation_ = nullptr;
  if (stage_ == kRoot && ++root_rounds_ < kRootRounds) {
    append(evaluated[0]), level_ = nullptr, evaluate(kRootIterations);
  } else if (stage_ == kExpanding) {
    for (Node& node : evaluated) bucket_of(node).nodes.push_back(std::move(node));
  } else {
    if (stage_ == kRoot) {  // A bucket spans the rows of an average column.
      const double columns =
          std::accumulate(tempered_.mean_levels.begin(), tempered_.mean_levels.end(), 0.0);
      bucket_rows_ = std::max(problem_.set_rows / std::max(columns, 1.0), 1.0);
      buckets_.resize(problem_.set_rows / bucket_rows_ + 2), depth_ = 1;
    }
    keep_least(evaluated, settings_.width, &Node::score);
    outlook_ = evaluated[0].score;
    if (endgame_) play_endgames(evaluated, stop);
    expand(evaluated);
  }
  while (!evaluation_ && depth_ < buckets_.size())
    refine(std::exchange(buckets_[depth_++], {}).nodes);
  return evaluation_;
}

// From the LP's duals, every row would be covered many times over.
void Beam::begin_root() {
  duals_.assign(problem_.dual_count(), 0);
  for (const BeamProblem::Side& side : problem_.sides) rests_.push_back(side.limit);
  for (int round = 0; round < kScalingRounds; ++round) {
    Floats activities(problem_.set_rows, 1e-9f), entries = activities;
    for (Column j = 0; j < problem_.column_count(); ++j) {
      float logit = tempered_.logits[j];
      for (uint16_t row : problem_.rows_of(j)) logit += duals_[row];
      const float level = tempered_.mean_levels[j] =
          kernel::exponential(std::clamp(logit, -30.f, 0.f));
      for (uint16_t row : problem_.rows_of(j))
        activities[row] += level, entries[row] += level * problem_.rows_of(j).size();
    }
    for (Row i = 0; i < problem_.set_rows; ++i)
      duals_[i] -= kernel::logarithm(std::max(activities[i], 1.f)) * activities[i] / entries[i];
  }
  nodes_.emplace_back(), host_work_ += 50 * problem_.rows.size();
  evaluate(kRootIterations);
}

void Beam::evaluate(int iterations) {
  if (nodes_.empty()) return;
  std::vector<const float*> all;
  for (size_t k = 0; k < nodes_.size(); ++k) all.push_back(&duals_[k * problem_.dual_count()]);
  if (!level_) {
    level_ = std::make_shared<Level>(tempered_, all);
    host_work_ += problem_.rows.size() + 12 * level_->column_rows.size() +
                  level_->inverse.size() * (level_->rows + 100) / 25;
  }
  host_work_ += kNodeWork * nodes_.size();
  evaluation_ = std::make_shared<Evaluation>(level_, nodes_.size(), std::exchange(duals_, {}),
                                             std::exchange(rests_, {}), iterations,
                                             settings_.pair_weight, grouping_);
  evaluated_ += nodes_.size();
}

void Beam::take_up() {
  const Evaluation& found = *evaluation_;
  const float units = kernel::kSampleUnits * std::min(found.nodes(), kernel::kSampledNodes);
  std::ranges::fill(tempered_.mean_levels, 0);
  for (size_t k = 0; k < found.level_sums.size(); ++k)
    tempered_.mean_levels[found.level().ids[k]] = found.level_sums[k] / units;
  for (int k = 0; k < found.nodes(); ++k) {
    Node& node = nodes_[k];
    const double score = problem_.bound + node.spent + settings_.temperature * found.scores[k];
    node.score = std::isfinite(score) ? score : kInfinity;
    node.evaluation = evaluation_, node.place = k;
  }
}

// Adds a copy of a node that was evaluated before to those that are next.
void Beam::append(const Node& node) {
  const float *duals = node.evaluation->duals_of(node.place),
              *rests = node.evaluation->side_rests_of(node.place);
  duals_.insert(duals_.end(), duals, duals + problem_.dual_count());
  rests_.insert(rests_.end(), rests, rests + problem_.sides.size());
  nodes_.push_back({node.spent, node.score, node.key, node.covered, node.step});
}

Beam::Bucket& Beam::bucket_of(const Node& node) {
  const size_t depth = std::max<size_t>(node.covered / bucket_rows_, depth_);
  buckets_.resize(std::max(buckets_.size(), depth + 1));
  return buckets_[depth];
}

void Beam::refine(std::vector<Node> nodes) {
  std::erase_if(nodes, [&](const Node& node) { return problem_.bound + node.spent > cutoff_; });
  keep_least(nodes, std::ceil(settings_.refined * settings_.width), &Node::score);
  // Relatives share most of their columns, so a group of them has fewer to look at.
  std::ranges::stable_sort(nodes, {}, &Node::step);
  duals_.reserve(nodes.size() * problem_.dual_count());
  for (const Node& node : nodes) append(node);
  stage_ = kRefining, level_ = nullptr;
  evaluate(settings_.refining_iterations);
}

std::vector<Beam::Branch> Beam::branches_of(const std::vector<Node>& parents) const {
  std::vector<Branch> branches;
  for (int parent = 0; parent < int(parents.size()); ++parent) {
    const Node& node = parents[parent];
    const Evaluation& found = *node.evaluation;
    const auto add = [&](Column column, float level) {
      const double surprise = -kernel::logarithm(std::clamp(level, kLeastLevel, 1.f));
      branches.push_back(
          {node.score + settings_.boldness * settings_.temperature * surprise, parent, column});
    };
    for (int k = 0; k < kernel::kMostChildren; ++k) {
      const size_t at = node.place * kernel::kMostChildren + k;
      const Column child = found.children[at];
      add(child < 0 ? problem_.singletons[-1 - child] : found.level().ids[child],
          found.child_levels[at]);
      if (child < 0) break;
    }
  }
  return branches;
}

void Beam::expand(const std::vector<Node>& parents) {
  std::vector<Branch> branches = branches_of(parents);
  const size_t wanted = std::ceil(settings_.children * settings_.width);
  keep_least(branches, branches.size(), &Branch::rank);
  // First which children are worth it, and then those again with their relatives side by side.
  std::vector<Branch> chosen;
  for (size_t k = 0; k < branches.size() && chosen.size() < wanted; ++k)
    if (make_child(parents[branches[k].parent], branches[k].column, false))
      chosen.push_back(branches[k]);
  std::ranges::stable_sort(chosen, {},
                           [&](const Branch& each) { return parents[each.parent].step; });
  duals_.reserve(chosen.size() * problem_.dual_count());
  for (const Branch& branch : chosen) make_child(parents[branch.parent], branch.column, true);
  stage_ = kExpanding;
  evaluate(settings_.child_iterations);
}

// A child takes the column, and all that its parent is sure of. Returns whether it needs to be
// evaluated. Only if it `is_final` does it stay among the nodes.
bool Beam::make_child(const Node& parent, Column column, bool is_final) {
  const size_t steps_before = steps_.size();
  append(parent);
  Node& child = nodes_.back();
  float* const duals = &duals_[duals_.size() - problem_.dual_count()];
  float* const rests = rests_.data() + rests_.size() - problem_.sides.size();
  take(column, child, duals, rests);
  const int32_t* const sure = &parent.evaluation->sure[parent.place * kernel::kMostSure];
  for (int k = 0; k < kernel::kMostSure && sure[k] >= 0; ++k) {
    const Column other = parent.evaluation->level().ids[sure[k]];
    const auto is_open = [&](uint16_t row) { return duals[row] > kClosed; };
    if (std::ranges::all_of(problem_.rows_of(other), is_open)) take(other, child, duals, rests);
  }
  if (is_final) return true;

  bool is_wanted = false;
  if (child.covered == problem_.set_rows) {
    if (problem_.bound + child.spent <= cutoff_) offer(columns_of(child));
  } else if (!is_hopeless(child, rests)) {
    const auto [seen, is_new] = bucket_of(child).cheapest.try_emplace(child.key, child.spent);
    is_wanted = is_new || child.spent < seen->second - 1e-6 * settings_.temperature;
    seen->second = std::min(seen->second, child.spent);
  }
  nodes_.pop_back(), steps_.resize(steps_before);
  duals_.resize(duals - duals_.data()), rests_.resize(rests - rests_.data());
  return is_wanted;
}

void Beam::take(Column column, Node& node, float* duals, float* rests) {
  node.spent += problem_.reduced[column], node.key += problem_.side_keys[column];
  for (uint16_t row : problem_.rows_of(column)) {
    if (std::exchange(duals[row], kClosed) > kClosed) {
      ++node.covered, node.key += problem_.row_keys[row];
    } else {
      node.spent += problem_.surplus_costs[row];
    }
  }
  for (int k = problem_.side_start[column]; k < problem_.side_start[column + 1]; ++k)
    rests[problem_.side_rows[k]] -= problem_.side_values[k];
  steps_.push_back({std::exchange(node.step, steps_.size()), column});
}

bool Beam::is_hopeless(const Node& node, const float* rests) const {
  double least = problem_.bound + node.spent;
  for (size_t k = 0; k < problem_.sides.size(); ++k) {
    const BeamProblem::Side& side = problem_.sides[k];
    if (side.only_grows && rests[k] < -kRounding) least += (side.least_dual - side.dual) * rests[k];
  }
  return least > cutoff_ || least == kInfinity;
}

// Those of the model.
Indices Beam::columns_of(const Node& node) const {
  Indices columns;
  for (int step = node.step; step >= 0; step = steps_[step].before)
    if (const Column place = problem_.places[steps_[step].column]; place >= 0)
      columns.push_back(place);
  return columns;
}

void Beam::offer(Indices columns) {
  std::ranges::sort(columns);
  if (!problem_.model.is_solved_by(columns)) return;
  finished_.emplace(problem_.model.cost_of(columns), columns);
  if (finished_.size() > kKeptSolutions) finished_.erase(std::prev(finished_.end()));
}

// Drops the nodes whose search was complete.
void Beam::play_endgames(std::vector<Node>& nodes, const Stop& stop) {
  std::erase_if(nodes, [&](const Node& node) {
    if (stop.reached()) return true;
    const double best = finished_.empty() ? kInfinity : finished_.begin()->first;
    const double cutoff = std::min({cutoff_ - settings_.leeway, best, problem_.ceiling});
    const Enumerated found = endgame_->complete(columns_of(node), cutoff, stop);
    if (found.found) offer(found.columns);
    host_work_ += found.work + problem_.column_count();
    return found.complete;
  });
}

std::vector<Indices> Beam::solutions() const {
  std::vector<Indices> all;
  for (const auto& [cost, columns] : finished_) {
    Indices& ids = all.emplace_back(problem_.model.taken);
    for (Column j : columns) ids.push_back(problem_.model.ids[j]);
    std::ranges::sort(ids);
  }
  return all;
}

}  // namespace gpusa
