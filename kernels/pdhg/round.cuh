// One round of reflected Halpern PDHG (Lu and Yang) on an LP with columns in 0..1.
//
// A block solves one LP, so a launch solves many. An iteration has two phases, with a barrier after
// each. In the first, a warp takes a tile and each thread one column: it gathers the duals, steps
// its value and, if that is not zero, adds it to its rows. In the second, each thread takes a row.
// The duals and the rows' sums are all that is accessed at random, and they lie in shared memory.
// Most primal values are zero, so adding them beats a second, transposed matrix. The sums are
// fixed-point, so their order cannot matter. gpusa/backends/reference/lp.py states the same in
// NumPy. A large LP has a team of several blocks (see grid.cuh), and then all lies in global
// memory.
#pragma once
#include "common/team.cuh"
#include "pdhg/job.cuh"

// Primal values are summed in units of 2^-20, which holds activities up to 2,048.
constexpr f32 kPrimalUnits = 1048576.f;
// A row's length is summed in units of 2^-8.
constexpr f32 kLengthUnits = 256.f;

// Where the duals and the sums lie if shared memory cannot hold them, and on a CPU.
INLINE f32* spare_rows(const PdhgJob& job) {
  return job.scratch + kPdhgColumnWords * i64(job.columns.tiles) * kTileColumns +
         (kPdhgRowWords - 2) * job.rows;
}

template <class Team>
struct PdhgRound {
  Team team;
  const PdhgJob job;  // A copy, which no store can alias.
  const int columns;
  // A point is the iterate, and an anchor the round's start, to which every iterate is pulled back.
  f32 *const primal, *const primal_anchors, *const primal_steps;
  f32 *const dual_anchors, *const dual_steps, *const activities, *const activity_anchors;
  f32* const duals;
  u32* const sums;

  // `fast` has room for two values per row.
  INLINE PdhgRound(const PdhgJob& job, f32* fast, Team team)
      : team(team),
        job(job),
        columns(job.columns.tiles * kTileColumns),
        primal(job.scratch),
        primal_anchors(primal + columns),
        primal_steps(primal_anchors + columns),
        dual_anchors(primal_steps + columns),
        dual_steps(dual_anchors + job.rows),
        activities(dual_steps + job.rows),
        activity_anchors(activities + job.rows),
        duals(fast),
        sums((u32*)(fast + job.rows)) {}

  template <class Visit>
  INLINE void for_rows(Visit visit) {
    team.sync();
    for (int i = team.member() * kPackWidth; i < job.rows; i += team.members() * kPackWidth)
      visit(i);
    team.sync();
  }

  INLINE void add_column(const Tile& tile, int slot, f32 units, bool as_sizes) const {
    const u32 whole = u32(i32(units));
    for (int p = 0; p < tile.depth; ++p) {
      const int row = read_only(tile.rows + p * kTileColumns + slot);
      ASSERT(row <= job.columns.blank_row);
      // On a GPU the padding would queue up at one address.
      if (kLanes == 1 || row != job.columns.blank_row) add_in_block(sums + row, whole);
    }
    for (int p = 0; p < tile.side_depth; ++p) {
      const f32 value = read_only(tile.side_values + p * kTileColumns + slot);
      const f32 term = (as_sizes && value < 0 ? -value : value) * units;
      if (value != 0)
        add_in_block(sums + read_only(tile.side_rows + p * kTileColumns + slot), u32(i32(term)));
    }
  }

  INLINE Reals take_sums(int row, f32 units) const {
    const Reals taken = to_reals(team.load_sums(sums + row)) * (1 / units);
    store_pack((i32*)sums + row, splat(0));
    return taken;
  }

  // Pock and Chambolle's steps: one over the length of each column and of each row.
  INLINE void set_steps() {
    for_rows([&](int i) { store_pack((i32*)sums + i, splat(0)); });
    for (int j = team.member(); j < columns; j += team.members()) {
      const Tile tile(job.columns, j / kTileColumns);
      const int slot = j % kTileColumns;
      f32 length = 0;
      for (int p = 0; p < tile.depth; ++p)
        length += read_only(tile.rows + p * kTileColumns + slot) != job.columns.blank_row;
      for (int p = 0; p < tile.side_depth; ++p) {
        const f32 value = read_only(tile.side_values + p * kTileColumns + slot);
        length += value < 0 ? -value : value;
      }
      primal_steps[j] = (1 / job.weight) / greater(length, 1 / kLengthUnits);
      add_column(tile, slot, kLengthUnits, true);
    }
    for_rows([&](int i) {
      store_pack(dual_steps + i, job.weight / greater(take_sums(i, kLengthUnits), splat(1.f)));
    });
  }

