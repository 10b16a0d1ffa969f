// What the two kernels of heuristic pricing are told. gpusa/crew/pairing/pricing/band.py lays it
// out.
//
// Legs are numbered in order of departure. A tile is as many of them as a warp or a vector takes at
// once. A duty that begins in a tile ends within a band of the following legs. The band has a cell
// for each first and last leg, with a tile's first legs adjacent, so that both kernels stream it.
#pragma once
#include "common/constant.cuh"

constexpr int kTileLegs = kLanes * kPackWidth;
// The value of what does not exist. Adding a cost leaves it as it is.
constexpr f32 kNoWay = 1e30f;

// By leg, padded to whole tiles. Times are whole minutes.
struct Legs {
  Constant<i32> departs;
  Constant<i32> arrives;
  Constant<i32> origins;
  Constant<i32> destinations;
  Constant<i32> earlier;  // The departure before it from its origin, or -1.
  Constant<i32> airport_start;
  Constant<i32> departures;  // Each airport's in turn.
  // A crew that lands waits in line, from one departure to a last one, or boards some directly.
  // Each leg has two ranges of feeders: those whose line begins with it, and the direct ones.
  Constant<i32> line_last;
  Constant<i32> feeder_start;
  Constant<i32> feeders;
  Constant<f32> feeder_fees;
  // A longer duty may need a longer rest. So each last leg has 2^`ending_bits` endings, each for
  // the duties from a range of first legs, with the first departure after their rest, or `padded`.
  Constant<i32> ending_from;
  Constant<i32> ending_to;
  Constant<i32> after_rest;
  Constant<i32> band_start;  // By tile: the last legs of all tiles before it.
  i32 ending_bits;
  i32 airports;
  i32 padded;
  i32 first_tile;  // Duties begin in these tiles only.
  i32 end_tile;
  i32 most_legs;  // The most legs in a duty.
};

struct DutyJob {
  Legs legs;
  // What a leg adds to a duty's value: its fees less its dual, and `credit_weight` times its
  // credit.
  Constant<f32> flown_values;
  Constant<f32> ridden_values;
  // By first leg: the most flying, and by when its first, second, ... leg must land to be flown.
  Constant<i32> flying_limits;
  Constant<i32> landing_limits;
  // By cell: the reduced cost of its duty if the pairing is paid by credit, and if by time away.
  f32* by_credit;
  f32* by_time;
  // `most_legs` for each cell. The first is twice the duty's legs less one, plus one if the last is
  // ridden. Number k names the leg before it in a duty of k + 1 legs, likewise, from the tile's
  // first.
  u16* trails;
  i32* scratch;
  f32 credit_weight;
  f32 deadhead_share;
  f32 guarantee;
  f32 duty_share;
  f32 briefings;      // What a duty has beyond its first departure and last arrival.
  i32 longest_duty;   // Between those.
  i32 scratch_words;  // The scratch memory of one warp.
  i32 blocks;
};

struct PairingJob {
  Legs legs;
  Constant<f32> by_credit;
  Constant<f32> by_time;
  Constant<u16> trails;
  // By first leg: what a duty costs besides, as a pairing's first and after a rest.
  Constant<f32> first_fees;
  Constant<f32> rested_fees;
  i64* scratch;
  i32* arrivals;  // For the barrier of a team of blocks.
  // Two pairings for each leg, of `most_duties` x `most_legs` hops each, in no order, padded with
  // -1.
  i32* hops;
  f32 away_share;
  f32 briefings;  // What the time away has beyond its first departure and last arrival.
  // Labels are ranked by their completion bound plus this share of what they would cost more if
  // paid by time.
  f32 time_weight;
  f32 units;  // Reduced costs are compared as whole multiples of one over this.
  i32 longest_pairing;
  i32 longest_break;
  i32 patience;  // Ways home wait for up to this long beyond a rest, and for some up to twice that.
  i32 most_duties;
  i32 base;
};

// A tile's part of the band.
struct Band {
  int first, end;  // The range of legs that a duty from this tile may end with.
  i64 offset;

  INLINE Band(const Legs& legs, int tile)
      : first(tile * kTileLegs),
        end(first + legs.band_start[tile + 1] - legs.band_start[tile]),
        offset(i64(legs.band_start[tile]) - legs.band_start[legs.first_tile] - first) {}

  INLINE i64 cell(int last, int slot) const { return (offset + last) * kTileLegs + slot; }
  INLINE i64 trail(const Legs& legs, int last, int k, int slot) const {
    return ((offset + last) * legs.most_legs + k) * kTileLegs + slot;
  }
};
