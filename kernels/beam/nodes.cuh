// Evaluates the nodes of a beam: solves each one's smoothed LP, scores it, and says how to branch.
//
// A block takes a group of nodes, and each lane one node. The warps share the columns and the rows
// of each pass. No node's result depends on its lane or on the others in its group: a column that
// counts for another node adds exactly zero to this one. docs/beam.md has the method.
#pragma once
#include "beam/ascent.cuh"

// A node is sure of a column that has this share of the activity of each of its rows.
constexpr f32 kSureShare = 0.95f;
// A node is not sure of a column below this level.
constexpr f32 kLeastSureLevel = 0.7f;

struct BeamNodes : BeamAscent {
  using BeamAscent::BeamAscent;

  INLINE void run() {
    load_duals();
    const Reals objective = maximise();
    survey_columns();
    const Reals score = fused(splat(job.pair_weight), pair_charge(), objective);
    store_duals();
    if (warp() != 0) return;
    const Pack row = branching_row();
    for_nodes([&](int k, int node) {
      job.scores[node] = element(score, k);
      list_children(element(row, k), k, node);
    });
    list_sure_columns();
  }

 private:
  // By row, once the LP is solved: the sum of its squared levels, and its sure column or -1.
  INLINE NodeArray<i32> squares() const { return activities; }
  INLINE NodeArray<i32> sure_columns() const { return {(i32*)rows_of(kDirection).own}; }

  // Blank rows, and all rows of a lane without a node, count as covered.
  INLINE void load_duals() const {
    for_rows([&](int i) {
      Reals dual = splat(kClosed);
      if (i < job.set_rows + job.sides)
        for_nodes([&](int k, int node) { set_element(dual, k, *dual_of(node, i)); });
      const Reals open = dual > kClosed ? splat(1.f) : splat(0.f);
      dual = dual > kClosed ? dual : splat(job.closed_duals[i]);
      rows_of(kOpen).set(i, open), rows_of(kDuals).set(i, dual), trial.set(i, dual);
    });
  }

  INLINE void store_duals() const {
    for_rows([&](int i) {
      const Reals dual =
          rows_of(kOpen)[i] > 0.f ? greater(trial[i], splat(kClosed / 4)) : splat(kClosed);
      if (i < job.set_rows + job.sides)
        for_nodes([&](int k, int node) { *dual_of(node, i) = element(dual, k); });
    });
  }

  INLINE f32* dual_of(int node, int row) const {
    return job.duals + i64(node) * job.node_duals + job.row_ids[row];
  }

  // One more pass at the final duals, for all that the score and the branching need.
  INLINE void survey_columns() const {
    for_rows([&](int i) {
      trial.set(i, rows_of(kDuals)[i]), squares().set(i, splat(0)),
          sure_columns().set(i, splat(-1));
    });
    for (int edge = warp(); edge < job.edges; edge += warps()) pair_levels.set(edge, splat(0));
    over_columns<false>([&](int column, const Smoothed& smoothed) {
      const Reals weighted = lesser(smoothed.level, splat(4.f)),
                  own = weighted * job.kept_shares[column];
      const Pack whole = to_whole(weighted * kLevelUnits),
                 square = to_whole(weighted * own * kLevelUnits);
      for (int k = job.edge_start[column], end = job.edge_start[column + 1]; k < end; ++k)
        add_pack(pair_levels.at(job.column_edges[k]), whole);
      for (int k = job.column_start[column], end = job.column_start[column + 1]; k < end; ++k)
        add_pack(squares().at(job.column_rows[k]), square);
      levels.set(column, own);
      if (lane() == 0) is_used[column] = true;
      if (any_node_above(own, kLeastSureLevel))
        note_if_sure(column, smoothed.level * job.kept_shares[column]);
      if (first_node - lane() * kPackWidth < kSampledNodes) sample(column, weighted);
    });
  }

  INLINE void sample(int column, Reals level) const {
    const Pack units =
        counting_from(first_node) < job.nodes ? to_whole(level * kSampleUnits) : splat(0);
    const i32 sum = lane_sum(sum_of(units));
    if (lane() == 0) add_to(job.level_sums + column, sum);
  }

