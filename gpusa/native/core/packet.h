// A job together with its arrays, so that it can run on any device without Python packing it.
// A CPU runs it where it lies, and a GPU gets it in a Shipment.
#pragma once
#include <array>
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
  double work = 0;       // Of one chain, in about nanoseconds of a core. Zero without chains.

  // Whether it is one launch, of units that do not depend on each other.
  bool is_divisible = false;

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

 protected:
  enum Use { kInput, kResult, kScratch };

  // `job` is a member of the derived class.
  Packet(const char* kernel, void* job) : kernel(kernel), job_(static_cast<char*>(job)) {}
  // The job structs to launch one after another. Chains are cut into launches of at most so much
  // work.
  virtual std::vector<JobBytes> jobs(double most_work) const = 0;

  template <class Job>
  static JobBytes bytes_of(const Job& job) {
    return {reinterpret_cast<const char*>(&job), reinterpret_cast<const char*>(&job + 1)};
  }
  // These tie a field of the job to an array, which must outlive the packet's launches. Scratch
  // memory is lost once they have ended, even if the packet goes on.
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
  friend class Shipment;
  // Each array begins on a cache line, which also suits a GPU's loads.
  static constexpr size_t kAlignment = 128;
  struct Array {
    size_t field, bytes;
    Use use;
    size_t room() const { return (bytes + kAlignment - 1) / kAlignment * kAlignment; }
  };
  struct Scratch;

  void declare(const void* field, size_t bytes, Use use);
  char*& pointer_of(const Array& array) const {
    return *reinterpret_cast<char**>(job_ + array.field);
  }

  char* const job_;
  std::vector<Array> arrays_;
  Scratch* scratch_ = nullptr;
  std::vector<JobBytes> running_;
  std::once_flag is_ready_;
  std::atomic<size_t> next_unit_ = 0;
};

}  // namespace gpusa
