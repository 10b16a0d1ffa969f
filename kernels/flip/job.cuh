// What the kernel is told. gpusa/backends/jobs.py reads this struct: one plain field per line.
#pragma once
#include "common/constant.cuh"

struct FlipJob {
  Constant<i32> column_start;
  Constant<i32> column_rows;
  Constant<i32> column_values;
  Constant<i64> costs;
  Constant<i64> lower;
  Constant<i64> upper;
  Constant<i64> steep_from;  // The activity past which the steep penalty is added (Maxcount).
  // Under and over, for each row: the true price of a soft side, and -1 for a hard one.
  Constant<f32> prices;
  Constant<i64> under_rates;
  Constant<i64> over_rates;
  // For the K-R swap: bit-packed columns, each row's columns, and a hash table of the masks.
  Constant<u32> masks;
  Constant<i32> row_start;
  Constant<i32> row_columns;
  Constant<u32> hashes;
  Constant<i32> bucket_start;
  Constant<i32> bucket_columns;
  Constant<u32> live;
  Constant<i32> live_columns;
  Constant<i32> noise;
  Constant<i32> start_columns;
  // From here on, the arrays have a stretch for each chain.
  Constant<i32> settings;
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
