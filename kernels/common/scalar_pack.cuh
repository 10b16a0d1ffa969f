// A pack is the candidates that one lane scores at once. Here that is a single candidate;
// cpu/vector_pack.h gives the same operations for eight.
#pragma once
#include "common/types.cuh"

constexpr int kPackWidth = 1;
typedef i32 Pack;
typedef u32 BitPack;
typedef f32 Reals;

struct CellPack {
  Pack weight, gain, owner, count;
};

INLINE Pack splat(i32 value) { return value; }
INLINE Reals splat(f32 value) { return value; }
INLINE Pack load_pack(const i32* from) { return *from; }
INLINE Reals load_pack(const f32* from) { return *from; }
INLINE Pack load_constant(const i32* from) { return read_only(from); }
INLINE Pack load_constant(const u16* from) { return read_only(from); }
INLINE Reals load_constant(const f32* from) { return read_only(from); }
INLINE void store_pack(i32* to, Pack value) { *to = value; }
INLINE void store_pack(u16* to, Pack value) { *to = u16(value); }
INLINE void store_pack(f32* to, Reals value) { *to = value; }
INLINE Reals to_reals(Pack whole) { return f32(whole); }
INLINE Pack counting_from(i32 first) { return first; }
INLINE i32 sum_of(Pack pack) { return pack; }
INLINE i32 least_of(Pack pack) { return pack; }
INLINE bool any_of(Pack holds) { return holds; }
INLINE bool any_above(Reals values, f32 limit) { return values > limit; }
INLINE void add_pack(i32* sums, Pack terms) { add_in_block((u32*)sums, u32(terms)); }
INLINE u32 bits_of(bool holds) { return holds; }
INLINE i32 element(Pack pack, int) { return pack; }
INLINE f32 element(Reals pack, int) { return pack; }
template <class T>
INLINE void set_element(T& pack, int, T value) {
  pack = value;
}
INLINE Pack look_up(const i32* table, Pack index) { return read_only(table + index); }

template <class Index>
INLINE Reals gather(const f32* table, const Index* indices) {
  return table[read_only(indices)];
}

INLINE CellPack gather_cells(const Cell* cells, const u16* rows) {
  const Cell cell = cells[read_only(rows)];
  return {cell.weight, cell.gain, cell.owner, cell.count};
}
