// An emulated GPU as a process of its own, so that no host pointer is valid in it.
// It takes commands of eight 64-bit words on standard input; see stand_in.py.
#include <type_traits>

#include "warp.h"
#include KERNEL_SOURCE

namespace {

enum Command { kAllocate, kFree, kWrite, kRead, kLaunch };
constexpr int kJunk = 0xa5;

template <class Job>
void describe(const char* name, void (*)(const Job*, int)) {
  printf("%s %zu pointer%zu int%zu\n", name, sizeof(Job), 8 * sizeof(Job*), 8 * sizeof(int));
}

void* junk(size_t size) { return memset(malloc(size), kJunk, size); }

template <class Job>
void launch(void (*kernel)(const Job*, int), const uint64_t* words, bool reversed) {
  const auto [blocks, jobs, threads, shared, pointer, number] =
      *reinterpret_cast<const uint64_t (*)[6]>(words);
  emulator::kernel = [&, pointer = pointer, number = number] {
    kernel(reinterpret_cast<const Job*>(pointer), int(number));
  };
  blockDim = {unsigned(threads), 1};
  for (unsigned block = 0; block < blocks * jobs; ++block) {
    blockIdx = {unsigned(block % blocks), unsigned(block / blocks)};
    emulator::shared_memory = junk(shared);
    for (unsigned warp = 0; warp < threads / 32; ++warp) emulator::run_warp(warp, reversed);
    free(emulator::shared_memory);
  }
}

}  // namespace

int main(int, char** arguments) {
  if (!strcmp(arguments[1], "describe")) {
    describe("partition_step", partition_step), describe("general_step", general_step);
    describe("flip_step", flip_step);
    return 0;
  }
  const bool reversed = !strcmp(arguments[1], "reversed");
  for (uint64_t words[8]; fread(words, sizeof words, 1, stdin); fflush(stdout)) {
    void* pointer = reinterpret_cast<void*>(words[1]);
    if (words[0] == kAllocate) pointer = junk(words[2]);
    if (words[0] == kFree) free(pointer);
    if (words[0] == kWrite && fread(pointer, 1, words[2], stdin) != words[2]) return 1;
    if (words[0] == kRead) fwrite(pointer, 1, words[2], stdout);
    if (words[0] == kLaunch && words[1] == 0) launch(partition_step, words + 2, reversed);
    if (words[0] == kLaunch && words[1] == 1) launch(general_step, words + 2, reversed);
    if (words[0] == kLaunch && words[1] == 2) launch(flip_step, words + 2, reversed);
    fwrite(&pointer, sizeof pointer, 1, stdout);
  }
}
