// A round of sifting (Bixby et al., 1992): price all columns, renew the working set, and iterate on
// it, with the duals in a box. All that it says is an estimate, never a bound.
#pragma once
#include "pdhg/round.cuh"
#include "price/passes.cuh"
#include "sift/state.cuh"

// Pricing finds a column for each open row, and with few rows this many in all.
constexpr int kFewestSlots = 600;
// Unused columns that stay in the working set. Small sets measured twice as quick.
constexpr int kKeptPerRow = 2;
// At least so many unused columns stay in the working set.
constexpr int kFewestKept = 200;
// Only columns within this multiple of the dearest kept reduced cost compete to enter.
constexpr f32 kLimitFactor = 2;
// A column whose reduced cost is within so many typical costs may always compete to enter.
constexpr f32 kLeastLimit = 0.02f;

// The radius of the box around a round's first duals, in typical costs. Without it they stray far.
constexpr f32 kRadius = 0.1f;
// Widens the box of a dual that presses on it, and narrows it again.
constexpr f32 kRadiusGrowth = 1.6f;
// A dual presses on its box from this share of the radius.
constexpr f32 kPressed = 0.9f;
// The primal weight falls by this in each round in which none presses. Estimating it was worse.
constexpr f32 kWeightDecay = 0.9f;
// Down to this.
constexpr f32 kLeastWeight = 0.3f;

constexpr int kMostIterations = 400;
// In nanoseconds of a core: a round must fit a short launch.
constexpr i64 kMostRoundWork = 150000000;
// What a round costs besides its passes.
constexpr i64 kSteeringWork = 50000;

// The dual of a shut row, which puts its columns beyond every limit.
constexpr f32 kShut = -1e30f;
constexpr i64 kEmptySlot = 0x7fffffffffffffff;

// All threads hold the progress alike.
struct SiftingRound : SiftMemory {
  SiftProgress at;

  INLINE void prepare_pricing() {
    const int wanted = (kFewestSlots + at.open_rows - 1) / (at.open_rows ? at.open_rows : 1);
    at.slots_per_row = wanted < kMostSlotsPerRow ? wanted : kMostSlotsPerRow;
    at.salt = draw(job.seed, u32(++at.rounds));
    i64* const all = slots();
    for_each((row_count() + 1) * at.slots_per_row, [&](int slot) { all[slot] = kEmptySlot; });
    for_each(job.rows, [&](int i) { of_round(kDuals)[i] = is_shut(i) ? kShut : duals()[i]; });
    if (thread() == 0) *negative() = 0, *arrivals() = 0;
    sync_block();
  }

  INLINE void price() const {
    const PriceJob pass = {job.columns, of_round(kDuals), slots(), nullptr, negative(),
                           at.limit,    at.slots_per_row, 0,       at.salt};
    for (int block = 0; block * kTilesPerBlock < job.columns.tiles; ++block) run_price(pass, block);
    sync_block();
  }

  // The side that the LP is held to.
  INLINE f32 usable_upper(int row) const {
    const bool is_capacity = kind(row) == kSide && lower()[row] < -kFar / 2 && upper()[row] > 0;
    const f32 held_back = job.reserve * f32(at.open_rows) / f32(row_count());
    return is_capacity && at.is_diving ? upper()[row] * (1 - held_back) : upper()[row];
  }

  INLINE void estimate_bound() {
    i64 sum = 0;
    for_each(row_count(), [&](int i) {
      const f32 dual = priced_duals()[i] = duals()[i];
      sum += in_units(double(dual) * (dual > 0 ? lower()[i] : usable_upper(i)));
    });
    at.estimate = at.taken_cost + block_sum(sum) + *negative();
  }

  // A dismissed column leaves the working set at the next renewal.
  INLINE void dismiss(int k) const { reduced()[k] = 2 * kAnyColumn; }
  INLINE bool is_used(int k) const { return primal()[k] > 0 && reduced()[k] <= kAnyColumn; }

  // Marks the columns that are used, the cheapest others, and the winners of pricing.
  INLINE void mark_working_set() {
    const int most =
        kKeptPerRow * at.open_rows > kFewestKept ? kKeptPerRow * at.open_rows : kFewestKept;
    i32* const key = keys();
    u32* const marked = marks();
    for_each(at.columns, [&](int k) { key[k] = key_of(is_used(k) ? -kFar : reduced()[k]); });
    for_each(job.columns.tiles, [&](int word) { marked[word] = 0; });
    sync_block();
    const f32 dearest = most < at.columns
                            ? lesser(value_of(key_at_rank(at.columns, most)), kAnyColumn)
                            : kAnyColumn;
    at.limit = lesser(greater(kLimitFactor * dearest, kLeastLimit), kAnyColumn);
    for_each(at.columns, [&](int k) {
      if (key[k] <= key_of(-kFar) || key[k] < key_of(dearest)) set_bit(marked, positions()[k]);
    });
    for_each((row_count() + 1) * at.slots_per_row, [&](int slot) {
      const i64 winner = slots()[slot];
      if (winner != kEmptySlot && !has_bit(barred(), i32(winner))) set_bit(marked, i32(winner));
    });
  }

