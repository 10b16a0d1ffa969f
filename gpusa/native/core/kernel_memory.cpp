// Tells the host how the kernels divide their memory, by asking the kernels' own structs.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>

#include "core/binding_support.h"
#include "core/kernel_jobs.h"

namespace gpusa {
namespace kernel {
#include "flip/state.cuh"
#include "pairings/duties.cuh"
#include "pairings/forward.cuh"
}  // namespace kernel

namespace {

using namespace kernel;

int64_t flip_state_words(int rows, int columns) {
  const i32 setting = 0;
  FlipTotals totals = {};
  FlipJob job = {};
  job.rows = rows, job.columns = columns, job.settings = {&setting};
  return FlipState(job, 0, (i32*)&totals).end() - (i32*)&totals;
}

int64_t duty_words(int airports, int most_legs, int widest_band, int tile_width) {
  Legs legs = {};
  legs.airports = airports, legs.most_legs = most_legs;
  return duty_scratch_words(legs, widest_band) * tile_width;
}

int64_t pairing_words(int padded_legs, int ending_bits, int most_duties) {
  const i32 band_start[2] = {};
  i64 first;
  PairingJob job = {};
  job.legs.padded = padded_legs, job.legs.ending_bits = ending_bits, job.most_duties = most_duties;
  job.legs.band_start = {band_start}, job.legs.end_tile = 1, job.scratch = &first;
  return Outward(job).scratch_end() - &first;
}

// By name: where each array begins and ends in its buffer, counted in that buffer's items.
using Spans = std::map<std::string, std::pair<int64_t, int64_t>>;

Spans sift_spans(int rows, int tiles, int capacity) {
  i64 first;
  SiftJob job = {.rows = rows, .capacity = capacity};
  job.columns.tiles = tiles, job.slots = &first;
  job.reals = (f32*)&first, job.state = job.integers = (i32*)&first;
  const SiftMemory at = {job};
  const auto span = [&]<class T>(const T* begin, const void* end) {
    return std::pair<int64_t, int64_t>(begin - (T*)&first, (const T*)end - (T*)&first);
  };
  const auto of_round = [&](auto array) {
    return span(at.of_round(array), at.of_round(decltype(array)(array + 1)));
  };
  return {{"state", span(job.state, at.state_end())},
          {"by_row", span(at.lower(), at.taken())},
          {"sides", span(at.lower(), at.duals())},
          {"duals", span(at.duals(), at.priced_duals())},
          {"priced_duals", span(at.priced_duals(), at.radii())},
          {"radii", span(at.radii(), at.taken())},
          {"taken", span(at.taken(), at.barred())},
          {"barred", span(at.barred(), at.positions())},
          {"positions", span(at.positions(), at.primal())},
          {"primal", span(at.primal(), at.reduced())},
          {"reduced", span(at.reduced(), at.state_end())},
          {"round.lower", of_round(at.kLower)},
          {"round.upper", of_round(at.kUpper)},
          {"round.least_duals", of_round(at.kLeastDuals)},
          {"round.most_duals", of_round(at.kMostDuals)},
          {"round.duals", of_round(at.kDuals)},
          {"round.activity", of_round(at.kActivity)},
          {"round.primal", of_round(at.kPrimal)},
          {"round.reduced", of_round(at.kReduced)},
          {"round.costs", of_round(at.kCosts)},
          {"round.scratch", span(at.of_round(at.kColumnArrays), at.reals_end())},
          {"negative", span(at.negative(), at.slots())},
          {"slots", span(at.slots(), at.slots_end())},
          {"arrivals", span(at.arrivals(), at.arrivals() + 1)},
          {"picks", span(at.picks(), at.working_start())},
          {"working_start", span(at.working_start(), at.working_side_start())},
          {"working_side_start", span(at.working_side_start(), at.keys())},
          {"integers", span(job.integers, at.integers_end())}};
}

}  // namespace

int64_t focused_state_words(int rows, int exclusive_rows, int sides, int depth, int tile_width) {
  const FocusedJob job = {
      .rows = rows, .exclusive_rows = exclusive_rows, .sides = sides, .depth = depth};
  // The constructor reads the totals, which lie before and after the cells.
  Indices memory((sizeof(FocusedTotals) + sizeof(Cell) * (rows + 1) + sizeof(SideTotals)) / 4);
  return FocusedState<true>(job, memory.data()).end(tile_width) - memory.data();
}

void bind_kernel_memory(nb::module_& module) {
  module.def("focused_state_words", &focused_state_words);
  module.def("flip_state_words", &flip_state_words);
  module.def("duty_words", &duty_words);
  module.def("pairing_words", &pairing_words);
  module.def("sift_spans", &sift_spans);
}

}  // namespace gpusa
