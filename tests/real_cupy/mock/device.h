// The mock's state. Device memory is host memory. A stream does its work as late as CUDA allows,
// which is when someone waits for it, so a host that forgets to wait reads stale data.
#pragma once
#include <unistd.h>

#include <deque>
#include <map>
#include <mutex>

#include "card.h"
// The emulator defines these in its own way.
#undef __device__
#undef __global__
#undef __forceinline__
#undef __launch_bounds__
#include "launch.h"

namespace mock {

struct Stream {
  int device;
  std::deque<std::function<void()>> pending;
  long queued = 0;
};

struct Event {
  Stream* stream = nullptr;
  long after = 0;  // So many of the stream's operations.
};

struct Allocation {
  size_t bytes;
  int device;
};

// These are never destroyed, as threads may still call while the process exits.
inline std::mutex& mutex = *new std::mutex;
inline std::map<const char*, Allocation>& allocations = *new std::map<const char*, Allocation>;
inline size_t used_bytes[8];
inline int fault = 0, launches = 0, teams_under_way = 0;
inline thread_local int device = -1;  // None until the thread has chosen one.

// A mistake that a real driver might let pass. The tests look for this line.
[[noreturn]] inline void misuse(const std::string& what) {
  fprintf(stderr, "mock driver: %s\n", what.c_str());
  _Exit(70);
}

inline void note(const std::string& line) {
  if (const char* path = getenv("GPUSA_MOCK_LOG"); FILE* log = path ? fopen(path, "a") : nullptr)
    fprintf(log, "%d %s\n", getpid(), line.c_str()), fclose(log);
}

inline void require_on_device(const void* pointer, size_t bytes) {
  const char* first = static_cast<const char*>(pointer);
  auto found = allocations.upper_bound(first);
  if (found == allocations.begin() || (--found)->second.device != device ||
      first + bytes > found->first + found->second.bytes)
    misuse("an array is not in this device's memory");
}

inline Stream& stream_of(void* handle) {
  if (uintptr_t(handle) < 3) misuse("a default stream was used, which belongs to the caller");
  if (static_cast<Stream*>(handle)->device != device) misuse("a stream is of another device");
  return *static_cast<Stream*>(handle);
}

inline void enqueue(Stream& stream, std::function<void()> operation) {
  stream.pending.push_back(std::move(operation)), ++stream.queued;
}

// Until so many of its operations are done.
inline void work_off(Stream& stream, long count) {
  while (stream.queued - long(stream.pending.size()) < count) {
    if (!fault) stream.pending.front()();
    stream.pending.pop_front();
  }
}

inline void emulate(const emulator::Launch& launch) {
  emulator::run(launch, false);
  teams_under_way -= launch.is_cooperative;
  if (++launches == setting("FAIL_AT")) fault = setting("FAULT", 700);
}

// Holds the lock for one call of the interface.
struct Call : std::lock_guard<std::mutex> {
  Call() : lock_guard(mutex) {
    if (device < 0) misuse("a thread made a call before it chose its device");
  }
};

}  // namespace mock
