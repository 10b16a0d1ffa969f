#include "core/shipment.h"

namespace gpusa {

Shipment::Shipment(std::vector<Packet*> packets) : packets_(std::move(packets)) {
  for (const Packet* packet : packets_)
    for (const Packet::Array& array : packet->arrays_) ends_[array.use] += array.room();
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
}

template <class Visit>
void Shipment::for_each_array(Visit visit) const {
  std::array<size_t, 3> next = {0, inputs_end(), results_end()};
  for (size_t k = 0; k < packets_.size(); ++k)
    for (const Packet::Array& array : packets_[k]->arrays_)
      visit(k, array, next[array.use]), next[array.use] += array.room();
}

void Shipment::gather(uint8_t* bytes) const {
  for_each_array([&](size_t k, const Packet::Array& array, size_t place) {
    if (array.use != Packet::kScratch)
      std::copy_n(packets_[k]->pointer_of(array), array.bytes, (char*)bytes + place);
  });
}

void Shipment::scatter(const uint8_t* results) const {
  for_each_array([&](size_t k, const Packet::Array& array, size_t place) {
    if (array.use == Packet::kResult)
      std::copy_n((const char*)results + place - inputs_end(), array.bytes,
                  packets_[k]->pointer_of(array));
  });
}

std::vector<Shipment::Launch> Shipment::launches(uint64_t address, double most_work) const {
  std::vector<std::vector<Packet::JobBytes>> pieces;
  for (const Packet* packet : packets_) pieces.push_back(packet->jobs(most_work));
  for_each_array([&](size_t k, const Packet::Array& array, size_t place) {
    const uint64_t there = address + place;
    for (Packet::JobBytes& job : pieces[k]) std::memcpy(&job[array.field], &there, sizeof there);
  });
  std::vector<Launch> all;
  for (const std::vector<Packet::JobBytes>& own : pieces) {
    all.resize(std::max(all.size(), own.size()));
    for (size_t k = 0; k < own.size(); ++k)
      all[k].structs.insert(all[k].structs.end(), own[k].begin(), own[k].end()), ++all[k].jobs;
  }
  return all;
}

}  // namespace gpusa
