// The smoothed LP's dual. A column has the logit s = its rows' duals - its cost - 1, and the level
// x = phi'(s), where phi(s) is exp(s) below zero and 1 + s + s^2 / 2 above. The objective is the
// open rows' duals less the sum of phi(s), and its gradient is what each row still lacks.
#pragma once
#include "beam/state.cuh"

// A column counts as zero below this logit. That spares most of the work.
constexpr f32 kLeastLogit = -9.f;
// Levels are summed as integers, so that the order cannot matter. This holds sums up to 2,048.
constexpr f32 kLevelUnits = 1048576.f;
// No logit counts as more than this, so that no single level overflows.
constexpr f32 kMostLogit = 1000.f;
// A vector first prices so many columns, and then visits those that count. Deciding column by
// column would mispredict a branch for most of them.
constexpr int kChunk = kLanes == 1 ? 128 : 1;

struct Smoothed {
  Reals level, phi;

  INLINE explicit Smoothed(Reals logit) {
    const Reals above = clamped(logit, 0, kMostLogit);
    level = logit > kLeastLogit ? exponential(clamped(logit, kLeastLogit, 0)) + above : splat(0.f);
    phi = fused(0.5f * above, above, level);
  }
};

struct BeamObjective : BeamGroup {
  using BeamGroup::BeamGroup;

  INLINE Reals logit_of(int column) const {
    const int end = job.column_start[column + 1];
    int k = job.column_start[column];
    Reals even = splat(job.logits[column]), odd = splat(0.f);
    for (; k + 1 < end; k += 2)
      even += trial[job.column_rows[k]], odd += trial[job.column_rows[k + 1]];
    if (k < end) even += trial[job.column_rows[k]];
    if (job.sides)
      for (k = job.side_start[column]; k < job.side_start[column + 1]; ++k)
        odd = fused(splat(job.side_values[k]), trial[job.side_rows[k]], odd);
    return even + odd;
  }

  // Calls `visit(column, smoothed)` where some node's level counts, and returns the sum of phi.
  // The first pass also lists the columns that some node can take, and later ones see only those.
  template <bool kIsFirst, class Visit>
  INLINE Reals over_columns(Visit visit) const {
    sync_block();
    return sum_strands([&](int strand) {
      const int first = job.strand_start[strand];
      const int end = kIsFirst ? job.strand_start[strand + 1] : listed_ends[strand];
      int listed_end = first;
      Reals sum = splat(0.f), logits[kChunk];
      for (int k = first; k < end;) {
        int columns[kChunk], count = 0;
        for (const int pause = k + kChunk < end ? k + kChunk : end; k < pause; ++k) {
          const int column = columns[count] = kIsFirst ? k : listed[k];
          const Reals logit = logits[count] = logit_of(column);
          count += any_node_above(logit, kLeastLogit);
          if (kIsFirst && lane() == 0) listed[listed_end] = column, is_used[column] = false;
          if (kIsFirst) listed_end += any_node_above(logit, kClosed / 2);
        }
        for (int each = 0; each < count; ++each) {
          const Smoothed smoothed(logits[each]);
          sum += smoothed.phi;
          visit(columns[each], smoothed);
        }
      }
      if (kIsFirst && lane() == 0) listed_ends[strand] = listed_end;
      return sum;
    });
  }

  // The objective at the duals in `trial`. It leaves their gradient in kNewGradient.
  template <bool kIsFirst>
  INLINE Reals evaluate() const {
    for_rows([&](int i) { activities.set(i, splat(0)); });
    const Reals phi = over_columns<kIsFirst>([&](int column, const Smoothed& smoothed) {
      const Reals units = smoothed.level * kLevelUnits;
      const Pack whole = to_whole(units);
      for (int k = job.column_start[column], end = job.column_start[column + 1]; k < end; ++k)
        add_pack(activities.at(job.column_rows[k]), whole);
      if (job.sides)
        for (int k = job.side_start[column]; k < job.side_start[column + 1]; ++k)
          add_pack(activities.at(job.side_rows[k]), to_whole(units * job.side_values[k]));
    });
    const auto add_row = [&](int i, Reals sum) {
      const Reals activity = to_reals(activities[i]) * (1 / kLevelUnits);
      return sum + (i < job.set_rows ? set_row_term(i, activity) : side_row_term(i, activity));
    };
    return sum_over(job.rows, add_row) - phi;
  }

 private:
  INLINE Reals set_row_term(int i, Reals activity) const {
    const Reals open = rows_of(kOpen)[i];
    Reals term = trial[i], lacking = 1.f - activity;
    if (job.surplus_logits[i] > kClosed) {
      const Smoothed surplus(job.surplus_logits[i] - trial[i]);
      term -= surplus.phi, lacking += surplus.level;
    }
    rows_of(kNewGradient).set(i, open * lacking);
    return open * term;
  }

  // A dual that presses on its limit has no gradient.
  INLINE Reals side_row_term(int i, Reals activity) const {
    const int side = i - job.set_rows;
    Reals rest = splat(0.f);
    if (side < job.sides)
      for_nodes([&](int k, int node) {
        set_element(rest, k, job.side_rests[i64(node) * job.sides + side]);
      });
    Reals lacking = rest - activity;
    lacking = trial[i] < job.most_duals[i] ? lacking : lesser(lacking, splat(0.f));
    lacking = trial[i] > job.least_duals[i] ? lacking : greater(lacking, splat(0.f));
    rows_of(kNewGradient).set(i, lacking);
    return rest * trial[i];
  }
};
