// A job together with its arrays, so that it can run on any device without Python packing it.
// A CPU runs it where it lies. A GPU gets all arrays in one upload, and returns the results in one
// download.
#pragma once
#include <memory>
#include <mutex>
#include <string>

#include "core/kernel_jobs.h"

namespace gpusa {

class Packet {
 public:
  using JobBytes = std::vector<char>;

  Packet(const Packet&) = delete;  // Its job points into itself.
  virtual ~Packet();

  const char* kernel;
  int units = 1;         // Blocks, or chains.
  int shared_words = 0;  // What one unit would keep in shared memory.
  double work = 0;       // Of one unit, in about nanoseconds of a core. Zero if it is not known.

  bool is_divisible =
      false;  // Whether it is one launch, of units that do not depend on each other.

  // Once its launches have ended: the work that they count as in a time slice, all their work, and
  // whether to launch them again.
  virtual double spent() const { return work; }
  virtual double done() const { return units * spent(); }
  virtual bool goes_on() const { return false; }

  // Runs units on this thread for about so long, and returns the processor time that they took.
  // Several threads may call it at once if it `is_divisible`.
  double run(const KernelBuild& build, double seconds);
  // Whether the last unit has been taken. If so, the next `run` begins again with the first.
  bool rewind();

  // On a device, the arrays lie end to end: inputs, results, and then scratch memory.
  size_t inputs_end() const { return end_of(kInput); }
  size_t results_end() const { return end_of(kResult); }
  size_t device_bytes() const { return end_of(kScratch); }
  std::vector<uint8_t> gather() const;
  void scatter(std::span<const uint8_t> results);
  // The job structs to launch one after another, for a copy at this address. Chains are cut into
  // launches of at most so much work.
  std::vector<JobBytes> jobs_at(uint64_t address, double most_work) const;

 protected:
  enum Use { kInput, kResult, kScratch };

  // `job` is a member of the derived class.
  Packet(const char* kernel, void* job) : kernel(kernel), job_(static_cast<char*>(job)) {}
  virtual std::vector<JobBytes> jobs(double most_work) const = 0;

  template <class Job>
  static JobBytes bytes_of(const Job& job) {
    return {reinterpret_cast<const char*>(&job), reinterpret_cast<const char*>(&job + 1)};
  }
  // These tie a field of the job to an array, which must outlive the packet's launches.
  template <class T>
  void reads(const T*& field, const T* values, size_t count) {
    field = values, declare(&field, count * sizeof(T), kInput);
  }
  template <class T, class Value>
  void reads(kernel::Constant<T>& field, const std::vector<Value>& values) {
    static_assert(sizeof(T) == sizeof(Value));
    reads(field.data, reinterpret_cast<const T*>(values.data()), values.size());
  }
  template <class T, class Value>
  void returns(T*& field, std::vector<Value>& values) {
    static_assert(sizeof(T) == sizeof(Value));
    field = reinterpret_cast<T*>(values.data());
    declare(&field, values.size() * sizeof(T), kResult);
  }
  template <class T>
  void scribbles_on(T*& field, size_t count) {
    declare(&field, count * sizeof(T), kScratch);
  }

 private:
  struct Array {
    size_t field, bytes;
    Use use;
  };
  struct Scratch;

  void declare(const void* field, size_t bytes, Use use);
  char*& pointer_of(const Array& array) const {
    return *reinterpret_cast<char**>(job_ + array.field);
  }
  size_t end_of(Use use) const;
  // Calls `visit(array, its place on a device)` in the order of the places.
  template <class Visit>
  void for_each_array(Visit visit) const;

  char* const job_;
  std::vector<Array> arrays_;
  Scratch* scratch_ = nullptr;
  std::vector<JobBytes> running_;
  std::once_flag is_ready_;
  std::atomic<size_t> next_unit_ = 0;
};

}  // namespace gpusa
