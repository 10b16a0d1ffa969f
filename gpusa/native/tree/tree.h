// The exact search: LP-bounded branching until a node is small enough to enumerate.
// It runs in slices, and several threads may run it at once.
#pragma once
#include <condition_variable>
#include <memory>
#include <optional>

#include "tree/branching.h"
#include "tree/enumerate.h"

namespace gpusa {

class Tree {
 public:
  // Seeks solutions that cost at most `cutoff`; each one lowers it to `step` below its cost.
  // With `may_cut`, cuts are tried before the first split.
  Tree(const Model& model, double cutoff, double step, std::shared_ptr<Pseudocosts> pseudocosts,
       bool may_cut);

  // Works until no node is left, or for about this much work or time.
  void run(int64_t work, double seconds, const Stop& stop);
  void lower_cutoff(double cutoff);

  struct Status {
    bool exhausted, cuts_failed;
    double bound;     // On every solution within the cutoff that has not been found.
    double progress;  // The closed share of the tree, counting each split as half and half.
    int64_t work, nodes;
    int pauses;                       // How often an LP was too slow to solve in one go.
    std::optional<Indices> solution;  // The best found, as ids of the first model.
  };
  Status status() const;

 private:
  struct Parent {
    Model model;
    RowWise by_row;
    Fixes fixes;
    explicit Parent(Model from)
        : model(std::move(from)), by_row(model), fixes(model.column_count(), kFree) {}
  };
  struct Node {
    std::shared_ptr<const Parent> parent;
    std::optional<Split> split;
    int side;
    Branching::Side start;
    double bound, share;
  };

  std::vector<Node> expand(const Node& node, int64_t& work, const Stop& stop);
  bool enumerated(const Model& model, const Pricing& pricing, int64_t& work, const Stop& stop);
  void offer(const Model& model, const Indices& columns);

  const double step_;
  const std::shared_ptr<Pseudocosts> pseudocosts_;
  std::atomic<double> cutoff_;
  std::atomic<double> enumerable_columns_ = 4000;
  std::atomic<bool> may_cut_, cuts_failed_ = false;
  std::atomic<int> pauses_ = 0;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Node> open_;
  Reals active_bounds_;
  double progress_ = 0;
  int64_t work_ = 0, nodes_ = 0;
  std::optional<Indices> solution_;
};

}  // namespace gpusa
