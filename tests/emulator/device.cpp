// An emulated GPU as a process of its own, so that no host pointer is valid in it.
// It takes commands of nine 64-bit words on standard input; see card.py.
#include <string>

#include "launch.h"

namespace {

enum Command { kAllocate, kFree, kWrite, kRead, kLaunch, kLoad, kJobSize };

void* load(size_t length) {
  std::string path(length, 0);
  void* library = fread(path.data(), length, 1, stdin) ? dlopen(path.c_str(), RTLD_NOW) : nullptr;
  return library ? library : (emulator::fail(dlerror()), nullptr);
}

}  // namespace

int main(int, char** arguments) {
  const bool reversed = !strcmp(arguments[1], "reversed");
  for (uint64_t words[9]; fread(words, sizeof words, 1, stdin); fflush(stdout)) {
    void* pointer = reinterpret_cast<void*>(words[1]);
    if (words[0] == kAllocate) pointer = emulator::junk(words[2]);
    if (words[0] == kFree) free(pointer);
    if (words[0] == kWrite && fread(pointer, 1, words[2], stdin) != words[2]) return 1;
    if (words[0] == kRead) fwrite(pointer, 1, words[2], stdout);
    if (words[0] == kLaunch)
      emulator::run(*reinterpret_cast<const emulator::Launch*>(words + 1), reversed);
    if (words[0] == kLoad) pointer = load(words[2]);
    uint64_t answer = reinterpret_cast<uintptr_t>(pointer);
    if (words[0] == kJobSize) answer = emulator::job_size(pointer);
    fwrite(&answer, sizeof answer, 1, stdout);
  }
}
