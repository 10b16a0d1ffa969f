// The operations of common/scalar_pack.cuh on eight candidates at once, with AVX2.
#pragma once
#include "common/types.cuh"

constexpr int kPackWidth = 8;
typedef i32 Pack __attribute__((vector_size(32)));
typedef u32 BitPack __attribute__((vector_size(32)));
typedef f32 Reals __attribute__((vector_size(32)));

struct CellPack {
  Pack weight, gain, owner, count;
};

INLINE Pack splat(i32 value) { return Pack(_mm256_set1_epi32(value)); }
INLINE Reals splat(f32 value) { return _mm256_set1_ps(value); }
INLINE Pack load_pack(const i32* from) { return Pack(_mm256_loadu_si256((const __m256i*)from)); }
INLINE Reals load_pack(const f32* from) { return _mm256_loadu_ps(from); }
INLINE Pack load_constant(const i32* from) { return load_pack(from); }
INLINE Pack load_constant(const u16* from) {
  return Pack(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i*)from)));
}
INLINE Reals load_constant(const f32* from) { return load_pack(from); }
INLINE void store_pack(i32* to, Pack value) { _mm256_storeu_si256((__m256i*)to, __m256i(value)); }
INLINE void store_pack(u16* to, Pack value) {
  const __m256i both = __m256i(value);
  _mm_storeu_si128((__m128i*)to, _mm_packus_epi32(_mm256_castsi256_si128(both),
                                                  _mm256_extracti128_si256(both, 1)));
}
INLINE void store_pack(f32* to, Reals value) { _mm256_storeu_ps(to, value); }
INLINE Reals to_reals(Pack whole) { return _mm256_cvtepi32_ps(__m256i(whole)); }
INLINE Pack to_whole(Reals value) { return Pack(_mm256_cvttps_epi32(value)); }
INLINE Pack counting_from(i32 first) { return first + Pack{0, 1, 2, 3, 4, 5, 6, 7}; }
INLINE i32 least_of(Pack pack) {
  const __m256i both = __m256i(pack);
  __m128i least = _mm_min_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
  least = _mm_min_epi32(least, _mm_shuffle_epi32(least, 0b01001110));
  return _mm_cvtsi128_si32(_mm_min_epi32(least, _mm_shuffle_epi32(least, 0b10110001)));
}
INLINE i32 sum_of(Pack pack) {
  const __m256i both = __m256i(pack);
  __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
  sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b01001110));
  return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b10110001)));
}
INLINE Reals greater(Reals a, Reals b) { return _mm256_max_ps(a, b); }
INLINE Reals lesser(Reals a, Reals b) { return _mm256_min_ps(a, b); }
INLINE Reals fused(Reals a, Reals b, Reals c) { return _mm256_fmadd_ps(a, b, c); }
INLINE Reals square_root(Reals value) { return _mm256_sqrt_ps(value); }
INLINE Pack bits_in(Reals value) { return Pack(value); }
INLINE Reals float_in(Pack bits) { return Reals(bits); }
INLINE bool any_above(Reals values, f32 limit) {
  return _mm256_movemask_ps(__m256(values > limit));
}
INLINE void add_pack(i32* sums, Pack terms) {
  store_pack(sums, Pack(BitPack(load_pack(sums)) + BitPack(terms)));
}
INLINE bool any_of(Pack holds) { return _mm256_movemask_epi8(__m256i(holds)); }
INLINE u32 bits_of(Pack holds) { return _mm256_movemask_ps(__m256(holds)); }
INLINE i32 element(Pack pack, int index) { return pack[index]; }
INLINE f32 element(Reals pack, int index) { return pack[index]; }
template <class Vector, class T>
INLINE void set_element(Vector& pack, int index, T value) {
  pack[index] = value;
}

// Single loads: where Intel's microcode guards it, the gather instruction takes three times as
// long.
INLINE Pack look_up(const i32* table, Pack at) {
  return Pack{table[at[0]], table[at[1]], table[at[2]], table[at[3]],
              table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

INLINE Reals gather(const f32* table, const i32* at) {
  return Reals{table[at[0]], table[at[1]], table[at[2]], table[at[3]],
               table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

INLINE Reals gather(const f32* table, const u16* at) {
  const u32* pairs = (const u32*)at;  // Loads are what limits the loop, so each takes two indices.
  const u32 a = pairs[0], b = pairs[1], c = pairs[2], d = pairs[3];
  return Reals{table[u16(a)], table[a >> 16], table[u16(b)], table[b >> 16],
               table[u16(c)], table[c >> 16], table[u16(d)], table[d >> 16]};
}

// Eight whole cells and a transpose cost less than one gather instruction per field.
INLINE CellPack gather_cells(const Cell* cells, const u16* rows) {
  const auto pair = [&](int k) {
    return _mm256_loadu2_m128i((const __m128i*)(cells + rows[k + 4]),
                               (const __m128i*)(cells + rows[k]));
  };
  const __m256i a = pair(0), b = pair(1), c = pair(2), d = pair(3);
  const __m256i front_ab = _mm256_unpacklo_epi32(a, b), front_cd = _mm256_unpacklo_epi32(c, d);
  const __m256i back_ab = _mm256_unpackhi_epi32(a, b), back_cd = _mm256_unpackhi_epi32(c, d);
  return {Pack(_mm256_unpacklo_epi64(front_ab, front_cd)),
          Pack(_mm256_unpackhi_epi64(front_ab, front_cd)),
          Pack(_mm256_unpacklo_epi64(back_ab, back_cd)),
          Pack(_mm256_unpackhi_epi64(back_ab, back_cd))};
}
