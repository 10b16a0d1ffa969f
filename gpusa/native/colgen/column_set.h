// A set of generated columns.
#pragma once
#include "core/model.h"

namespace gpusa {

struct ColumnSet {
  Reals costs, values;
  std::vector<int64_t> start = {0}, path_start = {0};
  Indices rows;
  Indices paths;               // For each column, whatever its generator needs to describe it.
  std::vector<uint64_t> keys;  // Equal for equal columns.

  Column size() const { return Column(costs.size()); }
  std::span<const Row> rows_of(Column j) const {
    return {rows.data() + start[j], size_t(start[j + 1] - start[j])};
  }
  double reduced_cost(Column j, const Reals& duals) const;
  Reals activity(Row row_count) const;

  void append(const ColumnSet& from, Column j);
  void drop_last();
  template <class Holds>
  ColumnSet where(Holds holds) const {
    ColumnSet chosen;
    for (Column j = 0; j < size(); ++j)
      if (holds(j)) chosen.append(*this, j);
    return chosen;
  }
  // Appends those of the others that are new, up to `most` in all.
  void join(const ColumnSet& others, Column most = INT32_MAX);
  // As the columns of a model that has the rows, and no columns yet.
  Model in_model(Model model) const;
};

// Keys by open addressing. It never holds more than it was made for.
class KeySet {
 public:
  explicit KeySet(size_t most) : slots_(std::bit_ceil(2 * most + 2)) {}
  explicit KeySet(const ColumnSet& columns, size_t more = 0) : KeySet(columns.size() + more) {
    for (uint64_t key : columns.keys) insert(key);
  }
  bool contains(uint64_t key) const { return slots_[place_of(hashed(key))] != 0; }
  // Returns whether it is new.
  bool insert(uint64_t key) { return !std::exchange(slots_[place_of(hashed(key))], hashed(key)); }

 private:
  // Zero marks an empty slot, and is no likely result.
  static uint64_t hashed(uint64_t key) { return scramble(key + 0x9e3779b97f4a7c15ull); }
  size_t place_of(uint64_t hash) const {
    size_t place = hash & (slots_.size() - 1);
    while (slots_[place] && slots_[place] != hash) place = (place + 1) & (slots_.size() - 1);
    return place;
  }
  std::vector<uint64_t> slots_;
};

}  // namespace gpusa
