// The focused annealer: cover a random open row, eject what is in the way, raise the row's weight.
// gpusa/backends/reference/focused.py states the same chain in NumPy.
#pragma once
#include "focused/scoring.cuh"

// The work of ejecting a column, for each of its rows, in about nanoseconds of a core.
constexpr int kLeavingWorkPerRow = 6;

// One chain's own constants. The host spreads them over the chains.
struct FocusedSettings {
  i32 temperature;
  i32 first_weight;
  i32 increment;
  i32 growth;  // The share of a weight that is added to its increment, in 1/1024.
  i32 decay;   // The share of a weight that is left after a solution, in 1/1024.
  i32 side_increment;
  i32 side_growth;
  i32 most_open;  // Side rows are drawn only while at most so many rows are open.
  i32 warm;       // Whether the chain begins with the job's start columns.
};

template <bool kGeneral>
struct FocusedChain : FocusedState<kGeneral> {
  using State = FocusedState<kGeneral>;
  using State::cells, State::has_sides, State::job, State::open, State::sides, State::totals;

  const FocusedSettings settings;
  i32* const solution;
  Record record;

  INLINE FocusedChain(const FocusedJob& job, int chain, i32* memory)
      : State(job, memory),
        settings(((const FocusedSettings*)job.settings.data)[chain]),
        solution(job.solutions + i64(chain) * solution_words()),
        record(((Record*)job.records)[chain]) {}

  INLINE int solution_words() const { return job.rows + (has_sides() ? kSparePlaces : 0); }
  INLINE i32 capped(i64 weight) const {
    return i32(weight > job.weight_cap ? job.weight_cap
                                       : (weight < -job.weight_cap ? -job.weight_cap : weight));
  }
  INLINE i32 base_weight(int row) const { return kGeneral ? job.base_weights[row] : 0; }

  INLINE void begin() {
    totals = {0, 0, 0, job.rows, job.required_rows, 0};
    record = {kNothingRecorded, 0};
    for (int row = lane(); row <= job.rows; row += kLanes) {
      const i32 weight = row < job.rows ? capped(base_weight(row) + settings.first_weight) : 0;
      cells[row] = {weight, 0, 0, 0};
    }
    if (has_sides()) sides.begin(settings.first_weight);
    for (int word = lane(); word < words_for(job.rows); word += kLanes) {
      const int left = job.rows - 32 * word;
      open[word] = left >= 32 ? ~0u : (1u << left) - 1;
    }
    sync_lanes();
    for (int k = 0; settings.warm && k < job.start_count; ++k) {
      const int column = job.start_columns[k];
      bool needed = has_sides();
      for (int p = job.column_start[column]; p < job.column_start[column + 1]; ++p)
        needed |= cells[job.column_rows[p]].count == 0;
      if (needed) this->insert(column);
    }
    note_progress();
  }

  // After each change.
  INLINE void note_progress() {
    if (has_sides()) sides.tally();
    const i64 broken = totals.stranded + (has_sides() ? sides.totals.broken : 0);
    if (!record.beaten_by(broken, totals.cost)) return;
    const i64 cost = totals.cost + (has_sides() ? sides.charges() : 0);
    if (!record.beaten_by(broken, cost)) return;
    record = {broken, cost};
    for (int k = lane(); k < solution_words(); k += kLanes) {
      if (has_sides()) {
        solution[k] = k < sides.totals.chosen_count ? sides.chosen[k] : -1;
      } else {
        solution[k] = cells[k].count == 1 ? cells[k].owner - 1 : -1;
      }
    }
  }

  // The sole owner of a random row, or -1 if nothing is chosen.
  INLINE int random_owner(u32 random) const {
    int row = below(random, job.rows);
    for (int tried = 0; tried < job.rows; ++tried, row = row + 1 < job.rows ? row + 1 : 0)
      if (cells[row].count == 1) return cells[row].owner - 1;
    return -1;
  }

  // One that covers nothing alone, as a side row may no longer need it; else a random one.
  INLINE int spare_column(u32 random) const {
    int spare = -1;
    for (int place = lane(); place < sides.totals.chosen_count; place += kLanes) {
      const int column = sides.chosen[place];
      if (column > spare && this->sole_row(column) < 0) spare = column;
    }
    spare = int(lane_max(spare));
    return spare >= 0 && random & 1 ? spare
                                    : sides.chosen[below(random, sides.totals.chosen_count)];
  }

  // With nothing to mend: let the weights relax so that cost counts again, and move on.
  INLINE void leave_solution(u32 key) {
    totals.work += kLeavingWorkPerRow * job.rows;
    if (has_sides()) sides.relax_weights(settings.decay);
    for (int row = lane(); row < job.rows; row += kLanes) {
      const i32 base = base_weight(row);
      cells[row].weight = base + i32(i64(cells[row].weight - base) * settings.decay >> 10);
    }
    this->refresh_all_gains();
    totals.ejected_count = 0;
    const u32 random = draw(key, kPurpose + 2);
    this->eject(has_sides() ? spare_column(random) : random_owner(random));
    if (has_sides()) note_progress();
  }

  // Ejects the best chosen column that offends, or inserts the best of a group that would help.
  INLINE void mend_side(int side, u32 key, i32 temperature, bool bans) {
    const int limit = sides.violated_limit(side);
    const int first = job.side_groups[limit], groups = job.side_groups[limit + 1] - first;
    const int group = job.rows + first + below(draw(key, kPurpose + 3), groups);
    totals.work += (groups ? job.row_works[group] : 0) + job.move_work;
    const i64 insertion =
        groups ? choose_column(*this, group, key, temperature, bans ? totals.ejected_count : 0)
               : kNoChoice;
    const i64 ejection =
        choose_ejection(*this, limit, key, temperature, bans ? sides.totals.newest : -1);
    sides.raise_weight(limit, settings.side_increment, settings.side_growth);
    totals.ejected_count = 0;
    if (insertion > ejection) {
      this->insert(choice_column(insertion));
    } else if (ejection != kNoChoice) {
      this->eject(choice_column(ejection));
    }
    note_progress();
  }

  INLINE int drawable_sides() const {
    return has_sides() && totals.open_count <= settings.most_open ? sides.totals.urgent : 0;
  }

  INLINE void move(u32 key, i32 temperature) {
    if (totals.open_count + drawable_sides() == 0) leave_solution(key);
    sync_lanes();
    if (has_sides() && totals.open_count + drawable_sides() == 0) return;
    const int rank = below(draw(key, kPurpose), totals.open_count + drawable_sides());
    // Barring the way back half of the time breaks two-cycles; longer bans measured much worse.
    const bool bans = draw(key, kPurpose + 1) & 1;
    if (has_sides() && rank >= totals.open_count)
      return mend_side(nth_bit(sides.urgent, rank - totals.open_count), key, temperature, bans);
    const int row = nth_bit(open, rank);
    ASSERT(row < job.rows && cells[row].count == 0);
    totals.work += job.row_works[row];
    const int column =
        choice_column(choose_column(*this, row, key, temperature, bans ? totals.ejected_count : 0));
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
  while (chain.totals.work < i64(job.move_to) * job.move_work)
    chain.move(draw(chain_key, chain.totals.moves++), temperature);
  sync_lanes();
  if (lane() != 0) return;
  *(FocusedTotals*)memory = chain.totals;
  if (chain.has_sides()) chain.sides.saved_totals() = chain.sides.totals;
  ((Record*)job.records)[index] = chain.record;
  publish(chain.record, job.first_chain + index, job.best);
}
