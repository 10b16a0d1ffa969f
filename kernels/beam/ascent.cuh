// Maximises the smoothed dual of all nodes of a group in lockstep, by preconditioned L-BFGS
// (Liu and Nocedal, 1989). There is no line search: an iteration evaluates one point, and a node
// that is no better there stays, and halves its next step.
#pragma once
#include "beam/objective.cuh"

// No dual moves further than this in one step.
constexpr f32 kLongestStep = 3.f;
// A node stops once no row lacks more than this, or has more than this too much.
constexpr f32 kSettled = 0.05f;
// A step along which the objective bends less than this is not remembered.
constexpr f32 kLeastCurvature = 1e-7f;

struct BeamAscent : BeamObjective {
  using BeamObjective::BeamObjective;

  // Returns the objective at the duals that it leaves in kDuals, with their gradient in kGradient.
  INLINE Reals maximise() {
    Reals objective = evaluate<true>();
    for_rows([&](int i) { rows_of(kGradient).set(i, rows_of(kNewGradient)[i]); });
    Reals damping = splat(1.f), scale = splat(0.5f), steepest = splat(1.f);
    ROLLED for (int made = 0; made < job.iterations && any_node_above(steepest, kSettled); ++made) {
      const Reals longest = find_direction(made, scale);
      const Reals length =
          damping * lesser(kLongestStep / greater(longest, splat(1e-9f)), splat(1.f));
      const Reals slope = try_step(length, made % kRemembered);
      const Reals reached = evaluate<false>();
      // A node that has settled must not move on just because others of its group have not.
      const Reals gain = steepest > kSettled ? reached - objective : splat(0.f);
      const Reals curvature = remember(made % kRemembered);
      steepest = accept(gain);
      objective = gain > 0.f ? reached : objective;
      damping = gain > 0.f ? splat(1.f) : 0.5f * damping;
      // The preconditioner's scale follows how long the step should have been.
      const Reals wanted =
          clamped(length * slope / greater(curvature, splat(kLeastCurvature)), 0.25f, 2);
      scale = clamped(scale * square_root(wanted), 0.02f, 4);
    }
    return objective;
  }

 private:
  // By memory, the latest first: one over its curvature, and its part in the direction.
  Reals inverse_curvatures[kRemembered], parts[kRemembered];

  // The two-loop recursion. Each pass over the rows finishes one memory and begins the next.
  // Returns the direction's largest entry.
  INLINE Reals find_direction(int made, Reals scale) {
    const int count = made < kRemembered ? made : kRemembered;
    const auto memory = [&](int array, int age) {
      return rows_of(array + (made - 1 - age + kRemembered) % kRemembered);
    };
    const NodeArray<f32> direction = rows_of(kDirection);
    for_rows([&](int i) { trial.set(i, rows_of(kGradient)[i]); });
    Reals product = count ? dot(trial, memory(kSteps, 0)) : splat(0.f);
    UNROLL(kRemembered)
    for (int age = 0; age < kRemembered; ++age) {
      if (age >= count) continue;
      parts[age] = inverse_curvatures[age] * product;
      const int next = age + 1 < count ? age + 1 : age;
      product = add_and_dot(trial, -parts[age], memory(kChanges, age), memory(kSteps, next));
    }
    precondition(scale);
    if (count) product = dot(direction, memory(kChanges, count - 1));
    UNROLL(kRemembered)
    for (int age = kRemembered - 1; age >= 0; --age) {
      if (age >= count) continue;
      const Reals factor = parts[age] - inverse_curvatures[age] * product;
      product =
          add_and_dot(direction, factor, memory(kSteps, age), memory(kChanges, age ? age - 1 : 0));
    }
    return largest_over_rows([&](int i) { return direction[i]; });
  }

  INLINE Reals dot(NodeArray<f32> a, NodeArray<f32> b) const {
    return sum_over(job.rows, [&](int i, Reals sum) { return fused(a[i], b[i], sum); });
  }

  // Adds a multiple of `added` to `target`, and returns the product of that with `other`.
  INLINE Reals add_and_dot(NodeArray<f32> target, Reals factor, NodeArray<f32> added,
                           NodeArray<f32> other) const {
    return sum_over(job.rows, [&](int i, Reals sum) {
      const Reals value = fused(factor, added[i], target[i]);
      target.set(i, value);
      return fused(value, other[i], sum);
    });
  }

  // From `trial` into kDirection. A warp takes a panel, whose sums stay in registers.
  INLINE void precondition(Reals scale) const {
    sync_block();
    for (int first = kPanelRows * warp(); first < job.rows; first += kPanelRows * warps()) {
      const f32* const panel = job.inverse + i64(first) * job.rows;
      Reals sums[kPanelRows] = {};
      for (int i = 0; i < job.rows; ++i) {
        const Reals value = trial[i];
        UNROLL(kPanelRows)
        for (int k = 0; k < kPanelRows; ++k)
          sums[k] = fused(splat(read_only(panel + i * kPanelRows + k)), value, sums[k]);
      }
      UNROLL(kPanelRows)
      for (int k = 0; k < kPanelRows; ++k)
        rows_of(kDirection).set(first + k, sums[k] * scale * rows_of(kOpen)[first + k]);
    }
    sync_block();
  }

  // Puts the next point into `trial`, and returns the objective's slope along the step.
  INLINE Reals try_step(Reals length, int slot) const {
    return sum_over(job.rows, [&](int i, Reals slope) {
      const Reals dual = rows_of(kDuals)[i];
      const Reals next = clamped(fused(length, rows_of(kDirection)[i], dual), job.least_duals[i],
                                 job.most_duals[i]);
      trial.set(i, next), rows_of(kSteps + slot).set(i, next - dual);
      return fused(next - dual, rows_of(kGradient)[i], slope);
    });
  }

  // Returns the objective's curvature along the step.
  INLINE Reals remember(int slot) {
    const Reals curvature = sum_over(job.rows, [&](int i, Reals sum) {
      const Reals change = rows_of(kGradient)[i] - rows_of(kNewGradient)[i];
      rows_of(kChanges + slot).set(i, change);
      return fused(rows_of(kSteps + slot)[i], change, sum);
    });
    UNROLL(kRemembered)
    for (int age = kRemembered - 1; age > 0; --age)
      inverse_curvatures[age] = inverse_curvatures[age - 1];
    inverse_curvatures[0] =
        curvature > kLeastCurvature ? 1.f / greater(curvature, splat(kLeastCurvature)) : splat(0.f);
    return curvature;
  }

  // Moves the nodes that have gained, and returns the largest entry of each one's gradient.
  INLINE Reals accept(Reals gain) const {
    return largest_over_rows([&](int i) {
      const Reals gradient = gain > 0.f ? rows_of(kNewGradient)[i] : rows_of(kGradient)[i];
      rows_of(kDuals).set(i, gain > 0.f ? trial[i] : rows_of(kDuals)[i]);
      rows_of(kGradient).set(i, gradient);
      return gradient;
    });
  }
};
