// What the kernel is told. gpusa/backends/jobs.py reads this struct: one plain field per line.
#pragma once
#include "common/types.cuh"

struct FlipJob {
  const i32* column_start;
  const i32* column_rows;
  const i32* column_values;
  const i64* costs;
  const i64* lower;
  const i64* upper;
  const i64* steep_from;  // The activity past which the steep penalty is added (Maxcount).
  const i64* under_rates;
  const i64* over_rates;
  // For the K-R swap: bit-packed columns, each row's columns, and a hash table of the masks.
  const u32* masks;
  const i32* row_start;
  const i32* row_columns;
  const u32* hashes;
  const i32* bucket_start;
  const i32* bucket_columns;
  const u32* live;
  const i32* live_columns;
  const i32* noise;
  const i32* start_columns;
  // Per chain.
  const i32* settings;
  i32* states;
  i64* records;
  i32* solutions;
  i64* best;
  i64 start_temperature;
  i64 reheat_temperature;
  i32 rows;
  i32 columns;
  i32 live_count;
  i32 bucket_mask;
  i32 steep_factor;
  i32 swap_period;  // Every move with this period is a swap; zero for none.
  i32 chain_length;
  i32 start_count;
  i32 state_words;
  i32 first_chain;
  i32 chains;
  i32 move_from;
  i32 move_to;
  u32 seed;
};
