#pragma once
#include "common/types.cuh"

// An array that no kernel of the launch writes, so a GPU may read it through its read-only cache.
template <class T>
struct Constant {
  const T* data;
  INLINE T operator[](i64 index) const { return read_only(data + index); }
  INLINE const T* operator+(i64 offset) const { return data + offset; }
};
