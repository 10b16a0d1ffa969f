// A pack is the candidates that one lane scores at once. Here that is a single candidate;
// cpu/vector_pack.h gives the same operations for eight.
#pragma once
#include "common/types.cuh"

constexpr int kPackWidth = 1;
typedef i32 Pack;
typedef u32 BitPack;

struct CellPack {
  Pack weight, gain, owner, count;
};

INLINE Pack splat(i32 value) { return value; }
INLINE Pack load_pack(const i32* from) { return *from; }
INLINE Pack load_pack(const u16* from) { return *from; }
INLINE void store_pack(i32* to, Pack value) { *to = value; }
INLINE Pack gather(const i32* table, Pack index) { return table[index]; }
INLINE bool any_of(Pack holds) { return holds; }
INLINE i32 element(Pack pack, int) { return pack; }

INLINE CellPack gather_cells(const Cell* cells, const u16* rows) {
  const Cell cell = cells[*rows];
  return {cell.weight, cell.gain, cell.owner, cell.count};
}
