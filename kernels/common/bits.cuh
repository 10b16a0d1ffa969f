// Bit sets.
#pragma once
#include "common/types.cuh"

INLINE int words_for(int bits) { return (bits + 31) / 32; }
template <class Words>
INLINE bool has_bit(Words words, int bit) {
  return words[u32(bit) / 32] >> (bit & 31) & 1;
}
INLINE void toggle_bit(u32* words, int bit) { toggle_bits(words + bit / 32, 1u << (bit % 32)); }
INLINE void set_bit(u32* words, int bit) { set_bits(words + u32(bit) / 32, 1u << (bit & 31)); }

// The position of the set bit with `rank` set bits below it.
INLINE int nth_bit(const u32* words, int rank) {
  int index = 0;
  for (; count_bits(words[index]) <= rank; ++index) rank -= count_bits(words[index]);
  u32 word = words[index];
  for (; rank; --rank) word &= word - 1;
  return index * 32 + lowest_bit(word);
}
