// The calls of CUDA's runtime that CuPy makes for gpusa.
#pragma once
#include <cuda_runtime_api.h>

#include "device.h"

namespace mock {

inline cudaError_t status() { return cudaError_t(fault); }

inline const char* error_name(int error) {
  static const std::map<int, const char*> names = {{2, "cudaErrorMemoryAllocation"},
                                                   {700, "cudaErrorIllegalAddress"},
                                                   {702, "cudaErrorLaunchTimeout"},
                                                   {714, "cudaErrorHardwareStackError"},
                                                   {720, "cudaErrorCooperativeLaunchTooLarge"}};
  return names.count(error) ? names.at(error) : "cudaErrorUnknown";
}

}  // namespace mock

extern "C" {
using namespace mock;

const char* cudaGetErrorName(cudaError_t error) { return error_name(error); }
const char* cudaGetErrorString(cudaError_t) { return "as the mock was told"; }
cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaDriverGetVersion(int* version) { return *version = CUDART_VERSION, cudaSuccess; }
cudaError_t cudaRuntimeGetVersion(int* version) { return *version = CUDART_VERSION, cudaSuccess; }
cudaError_t cudaGetDeviceCount(int* count) { return *count = devices, cudaSuccess; }
cudaError_t cudaGetDevice(int* number) { return *number = std::max(device, 0), cudaSuccess; }

cudaError_t cudaSetDevice(int number) {
  if (number >= devices) return cudaErrorInvalidDevice;
  if (std::exchange(device, number) != number) note("uses " + std::to_string(number));
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int) {
  const std::map<int, int> known = {
      {cudaDevAttrComputeCapabilityMajor, kArchitecture / 10},
      {cudaDevAttrComputeCapabilityMinor, kArchitecture % 10},
      {cudaDevAttrMultiProcessorCount, kMultiprocessors},
      {cudaDevAttrMaxThreadsPerBlock, kMostBlockThreads},
      {cudaDevAttrMaxSharedMemoryPerBlockOptin, kSharedBytes - kReservedSharedBytes},
      {cudaDevAttrCooperativeLaunch, 1}};
  return *value = known.count(attribute) ? known.at(attribute) : 0, cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t* free_bytes, size_t* total) {
  const Call call;
  return *total = memory_bytes, *free_bytes = memory_bytes - used_bytes[device], status();
}

cudaError_t cudaMalloc(void** pointer, size_t bytes) {
  const Call call;
  if (fault) return status();
  if (used_bytes[device] + bytes > memory_bytes) return cudaErrorMemoryAllocation;
  *pointer = memset(aligned_alloc(512, bytes), 0xa5, bytes);
  allocations[static_cast<char*>(*pointer)] = {bytes, device}, used_bytes[device] += bytes;
  return cudaSuccess;
}

cudaError_t cudaFree(void* pointer) {
  const std::lock_guard lock(mutex);
  if (pointer && !fault) {
    const Allocation freed = allocations.extract(static_cast<char*>(pointer)).mapped();
    used_bytes[freed.device] -= freed.bytes, free(pointer);
  }
  return status();
}

// As for pageable memory: an upload has read its source when it returns, but may not have arrived.
cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t handle) {
  const Call call;
  Stream& stream = stream_of(handle);
  require_on_device(kind == cudaMemcpyHostToDevice ? to : from, bytes);
  if (kind == cudaMemcpyHostToDevice) {
    enqueue(stream, [to, staged = std::string(static_cast<const char*>(from), bytes)] {
      memcpy(to, staged.data(), staged.size());
    });
  } else {
    work_off(stream, stream.queued), memcpy(to, from, bytes);
  }
  return status();
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  const Call call;
  if (flags != cudaStreamNonBlocking) misuse("a stream would wait for the default stream");
  note(std::string("stream ") + (getenv("CUDA_DEVICE_MAX_CONNECTIONS") ?: "8"));
  return *stream = cudaStream_t(new Stream{device}), status();
}

cudaError_t cudaStreamCreateWithPriority(cudaStream_t* stream, unsigned flags, int) {
  return cudaStreamCreateWithFlags(stream, flags);
}

cudaError_t cudaStreamIsCapturing(cudaStream_t, cudaStreamCaptureStatus* capture) {
  return *capture = cudaStreamCaptureStatusNone, cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t handle) {
  const Call call;
  Stream& stream = stream_of(handle);
  return work_off(stream, stream.queued), status();
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  const Call call;
  if (!(flags & cudaEventBlockingSync)) misuse("waiting for this event would spin a core");
  return *event = cudaEvent_t(new Event), status();
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t handle) {
  const Call call;
  Stream& stream = stream_of(handle);
  return *reinterpret_cast<Event*>(event) = {&stream, stream.queued}, status();
}

cudaError_t cudaEventSynchronize(cudaEvent_t handle) {
  const Call call;
  const Event& event = *reinterpret_cast<Event*>(handle);
  if (event.stream) work_off(*event.stream, event.after);
  return status();
}

cudaError_t cudaStreamDestroy(cudaStream_t) { return status(); }
cudaError_t cudaEventDestroy(cudaEvent_t) { return status(); }
}
