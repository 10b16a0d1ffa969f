// Types shared by every build. NVRTC has no <cstdint>.
#pragma once

typedef unsigned short u16;
typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;
typedef float f32;

// The emulated build checks these.
#ifndef ASSERT
#define ASSERT(condition)
#endif
#define PRAGMA(words) _Pragma(#words)
// For a short loop that is inlined in many places: unrolling it only costs registers.
#define ROLLED UNROLL(1)

// What a focused chain knows of one row. Sixteen bytes, so that scoring fetches it in one load.
struct alignas(16) Cell {
  i32 weight;  // The energy of leaving the row open.
  i32 gain;    // If one column covers the row: the energy that ejecting that column would add.
  i32 owner;   // XOR of (column + 1) over the covering columns: names a sole owner.
  i32 count;   // How many chosen columns cover the row.
};
