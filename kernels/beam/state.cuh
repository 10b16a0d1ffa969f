// The memory of one group of nodes, and what a block's warps do together on it.
#pragma once
#include "beam/job.cuh"
#include "beam/lanes.cuh"

// L-BFGS remembers so many steps.
constexpr int kRemembered = 6;

// The arrays by row in scratch memory. A step and a change of the gradient make one memory.
enum NodeRows { kDuals, kGradient, kNewGradient, kDirection, kOpen, kSteps };
constexpr int kChanges = kSteps + kRemembered, kRowArrays = kChanges + kRemembered;

// In floats. `fast` holds what is accessed at random, and lies in shared memory if it fits.
INLINE i64 beam_fast_words(const BeamJob& job, int group_nodes) {
  return i64(2 * job.rows + kStrands) * group_nodes;
}
INLINE i64 beam_scratch_words(const BeamJob& job, int group_nodes) {
  const i64 by_node = i64(kRowArrays) * job.rows + job.columns + job.edges;
  const i64 lists = (2 * job.columns + kStrands + 31) / 32 * 32;
  return beam_fast_words(job, group_nodes) + by_node * group_nodes + lists;
}

struct BeamGroup {
  const BeamJob job;           // A copy, which no store can alias.
  const int first_node;        // This thread's.
  const NodeArray<f32> trial;  // The duals that the columns are priced with.
  const NodeArray<i32> activities;
  const NodeArray<f32> strand_sums;
  f32* const by_row;
  const NodeArray<f32> levels;  // By column, where `is_used`.
  const NodeArray<i32> pair_levels;
  // The columns that some node of the group can take, in each strand's own stretch.
  i32 *const listed, *const listed_ends, *const is_used;

  INLINE BeamGroup(const BeamJob& job, int group, f32* scratch, f32* fast)
      : job(job),
        first_node(group * kGroupNodes + lane() * kPackWidth),
        trial{fast + lane() * kPackWidth},
        activities{(i32*)trial.at(job.rows)},
        strand_sums{trial.at(2 * job.rows)},
        by_row(scratch + beam_fast_words(job, kGroupNodes) + lane() * kPackWidth),
        levels{rows_of(kRowArrays).own},
        pair_levels{(i32*)levels.at(job.columns)},
        listed(pair_levels.at(job.edges) - lane() * kPackWidth),
        listed_ends(listed + job.columns),
        is_used(listed_ends + kStrands) {}

  INLINE NodeArray<f32> rows_of(int array) const {
    return {by_row + i64(array) * job.rows * kGroupNodes};
  }

  // Calls `visit(place in the pack, node)` for this thread's nodes.
  template <class Visit>
  INLINE void for_nodes(Visit visit) const {
    for (int k = 0; k < kPackWidth && first_node + k < job.nodes; ++k) visit(k, first_node + k);
  }

  // A warp always gets the same rows, so passes over them need no barrier between them.
  template <class Visit>
  INLINE void for_rows(Visit visit) const {
    for (int strand = warp(); strand < kStrands; strand += warps())
      for (int i = job.rows * strand / kStrands; i < job.rows * (strand + 1) / kStrands; ++i)
        visit(i);
  }

  // Every warp gets `combine` over what `of_strand` returns for each strand. It is a barrier, too.
  template <class OfStrand, class Combine>
  INLINE Reals over_strands(OfStrand of_strand, Combine combine) const {
    ROLLED for (int strand = warp(); strand < kStrands; strand += warps()) {
      strand_sums.set(strand, of_strand(strand));
    }
    sync_block();
    Reals all = strand_sums[0];
    for (int strand = 1; strand < kStrands; ++strand) all = combine(all, strand_sums[strand]);
    sync_block();
    return all;
  }

  template <class OfStrand>
  INLINE Reals sum_strands(OfStrand of_strand) const {
    return over_strands(of_strand, [](Reals a, Reals b) { return a + b; });
  }

  // `add(index, sum)` returns the sum with that index's term.
  template <class Add>
  INLINE Reals sum_over(int count, Add add) const {
    return sum_strands([&](int strand) {
      Reals sum = splat(0.f);
      for (int i = count * strand / kStrands; i < count * (strand + 1) / kStrands; ++i)
        sum = add(i, sum);
      return sum;
    });
  }

  template <class Value>
  INLINE Reals largest_over_rows(Value value) const {
    const auto of_strand = [&](int strand) {
      Reals largest = splat(0.f);
      for (int i = job.rows * strand / kStrands; i < job.rows * (strand + 1) / kStrands; ++i)
        largest = greater(largest, magnitude(value(i)));
      return largest;
    };
    return over_strands(of_strand, [](Reals a, Reals b) { return greater(a, b); });
  }
};
