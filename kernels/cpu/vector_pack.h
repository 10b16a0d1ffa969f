// The operations of common/scalar_pack.cuh on eight candidates at once, with AVX2.
#pragma once
#include "common/types.cuh"

constexpr int kPackWidth = 8;
typedef i32 Pack __attribute__((vector_size(32)));
typedef u32 BitPack __attribute__((vector_size(32)));

struct CellPack {
  Pack weight, gain, owner, count;
};

INLINE Pack splat(i32 value) { return Pack(_mm256_set1_epi32(value)); }
INLINE Pack load_pack(const i32* from) { return Pack(_mm256_loadu_si256((const __m256i*)from)); }
INLINE Pack load_pack(const u16* from) {
  return Pack(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i*)from)));
}
INLINE void store_pack(i32* to, Pack value) { _mm256_storeu_si256((__m256i*)to, __m256i(value)); }
INLINE Pack gather(const i32* table, Pack index) {
  return Pack(_mm256_i32gather_epi32(table, __m256i(index), 4));
}
INLINE bool any_of(Pack holds) { return _mm256_movemask_epi8(__m256i(holds)); }
INLINE i32 element(Pack pack, int index) { return pack[index]; }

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