  INLINE void drop_anchors() {
    for (int j = team.member(); j < columns; j += team.members()) {
      const f32 x = primal[j] = primal_anchors[j] = job.primal[j];
      const int slot = j % kTileColumns;
      if (x > 0) add_column(Tile(job.columns, j / kTileColumns), slot, x * kPrimalUnits, false);
    }
    for_rows([&](int i) {
      const Reals activity = take_sums(i, kPrimalUnits), dual = load_pack(job.duals + i);
      store_pack(activities + i, activity), store_pack(activity_anchors + i, activity);
      store_pack(duals + i, dual), store_pack(dual_anchors + i, dual);
    });
  }

  // Shared memory does not outlast a launch. Between two iterations the sums are zero.
  INLINE void move_duals(f32* to, const f32* from) {
    for_rows([&](int i) {
      store_pack(to + i, load_pack(from + i));
      store_pack((i32*)sums + i, splat(0));
    });
  }

  // In both steps all loads come first: one that followed a store would have to wait for it.
  INLINE void step_primal(f32 kept, bool is_last) const {
    for (int index = team.member() / kLanes; index < job.columns.tiles;
         index += team.members() / kLanes) {
      const Tile tile(job.columns, index);
      f32 levels[kTileColumns / kLanes];  // On a GPU, one register.
      u32 nonzero = 0;
      for (int own = 0; own < kTileColumns / kLanes; own += kPackWidth) {
        const int slot = lane() + own, j = index * kTileColumns + slot;
        const Reals cost = load_constant(job.columns.costs + j), x = load_pack(primal + j);
        const Reals step = load_pack(primal_steps + j), anchor = load_pack(primal_anchors + j);
        const Reals reduced = tile.reduced(
            cost, slot, [&](const auto* rows) { return team.gather_duals(duals, rows); });
        const Reals next = lesser(greater(x - step * reduced, splat(0.f)), splat(1.f));
        store_pack(primal + j, kept * (next + next - x) + (1 - kept) * anchor);
        if (is_last) store_pack(job.primal + j, next), store_pack(job.reduced + j, reduced);
        store_pack(levels + own, next);
        nonzero |= bits_of(next > 0.f) << own;
      }
      for (; nonzero; nonzero &= nonzero - 1) {
        const int own = kLanes == 1 ? lowest_bit(nonzero) : 0;
        add_column(tile, lane() + own, levels[own] * kPrimalUnits, false);
      }
    }
  }

  // The matrix is linear, so the activities follow the primal values without a product of their
  // own.
  INLINE void step_duals(f32 kept, bool is_last) {
    for_rows([&](int i) {
      const Reals dual = load_pack(duals + i), step = load_pack(dual_steps + i);
      const Reals before = load_pack(activities + i),
                  activity_anchor = load_pack(activity_anchors + i);
      const Reals lower = load_constant(job.lower + i), upper = load_constant(job.upper + i);
      const Reals least = load_constant(job.least_duals + i),
                  most = load_constant(job.most_duals + i);
      const Reals anchor = load_pack(dual_anchors + i), activity = take_sums(i, kPrimalUnits);
      const Reals reflected = activity + activity - before, moved = dual - step * reflected;
      const Reals free =
          greater(moved + step * lower, splat(0.f)) + lesser(moved + step * upper, splat(0.f));
      const Reals next = lesser(greater(free, least), most);
      if (is_last) store_pack(job.duals + i, next), store_pack(job.activity + i, activity);
      store_pack(duals + i, kept * (next + next - dual) + (1 - kept) * anchor);
      store_pack(activities + i, kept * reflected + (1 - kept) * activity_anchor);
    });
  }
};

template <class Team>
INLINE void run_pdhg(const PdhgJob& job, f32* fast, Team team) {
  ASSERT(job.rows % kTileColumns == 0 && job.columns.blank_row < job.rows);
  PdhgRound<Team> round(job, fast, team);
  if (job.iteration_from == 0) {
    round.set_steps();
    round.drop_anchors();
  } else {
    round.move_duals(fast, spare_rows(job));
  }
  for (int iteration = job.iteration_from; iteration < job.iteration_to; ++iteration) {
    const f32 kept = f32(iteration + 1) / f32(iteration + 2);
    round.step_primal(kept, iteration + 1 == job.iterations);
    round.step_duals(kept, iteration + 1 == job.iterations);
  }
  if (job.iteration_to < job.iterations) round.move_duals(spare_rows(job), fast);
}
