// One pass of a beam search on the smoothed LP, from no column to whole solutions.
// It is a guess, and never yields a proof. docs/beam.md has the method.
#pragma once
#include <map>
#include <optional>
#include <unordered_map>

#include "beam/endgame.h"
#include "beam/evaluation.h"

namespace gpusa {

struct BeamSettings {
  int width;           // The nodes that are expanded at each depth.
  double temperature;  // In the model's costs.
  double pair_weight;
  double crowd;     // See Tempered.
  double children;  // How many children are evaluated, as a multiple of the width.
  double refined;   // How many of those get more iterations, as a multiple of the width.
  int child_iterations, refining_iterations;
  double boldness;  // A child is ranked as if dearer by this x temperature x -ln(its level).
  double leeway;    // Solutions that are dearer than the cutoff by less are still of interest.
  uint64_t seed;
};

class Beam {
 public:
  // The problem must outlive it.
  Beam(const BeamProblem& problem, const BeamSettings& settings, Grouping grouping);

  // Takes up the last evaluation, which must have run, and returns the next. None at the end.
  // Nodes that must cost more than the cutoff and the leeway are dropped.
  std::shared_ptr<Evaluation> advance(double cutoff, const Stop& stop);

  // The best solutions, the cheapest first, as ids of the first model.
  std::vector<Indices> solutions() const;
  // What the best solution costs, or would have if the beam had found one.
  double outlook() const { return finished_.empty() ? outlook_ : finished_.begin()->first; }
  // What the host has done since the last call, in about nanoseconds of a core.
  int64_t take_host_work() { return std::exchange(host_work_, 0); }
  // The share of the depths that it has passed.
  double progress() const { return double(depth_) / buckets_.size(); }
  void set_width(int width) { settings_.width = width; }
  int64_t evaluated() const { return evaluated_; }

 private:
  struct Node {
    double spent = 0;  // The reduced costs of its columns, and of covering rows again.
    double score = 0;
    uint64_t key = 0;
    int covered = 0;
    int step = -1;  // Its last one.
    // Where its duals and its branching lie.
    std::shared_ptr<const Evaluation> evaluation;
    int place = 0;
  };
  struct Step {
    int before;
    Column column;
  };
  // The nodes with about equally many covered rows.
  struct Bucket {
    std::vector<Node> nodes;
    std::unordered_map<uint64_t, double> cheapest;  // By key.
  };
  struct Branch {
    double rank;
    int parent;
    Column column;
  };
  enum Stage { kRoot, kRefining, kExpanding };

  void begin_root();
  void take_up();
  void refine(std::vector<Node> nodes);
  void expand(const std::vector<Node>& parents);
  std::vector<Branch> branches_of(const std::vector<Node>& parents) const;
  bool make_child(const Node& parent, Column column, bool is_final);
  void take(Column column, Node& node, float* duals, float* rests);
  bool is_hopeless(const Node& node, const float* rests) const;
  Indices columns_of(const Node& node) const;
  void offer(Indices columns);
  void play_endgames(std::vector<Node>& nodes, const Stop& stop);
  void append(const Node& node);
  void evaluate(int iterations);
  Bucket& bucket_of(const Node& node);

  const BeamProblem& problem_;
  BeamSettings settings_;
  const Grouping grouping_;
  Tempered tempered_;
  std::optional<Endgame> endgame_;
  Stage stage_ = kRoot;
  int root_rounds_ = 0;
  size_t depth_ = 0;  // The next bucket to expand.
  double bucket_rows_ = 1, cutoff_ = kInfinity, outlook_ = kInfinity;
  int64_t evaluated_ = 0, host_work_ = 0;
  std::vector<Bucket> buckets_ = {{}};
  std::vector<Step> steps_;
  std::map<double, Indices> finished_;

  // The nodes that are being made or evaluated, with their duals and their side rows' rests.
  std::vector<Node> nodes_;
  Floats duals_, rests_;
  std::shared_ptr<const Level> level_;
  std::shared_ptr<Evaluation> evaluation_;
};

}  // namespace gpusa
