#include "tree/enumerate.h"

#include <array>

namespace gpusa {
namespace {

constexpr int kMostWords = 8;

template <int kWords>
struct Mask {
  std::array<uint64_t, kWords> words = {};

  void set(int bit) { words[bit / 64] |= 1ull << bit % 64; }
  bool has(int bit) const { return words[kWords > 1 ? bit / 64 : 0] >> bit % 64 & 1; }
  bool meets(const Mask& other) const {
    uint64_t common = 0;
    for (int w = 0; w < kWords; ++w) common |= words[w] & other.words[w];
    return common;
  }
  Mask without(Mask other) const {
    for (int w = 0; w < kWords; ++w) other.words[w] = words[w] & ~other.words[w];
    return other;
  }
  void include(const Mask& other) {
    for (int w = 0; w < kWords; ++w) words[w] |= other.words[w];
  }
  bool empty() const { return !meets(*this); }
  template <class Visit>
  void for_each(Visit visit) const {
    for (int w = 0; w < kWords; ++w)
      for (uint64_t bits = words[w]; bits; bits &= bits - 1) visit(w * 64 + std::countr_zero(bits));
  }
};

// A solution costs the bound plus its reduced costs, so those have a budget. Other rows only add
// to that, and are checked when a partition is complete.
template <int kWords>
class Search {
  struct Candidate {
    Mask<kWords> mask;
    double reduced;
    float share;    // The reduced cost per row, rounded down.
    Column column;  // -1 leaves a packing row unused.
  };

 public:
  Search(const Model& model, const Pricing& pricing, double cutoff, double step, int64_t work_limit,
         const Stop& stop)
      : model_(model),
        bound_(pricing.bound),
        cutoff_(cutoff),
        step_(step),
        work_limit_(work_limit),
        stop_(stop) {
    Mask<kWords> open;
    const auto add = [&](Mask<kWords> mask, int length, double reduced, Column column) {
      reduced = std::max(reduced, 0.0);
      if (bound_ + reduced > cutoff) return;
      stack_.push_back(
          {mask, reduced, float(std::min(reduced / length, 1e30) * (1 - 1e-6)), column});
    };
    for (Column j = 0; j < model.column_count(); ++j) {
      Mask<kWords> mask;
      int length = 0;
      for (Row i : model.rows_of(j))
        if (model.exclusive(i)) mask.set(i), ++length;
      add(mask, length, pricing.reduced[j], j);
    }
    for (Row i = 0; i < model.row_count(); ++i) {
      Mask<kWords> mask;
      mask.set(i);
      if (model.exclusive(i)) open.set(i);
      if (model.kinds[i] == kPacking) add(mask, 1, -pricing.duals[i], -1);
    }
    std::ranges::stable_sort(stack_, {}, &Candidate::reduced);
    result.complete = search(0, stack_.size(), open, 0);
  }

  Enumerated result;

 private:
  void record() {
    Indices columns;
    std::ranges::copy_if(path_, std::back_inserter(columns), [](Column j) { return j >= 0; });
    result.work += 4 * model_.row_count() + 50;
    const double cost = model_.cost_of(columns);
    if (cost > cutoff_ || !model_.is_solved_by(columns)) return;
    result.found = true, result.columns = columns;
    cutoff_ = cost - step_;
  }

  // The candidates in [from, to) lie within the open rows, in order of reduced cost.
  // False if the work ran out, or the solve has ended.
  bool search(size_t from, size_t to, const Mask<kWords>& open, double spent) {
    if (open.empty()) return record(), true;
    if (result.work > work_limit_ || stop_.requested()) return false;
    int counts[64 * kWords];
    float shares[64 * kWords];
    open.for_each([&](int i) { counts[i] = 0, shares[i] = INFINITY; });
    int64_t visits = 0;
    for (size_t k = from; k < to; ++k) {
      const float share = stack_[k].share;
      stack_[k].mask.for_each(
          [&](int i) { ++counts[i], shares[i] = std::min(shares[i], share), ++visits; });
    }
    int row = -1;
    double unavoidable = 0;
    open.for_each([&](int i) {
      unavoidable += shares[i], ++visits;
      if (row < 0 || counts[i] < counts[row]) row = i;
    });
    result.work += 3 * visits + 10 * (to - from);
    if (bound_ + spent + unavoidable > cutoff_) return true;

    if (stack_.size() < 2 * to - from + 1) stack_.resize(2 * to - from + 1);
    for (size_t k = from; k < to; ++k) {
      if (!stack_[k].mask.has(row)) continue;
      const Candidate chosen = stack_[k];
      const double budget = cutoff_ - bound_ - spent - chosen.reduced;
      if (budget < 0) break;
      double rest = unavoidable;
      chosen.mask.for_each([&](int i) { rest -= shares[i]; });
      if (rest > budget + 1e-12 * unavoidable) continue;
      size_t end = to, next = from;
      Mask<kWords> covered;
      for (; next < to && stack_[next].reduced <= budget; ++next) {
        if (stack_[next].mask.meets(chosen.mask)) continue;
        covered.include(stack_[next].mask);
        stack_[end++] = stack_[next];
      }
      result.work += (1 + kWords) * (next - from) + 4 * (end - to) + 40;
      const Mask<kWords> left = open.without(chosen.mask);
      if (!left.without(covered).empty()) continue;
      path_.push_back(chosen.column);
      if (!search(to, end, left, spent + chosen.reduced)) return false;
      path_.pop_back();
    }
    return true;
  }

  const Model& model_;
  const double bound_;
  double cutoff_;
  const double step_;
  const int64_t work_limit_;
  const Stop& stop_;
  std::vector<Candidate> stack_;
  Indices path_;
};

}  // namespace

bool can_enumerate(const Model& model) {
  const bool is_covering = 4 * std::ranges::count(model.kinds, kCover) > model.row_count();
  if (model.row_count() > 64 * kMostWords || is_covering) return false;
  for (Column j = 0; j < model.column_count(); ++j)
    if (std::ranges::none_of(model.rows_of(j), [&](Row i) { return model.exclusive(i); }))
      return false;
  return true;
}

Enumerated enumerate(const Model& model, const Pricing& pricing, double cutoff, double step,
                     int64_t work_limit, const Stop& stop) {
  if (model.row_count() <= 64)
    return Search<1>(model, pricing, cutoff, step, work_limit, stop).result;
  if (model.row_count() <= 128)
    return Search<2>(model, pricing, cutoff, step, work_limit, stop).result;
  if (model.row_count() <= 256)
    return Search<4>(model, pricing, cutoff, step, work_limit, stop).result;
  return Search<kMostWords>(model, pricing, cutoff, step, work_limit, stop).result;
}

}  // namespace gpusa
