// The adaptive layer of the neighbourhood search: it chooses each attempt, and learns from it.
#pragma once
#include "lns/attempt.h"
#include "lns/roulette.h"

namespace gpusa {

struct Operator {
  double rows;  // Zero is a part without a dive, and infinity the whole problem.
  bool anneals;
  bool searches;  // Whether a tree search takes what the dive leaves.
};

// What the attempts of one time slice work on.
struct Scene {
  // An attempt picks one of each at random. There is no parent until a solution is known.
  std::vector<std::shared_ptr<const Parent>> parents;
  Reals widths;
  double best_cost, margin;
  bool cuts_off_dives;  // Whether a dive gives up once it costs more than the solution to beat.
};

// Those who make attempts side by side.
struct Searchers {
  int count, chains;  // The chains are those of one attempt.
  bool is_wide;       // Whether chains are many and slow.
  bool claim_parts;   // Whether they keep clear of each other's parts.
};

// Any thread may choose, as long as none learns or sets the scene meanwhile.
class AttemptChooser {
 public:
  // In an elastic search rows may stay open, so a dive holds nothing back, and one on the whole is
  // enough. `effort` scales the length of the chains.
  AttemptChooser(const Model& model, std::vector<Operator> operators, AttemptRules rules,
                 bool is_elastic, double effort);

  AttemptRequest choose(int searcher, uint64_t seed, int tile_width) const;
  // `gain` is the share of the gap that the attempt has closed, and `work` its nanoseconds.
  void learn(const Attempt& attempt, double gain, double work);

  Scene scene = {};
  Searchers searchers = {};

 private:
  int choose_operator(int searcher, Random& random) const;
  DiveChoice choose_dive(const Operator& chosen, double rows, Random& random) const;
  void resize_parts(std::span<const int64_t> records);

  const int rows_;
  const std::vector<Operator> operators_;
  const std::shared_ptr<const AttemptRules> rules_;
  const bool is_elastic_;
  const double effort_, most_part_rows_;
  double part_rows_;  // Of a part that is annealed without a dive.
  Roulette roulette_;
  Settings settings_[2];  // For chains on a part, and on what a dive has left.
  int attempts_ = 0;
};

}  // namespace gpusa
