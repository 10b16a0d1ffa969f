// An emulated GPU as a process of its own, so that no host pointer is valid in it.
// It takes commands of eight 64-bit words on standard input; see stand_in.py.
#include <dlfcn.h>

#include <cstring>
#include <string>
#include <utility>
#include <vector>

#include "races.h"

namespace {

enum Command { kAllocate, kFree, kWrite, kRead, kLaunch, kLoad, kJobSize, kLaunchTogether };
constexpr int kJunk = 0xa5;

void* junk(size_t size) { return memset(malloc(size), kJunk, size); }

// They take turns, each until it sleeps.
void run_resident(std::vector<emulator::Block> blocks, bool reversed) {
  for (int ended = 0, idle_turns = 0; ended < int(blocks.size());) {
    const uint64_t before = emulator::now;
    ended = 0;
    for (emulator::Block& block : blocks) ended += emulator::run_block(block, reversed);
    idle_turns = emulator::now == before ? idle_turns + 1 : 0;
    if (idle_turns > 2) emulator::fail("a block waits for one that is not resident");
  }
  for (emulator::Block& block : blocks) free(block.memory);
  emulator::pasts.clear(), emulator::passed_on.clear();
}

// Only a cooperative launch has more than one block resident.
void launch(void* library, const uint64_t* words, bool reversed, bool is_cooperative) {
  const auto [blocks, jobs, threads, shared, pointer, number] =
      *reinterpret_cast<const uint64_t (*)[6]>(words);
  const auto call = reinterpret_cast<void (*)(const void*, int)>(dlsym(library, "call"));
  emulator::kernel = [&, pointer = pointer, number = number] {
    call(reinterpret_cast<const void*>(pointer), int(number));
  };
  emulator::block_size = {unsigned(threads), 1};
  emulator::grid_size = {unsigned(blocks), unsigned(jobs)};
  std::vector<emulator::Block> resident;
  for (unsigned k = 0; k < blocks * jobs; ++k) {
    const unsigned block = reversed ? blocks * jobs - 1 - k : k;
    const emulator::Dim index = {unsigned(block % blocks), unsigned(block / blocks)};
    resident.push_back(emulator::begin_block(resident.size(), index, junk(shared)));
    if (!is_cooperative || k + 1 == blocks * jobs)
      run_resident(std::exchange(resident, {}), reversed);
  }
}

void* load(size_t length) {
  std::string path(length, 0);
  void* library = fread(path.data(), length, 1, stdin) ? dlopen(path.c_str(), RTLD_NOW) : nullptr;
  return library ? library : (emulator::fail(dlerror()), nullptr);
}

}  // namespace

int main(int, char** arguments) {
  const bool reversed = !strcmp(arguments[1], "reversed");
  for (uint64_t words[8]; fread(words, sizeof words, 1, stdin); fflush(stdout)) {
    void* pointer = reinterpret_cast<void*>(words[1]);
    if (words[0] == kAllocate) pointer = junk(words[2]);
    if (words[0] == kFree) free(pointer);
    if (words[0] == kWrite && fread(pointer, 1, words[2], stdin) != words[2]) return 1;
    if (words[0] == kRead) fwrite(pointer, 1, words[2], stdout);
    if (words[0] == kLaunch || words[0] == kLaunchTogether)
      launch(pointer, words + 2, reversed, words[0] == kLaunchTogether);
    if (words[0] == kLoad) pointer = load(words[2]);
    uint64_t answer = reinterpret_cast<uintptr_t>(pointer);
    if (words[0] == kJobSize) answer = reinterpret_cast<int (*)()>(dlsym(pointer, "job_size"))();
    fwrite(&answer, sizeof answer, 1, stdout);
  }
}
