#include "beam/evaluation.h"

namespace gpusa {
namespace {

// For one node and iteration, in nanoseconds of a core: an entry of the columns, and of the
// preconditioner.
constexpr double kEntryWork = 0.06, kInverseWork = 0.012;

}  // namespace

Evaluation::Evaluation(std::shared_ptr<const Level> level, int nodes, Floats duals,
                       Floats side_rests, int iterations, float pair_weight, Grouping grouping)
    : Packet("beam_nodes", &job_),
      scores(nodes),
      child_levels(nodes * kernel::kMostChildren),
      children(nodes * kernel::kMostChildren),
      sure(nodes * kernel::kMostSure),
      level_sums(level->ids.size()),
      level_(std::move(level)),
      duals_(std::move(duals)),
      side_rests_(std::move(side_rests)),
      groups_((nodes + grouping.nodes - 1) / grouping.nodes) {
  declare_level();
  kernel::BeamJob& job = job_;
  job.nodes = nodes, job.node_duals = duals_.size() / nodes, job.sides = side_rests_.size() / nodes;
  job.iterations = iterations, job.pair_weight = pair_weight;
  reads(job.side_rests, side_rests_), returns(job.duals, duals_), returns(job.scores, scores);
  returns(job.children, children), returns(job.child_levels, child_levels);
  returns(job.sure, sure), returns(job.level_sums, level_sums);

  job.blocks = units = grouping.most_blocks ? std::min(groups_, grouping.most_blocks) : groups_;
  const size_t with_scratch = grouping.most_blocks ? units : 0;
  scribbles_on(job.scratch, with_scratch * kernel::beam_scratch_words(job, grouping.nodes));
  shared_words = kernel::beam_fast_words(job, grouping.nodes), is_divisible = units == groups_;
  const double entries = level_->column_rows.size() + level_->side_rows.size() + 4 * job.columns;
  node_work_ =
      (iterations + 2) * (kEntryWork * entries + kInverseWork * job.rows * (job.rows + 100));
}

void Evaluation::declare_level() {
  const Level& from = *level_;
  kernel::BeamJob& job = job_;
  reads(job.strand_start, from.strand_start), reads(job.column_start, from.column_start);
  reads(job.column_rows, from.column_rows), reads(job.side_start, from.side_start);
  reads(job.side_rows, from.side_rows), reads(job.side_values, from.side_values);
  reads(job.edge_start, from.edge_start), reads(job.column_edges, from.column_edges);
  reads(job.logits, from.logits), reads(job.kept_shares, from.kept_shares);
  reads(job.edge_rows, from.edge_rows), reads(job.row_ids, from.row_ids);
  reads(job.row_start, from.row_start), reads(job.row_columns, from.row_columns);
  reads(job.closed_duals, from.closed_duals), reads(job.surplus_logits, from.surplus_logits);
  reads(job.least_duals, from.least_duals), reads(job.most_duals, from.most_duals);
  reads(job.inverse, from.inverse);
  job.columns = from.ids.size(), job.edges = from.edge_rows.size() / 2;
  job.rows = from.rows, job.set_rows = from.set_rows;
}

// A block takes one group in each launch, which keeps that short.
std::vector<Packet::JobBytes> Evaluation::jobs(double) const {
  std::vector<JobBytes> all;
  for (kernel::BeamJob job = job_; job.first_group < groups_; job.first_group += units)
    all.push_back(bytes_of(job));
  return all;
}

}  // namespace gpusa
