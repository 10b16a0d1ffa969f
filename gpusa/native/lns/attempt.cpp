#include "lns/attempt.h"

#include "tree/tree.h"

namespace gpusa {
namespace {

// The best chain's solution and so many more are kept for grafting.
constexpr int kRunnersUp = 2;
// Beyond so many rows an LP may have more columns and still be steered here, up to this factor.
// Its iterations then outweigh its pricing, so dropping dead columns would gain little.
constexpr double kRowsPerScale = 300, kMostScale = 5;
// A tree search takes what a dive has left, up to so many rows.
constexpr int kMostTreeRows = 800;
// Nanoseconds for the tree search on what a dive has left.
constexpr int64_t kTreeWork = 200'000'000;

}  // namespace

void Attempt::begin_with(std::shared_ptr<Model> model) {
  model_ = std::move(model), stage_ = kBeginLp;
}

void Attempt::take_duals(std::shared_ptr<Model> model, Reals duals) {
  model_ = std::move(model), duals_ = std::move(duals), stage_ = kRepair;
}

void Attempt::take_rest(std::shared_ptr<Model> rest) {
  has_dived_ = true, take_duals(rest, rest->duals);
}

double Attempt::cutoff() const {
  return request.parent ? request.parent->cost - request.margin : kInfinity;
}

Packet* Attempt::next_packet() {
  if (stage_ == kCut && request.parent)
    begin_with(std::make_shared<Model>(
        request.parent->part(request.part_rows, request.seed, request.claimant, stop_)));
  if (stage_ == kSmallLp) end_lp();
  if (stage_ == kChains) end_chains();
  if (stage_ == kBeginLp) begin_lp();
  if (stage_ == kRepair) repair();
  if (stage_ == kEnded) model_.reset();
  if (lp_) return &*lp_;
  return chains_ ? &*chains_ : nullptr;
}

// Whether presolve has left nothing to search.
bool Attempt::is_settled(const char* by) {
  if (!model_->infeasible && model_->column_count()) return false;
  if (!model_->infeasible) solutions = {model_->taken};
  source = by, stage_ = kEnded;
  return true;
}

void Attempt::begin_lp() {
  if (is_settled("presolve")) return;
  const AttemptRules& rules = *request.rules;
  const Model& model = *model_;
  stage_ = kLargeLp;
  const double scale = std::clamp(model.row_count() / kRowsPerScale, 1.0, kMostScale);
  if (model.column_count() > scale * rules.most_columns ||
      model.rows.size() > scale * rules.most_entries)
    return;
  const DiveChoice& dive = request.dive;
  kernel::SiftJob job = rules.lp_orders;
  job.share = dive.share, job.noise = dive.noise, job.reserve = dive.reserve;
  job.mass_left = dive.mass_left, job.seed = request.seed;
  job.rows_left = std::min<double>(dive.rows_left, model.row_count());
  if (job.rows_left == model.row_count() || !model.side_count()) job.most_retreats = 0;
  const int room = rules.room_per_row * model.row_count() + rules.extra_room;
  lp_.emplace(model, model.typical_cost(), job, room);
  lp_->set_cutoffs(cutoff(), dive.cutoff), stage_ = kSmallLp;
}

void Attempt::end_lp() {
  if (lp_->progress().phase == kernel::kGaveUp) {
    give_up();
  } else if (lp_->progress().is_diving) {
    take_rest(std::make_shared<Model>(lp_->rest(stop_)));
  } else {
    take_duals(model_, lp_->duals());
  }
  lp_.reset();
}

void Attempt::repair() {
  if (has_dived_ && is_settled(request.dive.rows_left ? "presolve" : "dive")) return;
  stage_ = kEnded;
  if (has_dived_ && request.dive.mass_left) return search_tree();
  // The parent's columns are no solution of what a dive has left.
  const bool is_warm = request.parent && !has_dived_;
  const Solution none, &start = *(is_warm ? request.parent.get() : &none);
  std::optional<FocusedLayout> layout = lay_out_part(*model_, std::move(duals_), start.cost,
                                                     request.margin, start.ids, request.width);
  if (!layout) return;
  const AttemptRules& rules = *request.rules;
  chains_.emplace(
      std::move(*layout), start.ids, request.settings,
      ChainOrders{request.chains, is_warm ? rules.warm_share : 0,
                  request.effort * rules.moves_per_row, rules.extra_moves, request.step_work,
                  rules.coolings, rules.noise, request.tile_width, uint32_t(request.seed)});
  stage_ = kChains;
}

void Attempt::search_tree() {
  if (model_->row_count() > kMostTreeRows) return;
  const double cutoff = std::min(request.cost_to_beat - request.margin, model_->ceiling());
  Tree tree(*model_, cutoff, request.margin, std::make_shared<Pseudocosts>(), false);
  tree.run(kTreeWork, kInfinity, stop_);
  if (std::optional<Indices> found = tree.status().solution) solutions = {std::move(*found)};
  source = "dive";
}

void Attempt::end_chains() {
  solutions = chains_->solutions(1 + kRunnersUp);
  drawn = chains_->drawn, records = chains_->records, stage_ = kEnded;
  chains_.reset();
}

}  // namespace gpusa