  // No two columns can both have most of a row, so no two warps write the same place.
  INLINE void note_if_sure(int column, Reals level) const {
    const int first = job.column_start[column], end = job.column_start[column + 1];
    Reals needed = splat(kLeastSureLevel);
    for (int k = first; k < end; ++k) {
      const int i = job.column_rows[k];
      needed = greater(needed, job.surplus_logits[i] > kClosed
                                   ? splat(2 * kMostLogit)
                                   : kSureShare * (1.f - rows_of(kGradient)[i]));
    }
    for_nodes([&](int own, int) {
      if (element(level, own) <= element(needed, own)) return;
      for (int k = first; k < end; ++k) sure_columns().at(job.column_rows[k])[own] = column;
    });
  }

  // What the Bethe free energy adds to the objective. The LP takes a fractional pair of rows as
  // free, but a solution has to decide on each.
  INLINE Reals pair_charge() const {
    const NodeArray<f32> open = rows_of(kOpen);
    const Reals lacking =
        sum_over(job.set_rows, [&](int i, Reals sum) { return sum + rows_of(kGradient)[i]; });
    return lacking + sum_over(job.edges, [&](int edge, Reals sum) {
             const Reals together = to_reals(pair_levels[edge]) * (1 / kLevelUnits);
             if (!any_node_above(together, 0)) return sum;
             const Reals apart = greater(1.f - together, splat(1e-4f));
             const Reals charge = greater(together - 1.f, splat(0.f)) - apart * logarithm(apart);
             const Reals counts = open[job.edge_rows[2 * edge]] * open[job.edge_rows[2 * edge + 1]];
             return together > 0.f ? fused(counts, charge, sum) : sum;
           });
  }

  // The open row that is most nearly decided, but has no sure column.
  INLINE Pack branching_row() const {
    Reals best = splat(-2.f);
    Pack row = splat(-1);
    for (int i = 0; i < job.set_rows; ++i) {
      const Reals activity = 1.f - rows_of(kGradient)[i];
      Reals decided = to_reals(squares()[i]) / greater(activity * activity, splat(0.25f));
      decided = sure_columns()[i] < 0 ? greater(decided, splat(0.f)) : splat(-1.f);
      decided = rows_of(kOpen)[i] > 0.f ? decided : splat(-2.f);
      row = decided > best ? splat(i) : row, best = greater(best, decided);
    }
    return row;
  }

  INLINE void list_children(int row, int own, int node) const {
    i32* const children = job.children + i64(node) * kMostChildren;
    f32* const child_levels = job.child_levels + i64(node) * kMostChildren;
    ROLLED for (int k = 0; k < kMostChildren; ++k) {
      children[k] = -1 - job.row_ids[row], child_levels[k] = 0;
    }
    for (int k = job.row_start[row]; k < job.row_start[row + 1]; ++k) {
      const int column = job.row_columns[k];
      const f32 level = is_used[column] ? levels.at(column)[own] : 0;
      int place = kMostChildren - 1;
      if (level <= child_levels[place]) continue;
      for (; place && level > child_levels[place - 1]; --place)
        children[place] = children[place - 1], child_levels[place] = child_levels[place - 1];
      children[place] = column, child_levels[place] = level;
    }
  }

  INLINE void list_sure_columns() const {
    for_nodes([&](int own, int node) {
      i32* const sure = job.sure + i64(node) * kMostSure;
      int count = 0;
      for (int i = 0; i < job.set_rows && count < kMostSure; ++i) {
        const int column = sure_columns().at(i)[own];
        if (column >= 0 && job.column_rows[job.column_start[column]] == i) sure[count++] = column;
      }
      if (count < kMostSure) sure[count] = -1;
    });
  }
};

INLINE void run_beam(const BeamJob& job, int group, f32* scratch, f32* fast) {
  BeamNodes(job, group, scratch, fast).run();
}
