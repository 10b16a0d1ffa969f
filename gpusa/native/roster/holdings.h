// Rosters on the host, under the kernel's own statement of the rules.
#pragma once
#include "core/kernel_jobs.h"

namespace gpusa {
namespace kernel {
#include "roster/state.cuh"
}  // namespace kernel

using kernel::Pool;

// The seats of one person, in order of report.
class Holding {
 public:
  Holding(const Pool& pool, int person)
      : pool_(pool), person_(person), loads_(1), timeline_(pool.capacity + pool.most_fixed) {}

  // Adds a seat after the others, if the rules allow that.
  bool try_add(int seat);
  // The same with this taste, and so even if the seat is barred.
  bool try_add(int seat, int taste);
  void drop_last() { seats_.pop_back(), loads_.pop_back(); }
  const Indices& seats() const { return seats_; }
  // The points of the seats, less the person's regret.
  int64_t worth() const;

 private:
  const Pool& pool_;
  const int person_;
  Indices seats_;
  std::vector<kernel::Load> loads_;  // Of no seat, of the first, of the first two, and so on.
  Indices timeline_;
};

// Gives the barred taste to each seat that its person may not hold even alone.
void bar_illegal(const Pool& pool, uint16_t* tastes);

// Opens the seats that their holders may not keep. Returns the worth of all rosters, less the cost
// of the open seats.
int64_t make_legal(const Pool& pool, std::span<int32_t> holders);

struct Listing {
  Indices people, start = {0}, seats;
  std::vector<int64_t> worths;
};
// Every legal roster of every person. It is empty if there are more than `most`.
Listing list_rosters(const Pool& pool, size_t most, const Stop& stop);

}  // namespace gpusa