  // Lists the marked columns in order, with the primal values that they had.
  INLINE void list_working_set() {
    const u32* const marked = marks();
    i32* const picked = picks();
    const int capacity = job.capacity, old_count = at.columns;
    const int total = lay_out(
        job.columns.tiles, [&](int word) { return count_bits(marked[word]); },
        [&](int word, int place) {
          first_places()[word] = place;
          for (u32 bits = marked[word]; bits && place < capacity; bits &= bits - 1)
            picked[place++] = kTileColumns * word + lowest_bit(bits);
        });
    at.columns = total < capacity ? total : capacity;
    f32* const start = of_round(kPrimal);
    for_each(kTileColumns * words_for(at.columns), [&](int k) {
      start[k] = 0;
      if (k >= at.columns) picked[k] = -1;
    });
    sync_block();
    for_each(old_count, [&](int k) {
      if (!is_used(k)) return;
      const int word = positions()[k] / 32, bit = positions()[k] % 32;
      const int place = first_places()[word] + count_bits(marked[word] & ((1u << bit) - 1));
      if (place < capacity) start[place] = primal()[k];
    });
  }

  // Each new tile is as deep as the deepest that it draws on. Returns the sum of the depths.
  INLINE int plan_tiles(const i32* old_start, i32* start) const {
    const int count = words_for(at.columns);
    const bool has_entries = old_start[job.columns.tiles] > 0;
    i32* const depths = keys();
    for_each(count, [&](int tile) {
      int depth = 0;
      for (int k = kTileColumns * tile; has_entries && k < kTileColumns * (tile + 1); ++k) {
        const int old = (k < at.columns ? picks()[k] : picks()[at.columns - 1]) / kTileColumns;
        const int own = old_start[old + 1] - old_start[old];
        depth = own > depth ? own : depth;
      }
      depths[tile] = depth + 1;  // So that an empty tile is placed too.
    });
    const int total = lay_out(
        count, [&](int tile) { return depths[tile]; },
        [&](int tile, int first) { start[tile] = first - tile; });
    if (thread() == 0) start[count] = total - count;
    return total - count;
  }

  INLINE void prepare_iterations(f32 wanted) {
    const i64 depths = plan_tiles(job.columns.start, working_start()) +
                       2 * plan_tiles(job.columns.side_start, working_side_start());
    const i64 work = 2 * (kTileColumns * depths + 2 * at.columns + job.rows);
    const i64 affordable = kMostRoundWork / work + 10;
    at.iterations =
        int(lesser(wanted, f32(affordable < kMostIterations ? affordable : kMostIterations)));
    at.work += job.pricing_work + kSteeringWork + work * (at.iterations + 3);
    for_each(job.rows, [&](int i) {
      const f32 dual = duals()[i], radius = is_shut(i) ? 0 : radii()[i];
      of_round(kLower)[i] = lower()[i], of_round(kUpper)[i] = usable_upper(i);
      of_round(kLeastDuals)[i] = greater(dual - radius, least_dual(i));
      of_round(kMostDuals)[i] = lesser(dual + radius, most_dual(i));
      of_round(kDuals)[i] = dual;
    });
    sync_block();
  }

  // `fast` is shared memory for two values per row.
  template <bool kInShared>
  INLINE void compact_and_iterate(f32* fast) const {
    const ColumnTiles tiles = working(at.columns);
    const int padded = kTileColumns * tiles.tiles;
    const CompactJob copy = {job.columns,
                             picks(),
                             working_start(),
                             job.working_rows,
                             working_side_start(),
                             job.working_side_rows,
                             job.working_side_values,
                             of_round(kCosts),
                             0,
                             0,
                             padded};
    for (int block = 0; block * kTilesPerBlock < tiles.tiles; ++block) run_compact(copy, block);
    const PdhgJob lp = {tiles,
                        of_round(kLower),
                        of_round(kUpper),
                        of_round(kLeastDuals),
                        of_round(kMostDuals),
                        of_round(kDuals),
                        of_round(kActivity),
                        of_round(kPrimal),
                        of_round(kReduced),
                        of_round(kColumnArrays),
                        nullptr,
                        at.weight,
                        job.rows,
                        at.iterations,
                        0,
                        at.iterations};
    run_pdhg(lp, kInShared ? fast : spare_rows(lp), OneBlock());
  }

  // Takes the results into the state.
  INLINE void end_round() {
    i64 cost = 0, missed = 0, mass = 0, pressed = 0;
    for_each(at.columns ? row_count() : 0, [&](int i) {
      const f32 dual = of_round(kDuals)[i], activity = of_round(kActivity)[i];
      const f32 under = of_round(kLower)[i] - activity, over = activity - of_round(kUpper)[i];
      const i64 worth = in_units(double(greater(greater(under, over), 0.f)) * greater(dual, -dual));
      // A miss whose dual has reached its price is paid for.
      const bool is_paid = under > 0 ? dual >= most_dual(i) : dual <= least_dual(i);
      cost += is_paid ? worth : 0, missed += is_paid ? 0 : worth;
      const f32 radius = radii()[i], moved = dual - duals()[i];
      const bool presses = greater(moved, -moved) > kPressed * radius;
      radii()[i] =
          lesser(greater(radius * (presses ? kRadiusGrowth : 1 / kRadiusGrowth), kRadius), kFar);
      duals()[i] = dual, pressed += presses;
    });
    for_each(at.columns, [&](int k) {
      const f32 value = primal()[k] = of_round(kPrimal)[k];
      positions()[k] = picks()[k], reduced()[k] = of_round(kReduced)[k];
      if (value > 0) cost += in_units(double(value) * of_round(kCosts)[k]), mass += in_units(value);
    });
    at.objective = at.taken_cost + block_sum(cost);
    at.shortfall = block_sum(missed), at.mass = block_sum(mass);
    if (!block_sum(pressed)) at.weight = greater(at.weight * kWeightDecay, kLeastWeight);
  }

  INLINE bool is_settled() const {
    const auto size = [](i64 value) { return value < 0 ? -value : value; };
    return f32(size(at.objective - at.estimate) + at.shortfall) <=
           job.settled_gap * f32(size(at.objective) + i64(kCostUnits));
  }
};
