// What the sifting kernel is told. gpusa/backends/jobs.py reads these structs.
#pragma once
#include "common/column_tiles.cuh"

// Costs are in typical costs, and an i64 counts 2^-20 of those.
struct SiftJob {
  ColumnTiles columns;   // With `is_outside`, only the tiles' two starts are read.
  const f32* row_facts;  // Five arrays by row; see state.cuh.
  i32* state;
  i32* backup;  // As large as the state, if the dive may step back.
  i64* slots;   // From here on: scratch memory, as state.cuh divides it.
  f32* reals;
  i32* integers;
  u16* working_rows;
  i32* working_side_rows;
  f32* working_side_values;
  i64 cutoff;       // While it settles, the LP gives up above this estimate.
  i64 dive_cutoff;  // A dive gives up above this, and then also where it jumps and cannot step
                    // back.
  i64 pricing_work;
  i64 segment_work;  // The kernel pauses before a round, once it has done so much.
  i32 rows;          // Padded to whole tiles past the blank row.
  i32 capacity;      // The most columns in the working set: a number of whole tiles.
  i32 is_outside;    // Whether it pauses for other kernels to price, compact and iterate.
  f32 weight;        // PDHG's primal weight, while the duals have far to go.
  // First the LP settles.
  i32 most_rounds;
  f32 settled_gap;
  f32 first_iterations;
  f32 iteration_growth;
  // After the LP has settled, the dive goes on while more than so many rows are open.
  i32 rows_left;
  i32 pause_rows;  // With fewer open rows it pauses, so that the host can drop dead columns.
  i32 dive_iterations;
  i32 most_repeats;  // How often the LP is solved again after a step that leaves rows unmet.
  i32 most_retreats;
  f32 shortfall_per_column;  // What may stay unmet for each column of a step.
  f32 jump;                  // What may stay unmet in a thousand rows, if it can step back.
  f32 share;                 // Of the columns still needed, those that a step takes on a guess.
  f32 noise;
  f32 reserve;    // The share of each side row's capacity that is held back.
  f32 mass_left;  // The dive also ends once the primal values sum to less than this share.
  u32 seed;
};

// The head of the state.
struct SiftProgress {
  i64 estimate;   // The bound that the priced duals would give.
  i64 objective;  // The cost of the primal values, and of what is taken.
  i64 shortfall;  // What the rows that the primal values miss are worth.
  i64 mass;       // The sum of the primal values.
  i64 taken_cost;
  i64 most_shortfall;
  i64 least_mass;
  i64 work;  // Since the last pause, in about nanoseconds of a core.
  i32 phase;
  i32 is_diving;
  i32 rounds;
  i32 repeats;     // The rounds since the last step, or since it began to settle.
  i32 step_count;  // The columns of the last step.
  i32 last_taken;
  i32 retreats;
  i32 open_rows;
  i32 columns;  // The working set's size.
  i32 iterations;
  i32 slots_per_row;
  u32 salt;
  f32 limit;  // The reduced cost up to which columns compete.
  f32 weight;
};
