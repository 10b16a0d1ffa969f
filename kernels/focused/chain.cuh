// The focused annealer: cover a random open row, eject what is in the way, raise the row's weight.
// gpusa/backends/reference/focused.py states the same chain in NumPy.
#pragma once
#include "focused/scoring.cuh"

// One chain's own constants. The host spreads them over the chains.
struct FocusedSettings {
  i32 temperature;
  i32 first_weight;
  i32 increment;
  i32 growth;  // The share of a weight that is added to its increment, in 1/1024.
  i32 decay;   // The share of a weight that is left after a solution, in 1/1024.
  i32 warm;    // Whether the chain begins with the job's start columns.
};

template <bool kGeneral>
struct FocusedChain : FocusedState<kGeneral> {
  using State = FocusedState<kGeneral>;
  using State::activity, State::cells, State::job, State::open, State::prices, State::totals;

  const FocusedSettings settings;
  i32* const solution;
  Record record;

  INLINE FocusedChain(const FocusedJob& job, int chain, i32* memory)
      : State(job, memory),
        settings(((const FocusedSettings*)job.settings.data)[chain]),
        solution(job.solutions + i64(chain) * job.rows),
        record(((Record*)job.records)[chain]) {}

  INLINE i32 capped(i64 weight) const {
    return i32(weight > job.weight_cap ? job.weight_cap
                                       : (weight < -job.weight_cap ? -job.weight_cap : weight));
  }
  INLINE i32 base_weight(int row) const { return kGeneral ? job.base_weights[row] : 0; }

  INLINE void begin() {
    totals = {0, job.rows, job.required_rows, 0, {}};
    record = {kNothingRecorded, 0};
    for (int row = lane(); row <= job.rows + job.sides; row += kLanes) {
      const i32 weight = row < job.rows ? capped(base_weight(row) + settings.first_weight) : 0;
      cells[row] = {weight, 0, 0, 0};
    }
    for (int side = lane(); side < job.sides; side += kLanes) activity[side] = 0;
    for (int word = lane(); word < words_for(job.rows); word += kLanes) {
      const int left = job.rows - 32 * word;
      open[word] = left >= 32 ? ~0u : (1u << left) - 1;
    }
    sync_lanes();
    for (int k = 0; settings.warm && k < job.start_count; ++k) {
      const int column = job.start_columns[k];
      bool needed = false;
      for (int p = job.column_start[column]; p < job.column_start[column + 1]; ++p)
        needed |= cells[job.column_rows[p]].count == 0;
      if (needed) this->insert(column);
    }
    note_progress();
  }

  INLINE void note_state(i64 broken) {
    if (!record.beaten_by(broken, totals.cost)) return;
    record = {broken, totals.cost};
    for (int row = lane(); row < job.rows; row += kLanes)
      solution[row] = cells[row].count == 1 ? cells[row].owner - 1 : -1;
  }

  INLINE int excess(int side) const {
    return (activity[side] > job.side_upper[side]) - (activity[side] < job.side_lower[side]);
  }

  // Side rows are judged only where that could give a better solution, and else count as broken.
  INLINE void note_progress() {
    int broken = kGeneral ? job.sides : 0;
    if (broken && totals.stranded == 0 && record.beaten_by(0, totals.cost)) {
      broken = 0;
      for (int side = lane(); side < job.sides; side += kLanes) broken += excess(side) != 0;
      broken = lane_sum(broken) ? job.sides : 0;
    }
    note_state(totals.stranded + broken);
  }

  // Moves the price of each broken side row against its excess. Returns how many are broken.
  INLINE int reprice_sides() {
    int broken = 0;
    for (int side = lane(); side < job.sides; side += kLanes) {
      const int sign = excess(side);
      const i64 price = prices()[side].weight, size = price < 0 ? -price : price;
      prices()[side].weight =
          capped(sign ? price + sign * (4 * settings.increment + size / 8) : price * 31 / 32);
      broken += sign != 0;
    }
    return lane_sum(broken);
  }

  // The sole owner of a random row, or -1 if nothing is chosen.
  INLINE int random_owner(u32 random) const {
    int row = below(random, job.rows);
    for (int tried = 0; tried < job.rows; ++tried, row = row + 1 < job.rows ? row + 1 : 0)
      if (cells[row].count == 1) return cells[row].owner - 1;
    return -1;
  }

  // With every row covered: record, let the weights relax so that cost counts again, and move on.
  INLINE void leave_solution(u32 key) {
    if (kGeneral && job.sides) note_state(reprice_sides());
    for (int row = lane(); row < job.rows; row += kLanes) {
      const i32 base = base_weight(row);
      cells[row].weight = base + i32(i64(cells[row].weight - base) * settings.decay >> 10);
    }
    this->refresh_all_gains();
    totals.ejected_count = 0;
    this->eject(random_owner(draw(key, kPurpose + 2)));
  }

  INLINE void move(u32 key, i32 temperature) {
    if (totals.open_count == 0) leave_solution(key);
    sync_lanes();
    const int row = nth_bit(open, below(draw(key, kPurpose), totals.open_count));
    ASSERT(row < job.rows && cells[row].count == 0);
    // Barring the way back half of the time breaks two-cycles; longer bans measured much worse.
    const int banned = draw(key, kPurpose + 1) & 1 ? totals.ejected_count : 0;
    const int column = choose_column(*this, row, key, temperature, banned);
    if (lane() == 0) {
      const i64 weight = cells[row].weight, raised = weight - base_weight(row);
      cells[row].weight = capped(weight + settings.increment + (raised * settings.growth >> 10));
    }
    totals.ejected_count = 0;
    if (column < 0) return;
    this->insert(column);
    note_progress();
  }
};

// Runs the job's moves on one chain, whose state is at `memory`.
template <bool kGeneral>
INLINE void run_focused(const FocusedJob& job, int index, i32* memory) {
  FocusedChain<kGeneral> chain(job, index, memory);
  if (job.move_from == 0) chain.begin();
  const u32 chain_key = draw(job.seed, u32(job.first_chain + index));
  const i32 temperature = i32(i64(chain.settings.temperature) * job.cooling >> 16);
  for (int move = job.move_from; move < job.move_to; ++move)
    chain.move(draw(chain_key, u32(move)), temperature);
  sync_lanes();
  if (lane() != 0) return;
  *(FocusedTotals*)memory = chain.totals;
  ((Record*)job.records)[index] = chain.record;
  publish(chain.record, job.first_chain + index, job.best);
}
