// Small things that all host code uses.
#pragma once
#include <algorithm>
#include <atomic>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <ctime>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

// Compiles a function for AVX2 as well, chosen when the library loads. Fused multiply-add is off
// and sums have a fixed order, so every version returns the same bits.
#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

namespace gpusa {

using Row = int32_t;
using Column = int32_t;
using Reals = std::vector<double>;
using Floats = std::vector<float>;
using Indices = std::vector<int32_t>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));
typedef float Octet __attribute__((vector_size(32), aligned(4), may_alias));
inline size_t padded_to_quads(size_t count) { return (count + 3) / 4 * 4; }

inline double seconds_now() {
  using namespace std::chrono;
  return duration<double>(steady_clock::now().time_since_epoch()).count();
}

// This thread's processor time. Reading it takes a system call.
inline double thread_seconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

inline uint64_t scramble(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ull;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebull;
  return x ^ (x >> 31);
}

// The same numbers on every machine, which the standard distributions do not promise.
struct Random {
  uint64_t state;
  double real() { return (scramble(state += 0x9e3779b97f4a7c15ull) >> 11) * 0x1p-53; }
  double between(double low, double high) { return low + (high - low) * real(); }
  size_t below(size_t count) { return size_t(real() * count); }
  template <class List>
  int32_t pick(const List& list) {
    return list[below(list.size())];
  }
};

// A sum that keeps what rounding takes from it, so that huge terms can cancel beside small ones.
class CarefulSum {
 public:
  void add(double term) {
    const double sum = rounded_ + term, taken = sum - rounded_;
    lost_ += (rounded_ - (sum - taken)) + (term - taken);
    rounded_ = sum;
  }
  double value() const { return rounded_ + lost_; }

 private:
  double rounded_ = 0, lost_ = 0;
};

// The deadline and the Ctrl-C flag of one solve. Every long loop polls it. That of a nested solve
// is also reached when the outer one is.
class Stop {
 public:
  explicit Stop(double seconds) : deadline_(seconds_now() + seconds) {}
  Stop(double seconds, const Stop& outer)
      : deadline_(std::min(seconds_now() + seconds, outer.deadline_)), outer_(&outer) {}
  void request() { requested_ = true; }
  bool requested() const { return requested_ || (outer_ && outer_->requested()); }
  double seconds_left() const { return deadline_ - seconds_now(); }
  bool reached() const { return requested() || seconds_left() <= 0; }

 private:
  const double deadline_;
  const Stop* const outer_ = nullptr;
  std::atomic<bool> requested_ = false;
};

}  // namespace gpusa
