// Packets that travel to a GPU together: in one upload, shared launches and one download.
#pragma once
#include "core/packet.h"

namespace gpusa {

class Shipment {
 public:
  // The structs of one launch, end to end, and their number.
  struct Launch {
    Packet::JobBytes structs;
    int jobs = 0;
  };

  // All are for one kernel, and must outlive the shipment.
  explicit Shipment(std::vector<Packet*> packets);

  // On the device lie all inputs, then all results, and then all scratch memory.
  size_t inputs_end() const { return ends_[Packet::kInput]; }
  size_t results_end() const { return ends_[Packet::kResult]; }
  size_t device_bytes() const { return ends_[Packet::kScratch]; }

  // Fills `results_end` bytes.
  void gather(uint8_t* bytes) const;
  // Takes the bytes from `inputs_end` to `results_end`.
  void scatter(const uint8_t* results) const;
  // To be made one after another, on a copy at this address. Chains are cut into launches of at
  // most so much work.
  std::vector<Launch> launches(uint64_t address, double most_work) const;

 private:
  // Calls `visit(packet's number, array, its place on the device)`.
  template <class Visit>
  void for_each_array(Visit visit) const;

  const std::vector<Packet*> packets_;
  std::array<size_t, 3> ends_ = {};
};

}  // namespace gpusa
