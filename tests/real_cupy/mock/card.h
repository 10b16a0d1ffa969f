// The card that the mock pretends to have. Environment variables choose it and its faults.
#pragma once
#include <cuda_occupancy.h>

#include <cstdlib>
#include <string>
#include <vector>

namespace mock {

inline long setting(const std::string& name, long usual = 0) {
  const char* text = getenv(("GPUSA_MOCK_" + name).c_str());
  return text ? atol(text) : usual;
}

// A multiprocessor is that of an RTX 3070. There are only as many as the emulator can keep
// resident.
constexpr int kMultiprocessors = 4, kResidentThreads = 1536, kRegisters = 65536;
constexpr int kSharedBytes = 102400, kReservedSharedBytes = 1024, kUsualSharedBytes = 49152;
constexpr int kMostBlockThreads = 1024, kArchitecture = 86;
inline const int devices = setting("DEVICES", 1);
inline const size_t memory_bytes = size_t(setting("MEGABYTES", 8000)) << 20;

// What the real cubin says of a kernel, and its source as the emulator runs it.
struct Kernel {
  std::string name;
  int device, registers, most_threads, most_shared_bytes = kUsualSharedBytes;
  void* library;
};

// By NVIDIA's own calculator.
inline int resident_blocks(const Kernel& kernel, int threads, size_t shared_bytes) {
  cudaOccDeviceProp card;
  card.computeMajor = kArchitecture / 10, card.computeMinor = kArchitecture % 10;
  card.maxThreadsPerBlock = kMostBlockThreads, card.maxThreadsPerMultiprocessor = kResidentThreads;
  card.regsPerBlock = card.regsPerMultiprocessor = kRegisters;
  card.warpSize = 32, card.numSms = kMultiprocessors;
  card.sharedMemPerBlock = kUsualSharedBytes, card.sharedMemPerMultiprocessor = kSharedBytes;
  card.reservedSharedMemPerBlock = kReservedSharedBytes;
  card.sharedMemPerBlockOptin = kSharedBytes - kReservedSharedBytes;
  cudaOccFuncAttributes function;
  function.maxThreadsPerBlock = kernel.most_threads, function.numRegs = kernel.registers;
  function.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN, function.numBlockBarriers = 1;
  function.maxDynamicSharedSizeBytes = kernel.most_shared_bytes;
  const cudaOccDeviceState state;
  cudaOccResult result = {};
  const bool fails = cudaOccMaxActiveBlocksPerMultiprocessor(&result, &card, &function, &state,
                                                             threads, shared_bytes);
  return fails ? 0 : result.activeBlocksPerMultiprocessor;
}

}  // namespace mock
