// The operations of common/scalar_pack.cuh on sixteen values at once, with AVX-512, as far as the
// kernels that gain from that width need them.
#pragma once
#include "common/types.cuh"

constexpr int kPackWidth = 16;
typedef i32 Pack __attribute__((vector_size(64)));
typedef u32 BitPack __attribute__((vector_size(64)));
typedef f32 Reals __attribute__((vector_size(64)));

INLINE Pack splat(i32 value) { return Pack(_mm512_set1_epi32(value)); }
INLINE Reals splat(f32 value) { return _mm512_set1_ps(value); }
INLINE Pack load_pack(const i32* from) { return Pack(_mm512_loadu_si512(from)); }
INLINE Reals load_pack(const f32* from) { return _mm512_loadu_ps(from); }
INLINE Reals load_constant(const f32* from) { return load_pack(from); }
INLINE void store_pack(i32* to, Pack value) { _mm512_storeu_si512(to, __m512i(value)); }
INLINE void store_pack(f32* to, Reals value) { _mm512_storeu_ps(to, value); }
INLINE Reals to_reals(Pack whole) { return _mm512_cvtepi32_ps(__m512i(whole)); }
INLINE Pack to_whole(Reals value) { return Pack(_mm512_cvttps_epi32(value)); }
INLINE Pack counting_from(i32 first) {
  return first + Pack{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
}
INLINE i32 sum_of(Pack pack) { return _mm512_reduce_add_epi32(__m512i(pack)); }
INLINE Reals greater(Reals a, Reals b) { return _mm512_max_ps(a, b); }
INLINE Reals lesser(Reals a, Reals b) { return _mm512_min_ps(a, b); }
INLINE Reals fused(Reals a, Reals b, Reals c) { return _mm512_fmadd_ps(a, b, c); }
INLINE Reals square_root(Reals value) { return _mm512_sqrt_ps(value); }
INLINE Pack bits_in(Reals value) { return Pack(value); }
INLINE Reals float_in(Pack bits) { return Reals(bits); }
INLINE bool any_above(Reals values, f32 limit) {
  return _mm512_cmp_ps_mask(values, splat(limit), _CMP_GT_OQ);
}
INLINE void add_pack(i32* sums, Pack terms) {
  store_pack(sums, Pack(BitPack(load_pack(sums)) + BitPack(terms)));
}
INLINE u32 bits_of(Pack holds) { return _mm512_movepi32_mask(__m512i(holds)); }
INLINE i32 element(Pack pack, int index) { return pack[index]; }
INLINE f32 element(Reals pack, int index) { return pack[index]; }
INLINE void set_element(Reals& pack, int index, f32 value) { pack[index] = value; }

// Single loads: with the gather instruction, a dive measured a third slower.
INLINE Reals gather(const f32* table, const i32* at) {
  Reals values = {};
  for (int k = 0; k < kPackWidth; ++k) values[k] = table[at[k]];
  return values;
}

INLINE Reals gather(const f32* table, const u16* at) {
  const auto eight = [&](const u32* pairs) {  // Each load takes two indices.
    const u32 a = pairs[0], b = pairs[1], c = pairs[2], d = pairs[3];
    return __m256{table[u16(a)], table[a >> 16], table[u16(b)], table[b >> 16],
                  table[u16(c)], table[c >> 16], table[u16(d)], table[d >> 16]};
  };
  return _mm512_insertf32x8(_mm512_castps256_ps512(eight((const u32*)at)),
                            eight((const u32*)at + 4), 1);
}
