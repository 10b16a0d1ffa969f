#include "core/packet.h"

namespace gpusa {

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
  arrays_.push_back({size_t(static_cast<const char*>(field) - job_), bytes, use});
}

double Packet::run(const KernelBuild& build, double seconds) {
  std::call_once(is_ready_, [&] {
    size_t bytes = 0;
    for (const Array& array : arrays_) bytes += array.use == kScratch ? array.room() : 0;
    scratch_ = Scratch::borrow(bytes + kAlignment);
    char* next = (char*)scratch_->lines.get();
    for (const Array& array : arrays_)
      if (array.use == kScratch) pointer_of(array) = std::exchange(next, next + array.room());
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

}  // namespace gpusa
