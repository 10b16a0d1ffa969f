#include "tree/tree.h"

#include "presolve/presolve.h"
#include "tree/cuts.h"

namespace gpusa {
namespace {

// Below this many rows the LP is weak for its price, and enumeration gets more patience.
constexpr double kFewRows = 130;
// Up to this many it does most of the work, and cuts would only slow the LP.
constexpr int kMaskRows = 64;
// With only this share of its columns left, a node is made anew before it is split.
constexpr double kThinned = 0.5;
// The columns that a first basis is offered for each inequality, as some depend on others.
constexpr int kSpares = 3;
constexpr int kMostPauses = 20;
// A thread waits for another's node this often, for a millisecond, before it turns to other work.
constexpr int kMostWaits = 30;
// The simplex's scale is a typical cost, but at most this multiple of the node's gap per row: its
// perturbation must leave the gap visible, however large a part of the costs all solutions share.
constexpr double kScalePerGap = 1e4;

// Where the parent's columns stand in the child. Both list their ids in ascending order.
Indices carried_over(const Model& parent, const Indices& columns, const Model& child) {
  Indices kept;
  for (Column j : columns) {
    if (j >= parent.column_count()) continue;  // A slack.
    const auto found = std::ranges::lower_bound(child.ids, parent.ids[j]);
    if (found != child.ids.end() && *found == parent.ids[j])
      kept.push_back(found - child.ids.begin());
  }
  return kept;
}

// An inequality keeps its dual only if a column takes its place in the basis.
Indices first_basis(const Model& model, const Pricing& pricing, double scale) {
  const double small = 1e-3 * scale;
  Indices columns, wanted(model.row_count());
  for (Row i = 0; i < model.row_count(); ++i)
    wanted[i] = model.lower[i] < model.upper[i] && pricing.duals[i] != 0 ? kSpares : 0;
  for (Column j = 0; j < model.column_count(); ++j) {
    if (std::abs(pricing.reduced[j]) > small) continue;
    const auto rows = model.rows_of(j);
    const auto row = std::ranges::max_element(rows, {}, [&](Row i) { return wanted[i]; });
    if (row != rows.end() && wanted[*row] > 0) --wanted[*row], columns.push_back(j);
  }
  return columns;
}

std::optional<Indices> rounded_if_integral(const Reals& primal) {
  Indices columns;
  for (size_t j = 0; j < primal.size(); ++j) {
    if (!(std::abs(primal[j] - std::round(primal[j])) <= 2e-3)) return std::nullopt;
    if (primal[j] > 0.5) columns.push_back(j);
  }
  return columns;
}

void fix_by_reduced_cost(const Pricing& pricing, double cutoff, Fixes& fixes) {
  for (size_t j = 0; j < fixes.size(); ++j)
    if (pricing.bound + std::abs(pricing.reduced[j]) > cutoff)
      fixes[j] = pricing.reduced[j] > 0 ? kOut : kIn;
}

}  // namespace

Tree::Tree(const Model& model, double cutoff, double step, std::shared_ptr<Pseudocosts> pseudocosts,
           bool may_cut)
    : step_(step),
      pseudocosts_(std::move(pseudocosts)),
      cutoff_(std::min(cutoff, model.ceiling())),
      may_cut_(may_cut) {
  if (model.infeasible) return;
  open_.push_back({std::make_shared<Parent>(model), {}, 0, {model.duals, {}, 0}, -kInfinity, 1});
}

void Tree::lower_cutoff(double cutoff) {
  const std::lock_guard lock(mutex_);
  cutoff_ = std::min(cutoff_.load(), cutoff);
}

void Tree::offer(const Model& model, const Indices& columns) {
  if (!model.is_solved_by(columns)) return;
  const double cost = model.cost_of(columns);
  const std::lock_guard lock(mutex_);
  if (cost > cutoff_) return;
  cutoff_ = cost - step_;
  solution_ = model.taken;
  for (Column j : columns) solution_->push_back(model.ids[j]);
}

// Enumeration is far quicker per node than an LP and far weaker, so it gets a few nodes' worth of
// work, on nodes up to a size that follows its successes.
bool Tree::enumerated(const Model& model, const Pricing& pricing, int64_t& work, const Stop& stop) {
  const double cutoff = cutoff_, limit = enumerable_columns_;
  const double live =
      std::ranges::count_if(pricing.reduced, [&](double r) { return pricing.bound + r <= cutoff; });
  if (live > limit || !can_enumerate(model)) return false;
  const double patience = std::min(std::pow(kFewRows / model.row_count(), 3), 100.0);
  const Enumerated result =
      enumerate(model, pricing, cutoff, step_, std::min(patience * (work + 1e5), 2e8), stop);
  work += result.work;
  if (result.found) offer(model, result.columns);
  if (live > 0.7 * limit || !result.complete)
    enumerable_columns_ = std::max(limit * (result.complete ? 1.1 : 0.9), 50.0);
  return result.complete;
}

// Returns the node's open children, the more promising one last.
std::vector<Tree::Node> Tree::expand(const Node& node, int64_t& work, const Stop& stop) {
  if (node.bound > cutoff_) return {};
  Model start = node.parent->model;
  Fixes fixes = node.parent->fixes;
  if (node.split) node.split->apply(node.parent->by_row, node.side, fixes);
  start.duals = node.start.duals;
  work += 12 * start.rows.size() + 2000;
  start = simplify(start, std::move(fixes), stop);
  if (start.infeasible) return {};
  if (start.column_count() == 0) return offer(start, {}), std::vector<Node>();
  Pricing pricing = price(start, start.duals);
  if (pricing.bound > cutoff_) return {};

  const auto here = std::make_shared<Parent>(std::move(start));
  const Model& model = here->model;
  const double gap = std::max(cutoff_ - pricing.bound, step_);
  const double scale = std::min(model.typical_cost(), kScalePerGap * gap / model.row_count());
  const Indices basis = node.start.basis.empty()
                            ? first_basis(model, pricing, scale)
                            : carried_over(node.parent->model, node.start.basis, model);
  Simplex simplex(model, here->by_row, basis, scale, stop);
  const int most_iterations = 100 + 20 * model.row_count();
  Simplex::Outcome outcome = simplex.solve(cutoff_, most_iterations, stop);
  if (const auto columns = rounded_if_integral(simplex.primal());
      columns && outcome == Simplex::kOptimal) {
    offer(model, *columns);
    simplex.refresh(0);  // The perturbed duals may just fail to close the node.
    outcome = simplex.solve(cutoff_, most_iterations, stop);
  }
  work += std::exchange(simplex.work, 0) + 15 * model.rows.size();
  pricing = price(model, simplex.duals());
  if (pricing.bound > cutoff_ || enumerated(model, pricing, work, stop)) return {};

  const double cutoff = cutoff_, bound = std::max(node.bound, pricing.bound);
  if (bound > cutoff) return {};
  fix_by_reduced_cost(pricing, cutoff, here->fixes);
  const int64_t free = std::ranges::count(here->fixes, kFree);
  const bool has_hardened = harden(here->model, pricing, cutoff);
  // An LP that keeps pausing is split unsolved in the end, as one that runs out of iterations is.
  const bool resumes = outcome == Simplex::kPaused && ++pauses_ % kMostPauses;
  if (stop.reached() || resumes || has_hardened || free <= kThinned * model.column_count())
    return {{here, {}, 0, {simplex.duals(), simplex.basis(), 0}, bound, node.share}};

  if (may_cut_.exchange(false) && (model.row_count() > kMaskRows || !can_enumerate(model))) {
    if (std::optional<Strengthened> cut = strengthen(model, simplex, cutoff, work, stop)) {
      const auto tighter = std::make_shared<Parent>(std::move(cut->model));
      return {{tighter, {}, 0, {tighter->model.duals, cut->basis, 0}, bound, node.share}};
    }
    cuts_failed_ = true;
  }

  Branching branching =
      choose_branching(model, here->by_row, here->fixes, simplex, cutoff, *pseudocosts_, stop);
  work += simplex.work;
  if (branching.verdict == Branching::kClosed) return {};
  if (branching.verdict == Branching::kNarrowed)
    return {{here, {}, 0, std::move(branching.sides[0]), bound, node.share}};
  const auto child = [&](int side) {
    return Node{here,  branching.split, side, std::move(branching.sides[side]),
                bound, node.share / 2};
  };
  // Ties go to side 1, which fixes more and so reaches a solution sooner.
  const int first = branching.sides[1].estimate <= branching.sides[0].estimate + 1e-4 * scale;
  return {child(!first), child(first)};
}

void Tree::run(int64_t work, double seconds, const Stop& stop) {
  const double deadline = seconds_now() + seconds;
  std::unique_lock lock(mutex_);
  for (int waits = 0; work > 0 && seconds_now() < deadline && !stop.reached();) {
    if (open_.empty()) {
      if (active_bounds_.empty() || ++waits > kMostWaits) return;
      changed_.wait_for(lock, std::chrono::milliseconds(1));
      continue;
    }
    const Node node = std::move(open_.back());
    open_.pop_back();
    active_bounds_.push_back(node.bound);
    lock.unlock();
    int64_t spent = 0;
    std::vector<Node> children = expand(node, spent, stop);
    lock.lock();
    active_bounds_.erase(std::ranges::find(active_bounds_, node.bound));
    if (children.empty()) progress_ += node.share;
    for (Node& child : children) open_.push_back(std::move(child));
    work -= spent, work_ += spent, ++nodes_;
    changed_.notify_all();
  }
}

Tree::Status Tree::status() const {
  const std::lock_guard lock(mutex_);
  double bound = kInfinity;
  for (const Node& node : open_) bound = std::min(bound, node.bound);
  for (double active : active_bounds_) bound = std::min(bound, active);
  return {open_.empty() && active_bounds_.empty(),
          cuts_failed_,
          bound,
          progress_,
          work_,
          nodes_,
          pauses_,
          solution_};
}

}  // namespace gpusa
