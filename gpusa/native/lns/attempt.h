// One destroy-and-repair iteration: cut out a part, dive into it, and anneal what is left.
#pragma once
#include "lns/part_chains.h"
#include "lns/parts.h"
#include "lp/small_lp.h"

namespace gpusa {

// The fields of DiveSettings in gpusa/solver/lp/dive.py that differ from one attempt to the next.
struct DiveChoice {
  double share = 0, noise = 0, rows_left = 0, reserve = 0, mass_left = 0, cutoff = kInfinity;
};

// What all attempts of a search have in common.
struct AttemptRules {
  kernel::SiftJob lp_orders;
  int room_per_row, extra_room;       // For the columns of an LP's working set.
  int most_columns, most_entries;     // Of an LP that is steered here. Python steers larger ones.
  double moves_per_row, extra_moves;  // As in ChainOrders.
  double warm_share;
  Indices coolings, noise;
};

// What to attempt. It refers to nothing that changes meanwhile.
struct AttemptRequest {
  std::shared_ptr<const AttemptRules> rules;
  int choice = 0;                        // The operator's number.
  std::shared_ptr<const Parent> parent;  // Null in an attempt on the whole problem.
  double part_rows = 0;
  int claimant = 0;
  double cost_to_beat = kInfinity, margin = 0;
  DiveChoice dive;
  int chains = 0, tile_width = 1;
  double effort = 1, step_work = 0;  // The second is the most for one step of one chain.
  double width = 0;                  // The chains' columns per row.
  Settings settings;
  uint64_t seed = 0;
};

// It advances from one packet to the next, so that a few threads can take turns among many.
class Attempt {
 public:
  Attempt(AttemptRequest request, const Stop& stop) : request(std::move(request)), stop_(stop) {}

  // An attempt on the whole problem is given that, or the outcome of an LP on it.
  void begin_with(std::shared_ptr<Model> model);
  // The packet to run next, once the last has ended. Null at the end, or if it `needs_large_lp`.
  Packet* next_packet();
  bool needs_large_lp() const { return stage_ == kLargeLp; }
  const std::shared_ptr<Model>& model() const { return model_; }
  // The cost above which the LP gives up.
  double cutoff() const;
  // Goes on after a large LP: with its duals, with what its dive has left, or not at all.
  void take_duals(std::shared_ptr<Model> model, Reals duals);
  void take_rest(std::shared_ptr<Model> rest);
  void give_up() { stage_ = kEnded; }

  const AttemptRequest request;
  std::vector<Indices> solutions;
  const char* source = "anneal";
  // If chains ran: what they were set to, and each one's broken rows and cost.
  Drawn drawn;
  std::vector<int64_t> records;

 private:
  enum Stage { kCut, kBeginLp, kSmallLp, kLargeLp, kRepair, kChains, kEnded };

  void begin_lp();
  void end_lp();
  void repair();
  bool is_settled(const char* by);
  void search_tree();
  void end_chains();

  const Stop& stop_;
  Stage stage_ = kCut;
  bool has_dived_ = false;
  std::shared_ptr<Model> model_;
  Reals duals_;
  // They lie within the attempt, as Python knows an object by its address.
  std::optional<SmallLp> lp_;
  std::optional<PartChains> chains_;
};

}  // namespace gpusa
