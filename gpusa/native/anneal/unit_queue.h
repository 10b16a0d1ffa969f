// Shares a job's chains or blocks among the threads that call `run`.
#pragma once
#include <deque>
#include <mutex>

#include "cpu/builds.h"
#include "core/support.h"

namespace gpusa {

// Chains differ in speed. Cut into slices that take turns, a few of them still end together.
class UnitQueue {
 public:
  UnitQueue(KernelStep step, std::vector<char> job, int chains, int slices)
      : step_(step), job_(std::move(job)), slices_(slices) {
    for (int chain = 0; chain < chains; ++chain) waiting_.push_back({chain, 0});
  }

  // Returns the processor time that this thread spent on it.
  double run(const Stop& stop) {
    const double before = thread_seconds();
    std::unique_lock lock(mutex_);
    while (!waiting_.empty() && !stop.reached()) {
      const auto [chain, slice] = waiting_.front();
      waiting_.pop_front();
      lock.unlock();
      step_(job_.data(), chain, slice, slices_);
      lock.lock();
      if (slice + 1 < slices_) waiting_.push_back({chain, slice + 1});
    }
    lock.unlock();
    return thread_seconds() - before;
  }

 private:
  const KernelStep step_;
  const std::vector<char> job_;
  const int slices_;
  std::mutex mutex_;
  std::deque<std::pair<int, int>> waiting_;  // Each chain's next slice.
};

}  // namespace gpusa
