// A mock of libcuda.so.1, under which the real CuPy and NVRTC work without a GPU. Kernels run on
// tests/emulator, with the block sizes and the limits of their real cubins.
#include <cuda.h>

#include "runtime.h"

namespace {

struct Module {
  std::string path;
  int device;
};

CUresult result() { return CUresult(fault); }

void* own_library() {
  Dl_info self;
  dladdr(reinterpret_cast<void*>(own_library), &self);
  return dlopen(self.dli_fname, RTLD_NOW | RTLD_GLOBAL);  // The kernels call the emulator in it.
}

CUresult launch(CUfunction handle, unsigned blocks, unsigned jobs, unsigned threads,
                unsigned shared_bytes, CUstream stream, void** arguments, bool is_cooperative) {
  const Call call;
  if (fault) return result();
  const Kernel& kernel = *reinterpret_cast<Kernel*>(handle);
  const int fitting = resident_blocks(kernel, threads, shared_bytes);
  if (kernel.device != device) misuse(kernel.name + " is of another device");
  if (!fitting || int(threads) > kernel.most_threads || jobs > 65535 ||
      int(shared_bytes) > kernel.most_shared_bytes)
    misuse(kernel.name + " does not fit");
  if (is_cooperative &&
      (setting("REFUSES_TEAMS") || int(blocks * jobs) > fitting * kMultiprocessors))
    return CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE;
  if ((teams_under_way += is_cooperative) > 1) misuse("two cooperative launches are under way");
  const uint64_t structs = *static_cast<uint64_t*>(arguments[0]);
  const uint64_t shared_words = *static_cast<int32_t*>(arguments[1]);
  require_on_device(reinterpret_cast<void*>(structs), jobs * emulator::job_size(kernel.library));
  note("launch " + kernel.name + " " + std::to_string(jobs) + " " + std::to_string(threads));
  const emulator::Launch work = {kernel.library, blocks,  jobs,         threads,
                                 shared_bytes,   structs, shared_words, is_cooperative};
  enqueue(stream_of(stream), [work] { emulate(work); });
  return CUDA_SUCCESS;
}

}  // namespace

extern "C" {

CUresult cuInit(unsigned) { return note("init"), devices ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE; }
CUresult cuDriverGetVersion(int* version) { return *version = CUDA_VERSION, CUDA_SUCCESS; }
CUresult cuDeviceGetCount(int* count) { return *count = devices, CUDA_SUCCESS; }
CUresult cuDeviceGet(CUdevice* handle, int number) { return *handle = number, CUDA_SUCCESS; }
CUresult cuDeviceTotalMem(size_t* bytes, CUdevice) { return *bytes = memory_bytes, CUDA_SUCCESS; }
CUresult cuDeviceGetName(char* name, int size, CUdevice) {
  return strncpy(name, "Mock", size), CUDA_SUCCESS;
}
CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice number) {
  return CUresult(cudaDeviceGetAttribute(value, cudaDeviceAttr(attribute), number));
}
CUresult cuGetErrorName(CUresult error, const char** text) {
  return *text = error_name(error), CUDA_SUCCESS;
}
CUresult cuGetErrorString(CUresult error, const char** text) {
  return *text = cudaGetErrorString(cudaError_t(error)), CUDA_SUCCESS;
}
CUresult cuCtxGetCurrent(CUcontext* context) {
  return *context = reinterpret_cast<CUcontext>(intptr_t(device + 1)), CUDA_SUCCESS;
}
// NVRTC asks for the driver's cache, and does without it.
CUresult cuGetExportTable(const void** table, const CUuuid*) {
  return *table = nullptr, CUDA_ERROR_NOT_SUPPORTED;
}

// This is how cuda-bindings finds the other calls.
CUresult cuGetProcAddress(const char* name, void** function, int, cuuint64_t,
                          CUdriverProcAddressQueryResult*) {
  static void* const library = own_library();
  *function = dlsym(library, name) ?: dlsym(library, (name + std::string("_v2")).c_str());
  return CUDA_SUCCESS;
}

CUresult cuModuleLoad(CUmodule* module, const char* path) {
  const Call call;
  if (access(path, R_OK)) return CUDA_ERROR_FILE_NOT_FOUND;
  return *module = CUmodule(new Module{path, device}), result();
}

CUresult cuModuleUnload(CUmodule) { return result(); }

CUresult cuModuleGetFunction(CUfunction* function, CUmodule handle, const char* name) {
  const Module& module = *reinterpret_cast<Module*>(handle);
  const std::string command = "$GPUSA_MOCK_INSPECT '" + module.path + "' " + name;
  auto* kernel = new Kernel{name, module.device};
  char library[4096];
  FILE* facts = popen(command.c_str(), "r");
  const int read =
      fscanf(facts, "%d %d %4095[^\n]", &kernel->registers, &kernel->most_threads, library);
  if (pclose(facts) || read != 3) misuse("the cubin of " + kernel->name + " is not as expected");
  own_library();
  if (!(kernel->library = dlopen(library, RTLD_NOW))) misuse(dlerror());
  return *function = CUfunction(kernel), result();
}

CUresult cuFuncSetAttribute(CUfunction handle, CUfunction_attribute attribute, int value) {
  const Call call;
  if (attribute != CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES ||
      value > kSharedBytes - kReservedSharedBytes)
    return CUDA_ERROR_INVALID_VALUE;
  return reinterpret_cast<Kernel*>(handle)->most_shared_bytes = value, result();
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction handle, int threads,
                                                     size_t shared_bytes) {
  const Call call;
  return *blocks = resident_blocks(*reinterpret_cast<Kernel*>(handle), threads, shared_bytes),
         result();
}

CUresult cuLaunchKernel(CUfunction kernel, unsigned blocks, unsigned jobs, unsigned,
                        unsigned threads, unsigned, unsigned, unsigned shared_bytes,
                        CUstream stream, void** arguments, void**) {
  return launch(kernel, blocks, jobs, threads, shared_bytes, stream, arguments, false);
}

CUresult cuLaunchCooperativeKernel(CUfunction kernel, unsigned blocks, unsigned jobs, unsigned,
                                   unsigned threads, unsigned, unsigned, unsigned shared_bytes,
                                   CUstream stream, void** arguments) {
  return launch(kernel, blocks, jobs, threads, shared_bytes, stream, arguments, true);
}
}
