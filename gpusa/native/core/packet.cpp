#include "core/packet.h"

namespace gpusa {
namespace {

// Each array begins on a cache line, which also suits a GPU's loads.
constexpr size_t kAlignment = 128;

size_t aligned(size_t bytes) { return (bytes + kAlignment - 1) / kAlignment * kAlignment; }

}  // namespace

// Scratch memory on the host. It is reused, as fresh pages would cost a tenth of a small job.
struct Packet::Scratch {
  struct alignas(kAlignment) Line {
    char bytes[kAlignment];
  };
  std::unique_ptr<Line[]> lines;
  size_t bytes = 0;

  static Scratch* borrow(size_t bytes) {
    Scratch* scratch = nullptr;
    if (const std::lock_guard lock(mutex); !idle.empty()) scratch = idle.back(), idle.pop_back();
    std::unique_ptr<Scratch> own(scratch ? scratch : new Scratch);
    if (own->bytes < bytes) own->lines.reset(new Line[bytes / kAlignment]), own->bytes = bytes;
    return own.release();
  }
  void give_back() {
    const std::lock_guard lock(mutex);
    idle.push_back(this);
  }

  static inline std::mutex mutex;
  static inline std::vector<Scratch*>& idle = *new std::vector<Scratch*>;
};

Packet::~Packet() {
  if (scratch_) scratch_->give_back();
}

void Packet::declare(const void* field, size_t bytes, Use use) {
  const Array array = {size_t(static_cast<const char*>(field) - job_), bytes, use};
  arrays_.insert(std::ranges::upper_bound(arrays_, use, {}, &Array::use), array);
}

size_t Packet::end_of(Use use) const {
  size_t end = 0;
  for (const Array& array : arrays_) end += array.use <= use ? aligned(array.bytes) : 0;
  return end;
}

template <class Visit>
void Packet::for_each_array(Visit visit) const {
  size_t place = 0;
  for (const Array& array : arrays_) visit(array, place), place += aligned(array.bytes);
}

double Packet::run(const KernelBuild& build, double seconds) {
  std::call_once(is_ready_, [&] {
    const size_t first = results_end();
    scratch_ = Scratch::borrow(device_bytes() - first + kAlignment);
    for_each_array([&](const Array& array, size_t place) {
      if (array.use == kScratch) pointer_of(array) = (char*)scratch_->lines.get() + place - first;
    });
    running_ = jobs(kInfinity);
  });
  const KernelStep step = build.step_named(kernel);
  const double until = seconds_now() + seconds, before = thread_seconds();
  for (size_t next; (next = next_unit_++) < running_.size() * units;) {
    step(running_[next / units].data(), next % units, 0, 1);
    if (seconds_now() >= until) break;
  }
  return thread_seconds() - before;
}

bool Packet::rewind() {
  const bool has_ended = next_unit_ >= running_.size() * units;
  if (has_ended) next_unit_ = 0;
  return has_ended;
}

std::vector<uint8_t> Packet::gather() const {
  std::vector<uint8_t> bytes(results_end());
  for_each_array([&](const Array& array, size_t place) {
    if (array.use != kScratch) std::copy_n(pointer_of(array), array.bytes, bytes.data() + place);
  });
  return bytes;
}

void Packet::scatter(std::span<const uint8_t> results) {
  const size_t first = inputs_end();
  if (results.size() != results_end() - first) throw std::length_error("results are missing");
  for_each_array([&](const Array& array, size_t place) {
    if (array.use == kResult)
      std::copy_n(results.data() + place - first, array.bytes, pointer_of(array));
  });
}

std::vector<Packet::JobBytes> Packet::jobs_at(uint64_t address, double most_work) const {
  std::vector<JobBytes> moved = jobs(most_work);
  for_each_array([&](const Array& array, size_t place) {
    const uint64_t there = address + place;
    for (JobBytes& job : moved) std::memcpy(&job[array.field], &there, sizeof there);
  });
  return moved;
}

}  // namespace gpusa
