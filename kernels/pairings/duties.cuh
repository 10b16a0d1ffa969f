// The first level of heuristic pricing: a good duty for each first and last leg.
//
// A warp takes a tile and each thread one first leg. They all walk through the same later legs, so
// they never diverge. For each number of legs, a thread keeps one label that waits at each airport.
// One label cannot be best both by credit and by time, nor respect every limit at once, so this
// finds good duties and not always the best.
#pragma once
#include "pairings/job.cuh"

constexpr int kLabelWords = 3 * kTileLegs;
constexpr int kHalf = 1 << 16;

// A duty so far. Each whole number holds two of 16 bits.
struct DutyLabel {
  Reals value;
  Pack minutes;  // Ridden, and flown.
  Pack origin;   // The last leg of the band that it may wait for, and its own last as in a trail.

  INLINE static DutyLabel none() { return {splat(kNoWay), splat(0), splat(0)}; }
  INLINE static DutyLabel at(const i32* words) {
    return {load_pack((const f32*)words), load_pack(words + kTileLegs),
            load_pack(words + 2 * kTileLegs)};
  }
  INLINE void store(i32* words) const {
    store_pack((f32*)words, value), store_pack(words + kTileLegs, minutes);
    store_pack(words + 2 * kTileLegs, origin);
  }
  INLINE void take_if(Pack holds, const DutyLabel& other) {
    value = holds ? other.value : value, minutes = holds ? other.minutes : minutes;
    origin = holds ? other.origin : origin;
  }
};

// What one warp needs for a band of so many legs.
INLINE i64 duty_scratch_words(const Legs& legs, int band_legs) {
  return i64(legs.airports + band_legs) * legs.most_legs * kLabelWords;
}

struct DutySearch {
  const DutyJob job;  // Copies, which no store can alias.
  const Legs legs;
  const Band band;
  const int slot = lane() * kPackWidth;
  const Pack began, most_flying;
  i32* const waiting;  // By airport, and then by leg of the band: a label for each number of legs.
  i32* const landed;

  INLINE DutySearch(const DutyJob& job, int tile, i32* scratch)
      : job(job),
        legs(job.legs),
        band(legs, tile),
        began(load_constant(legs.departs + band.first + slot)),
        most_flying(load_constant(job.flying_limits + band.first + slot)),
        waiting(scratch + slot),
        landed(waiting + place(job.legs.airports, 0)) {}

  INLINE i64 place(int index, int k) const {
    return (i64(index) * legs.most_legs + k) * kLabelWords;
  }

  INLINE void feed(DutyLabel& best, int range, int k) const {
    for (int at = legs.feeder_start[range]; at < legs.feeder_start[range + 1]; ++at) {
      if (legs.feeders[at] < band.first) continue;
      DutyLabel fed = DutyLabel::at(landed + place(legs.feeders[at] - band.first, k));
      fed.value = fed.value + legs.feeder_fees[at];
      best.take_if(fed.value <= best.value, fed);
    }
  }

  // The best label of k + 1 legs that can go on with this leg.
  INLINE DutyLabel boarding(int leg, int k) const {
    i32* const here = waiting + place(legs.origins[leg], k);
    DutyLabel best = legs.earlier[leg] < band.first ? DutyLabel::none() : DutyLabel::at(here);
    best.value = best.origin < (leg - band.first) * kHalf ? splat(kNoWay) : best.value;
    feed(best, 2 * leg, k);
    best.store(here);
    feed(best, 2 * leg + 1, k);
    return best;
  }

  INLINE Reals credit_of(Pack minutes) const {
    return to_reals(minutes & (kHalf - 1)) + job.deadhead_share * to_reals(minutes >> 16);
  }

  INLINE void visit(int leg) const {
    const int most = job.longest_duty + 1, length = legs.arrives[leg] - legs.departs[leg];
    const int flying = length < most ? length : most, hop = 2 * (leg - band.first);
    const f32 flown = job.flown_values[leg], ridden = job.ridden_values[leg];
    const Pack most_before = flown < ridden ? most_flying - flying : splat(-1);
    const Pack lands = legs.arrives[leg] - began;
    const Reals least_pay =
        greater(job.duty_share * (to_reals(lands) + job.briefings), splat(job.guarantee));
    const int line = legs.line_last[leg] - band.first;
    const int waits = line < 0 ? 0 : line < kHalf / 2 ? line : kHalf / 2 - 1;

    DutyLabel best = DutyLabel::none();
    Reals best_score = splat(kNoWay);
    for (int k = 0; k < legs.most_legs; ++k) {
      DutyLabel label = DutyLabel::none();
      if (k == 0) {
        label.value = counting_from(band.first + slot) == leg ? splat(0.f) : label.value;
      } else {
        label = boarding(leg, k - 1);
        store_pack(job.trails + band.trail(legs, leg, k, slot), label.origin & (kHalf - 1));
      }
      const Pack exists = (label.value < kNoWay) & (lands < most);
      const Pack latest =
          load_constant(job.landing_limits + i64(k) * legs.padded + band.first + slot);
      const Pack rides = ((label.minutes & (kHalf - 1)) > most_before) | (lands > latest);
      label.value = exists ? label.value + (rides ? splat(ridden) : splat(flown)) : splat(kNoWay);
      label.minutes =
          exists ? label.minutes + (rides ? splat(flying * kHalf) : splat(flying)) : splat(0);
      label.origin = waits * kHalf + hop + (rides & 1);
      label.store(landed + place(leg - band.first, k));

      const Reals unpaid = greater(least_pay - credit_of(label.minutes), splat(0.f));
      const Reals score = label.value + job.credit_weight * unpaid;
      label.origin = 2 * k + (rides & 1);
      best.take_if(score < best_score, label), best_score = lesser(score, best_score);
    }
    const Reals credit = credit_of(best.minutes), fees = best.value - job.credit_weight * credit;
    store_pack(job.by_time + band.cell(leg, slot), fees);
    store_pack(job.by_credit + band.cell(leg, slot), fees + greater(credit, least_pay));
    store_pack(job.trails + band.trail(legs, leg, 0, slot), best.origin);
  }
};

INLINE void run_duties(const DutyJob& job, int block) {
  const int own = block * warps() + warp();
  for (int tile = job.legs.first_tile + own; block < job.blocks && tile < job.legs.end_tile;
       tile += job.blocks * warps()) {
    const DutySearch search(job, tile, job.scratch + i64(own) * job.scratch_words);
    ASSERT(duty_scratch_words(job.legs, search.band.end - search.band.first) <= job.scratch_words);
    for (int leg = search.band.first; leg < search.band.end; ++leg) search.visit(leg);
  }
}
