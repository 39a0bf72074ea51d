#include <cuda_runtime.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <numeric>
#include <random>
#include <vector>

#include "core/buffer.h"
#include "test/check.h"

// The threads of a block are fibres, which take turns in a shuffled order from barrier to barrier.
// Device memory starts as junk, ends at a guard page, and cannot be touched between calls.

dim3 threadIdx;
dim3 blockIdx;

namespace {

constexpr size_t kStackBytes = 64 << 10;
// Small, so that a test can run out of it.
constexpr size_t kMemoryBytes = 24 << 20;

struct Allocation {
  char* pages;
  size_t pageBytes;
  size_t bytes;
};

struct Fibre {
  ucontext_t context;
  bool ended;
};

std::mutex lock;
std::map<const char*, Allocation> allocations;
size_t allocatedBytes = 0;
// NOLINTNEXTLINE(bugprone-random-generator-seed, bugprone-throwing-static-initialization)
std::mt19937 shuffler(1);
ucontext_t scheduler;
Fibre* running = nullptr;
const std::function<void()>* kernel = nullptr;

size_t pageSize() { return static_cast<size_t>(getpagesize()); }

// Opens the device's memory for as long as it lives.
struct Access {
  Access() { protect(PROT_READ | PROT_WRITE); }
  ~Access() { protect(PROT_NONE); }

  static void protect(int rights) {
    for (const auto& [start, own] : allocations) mprotect(own.pages, own.pageBytes, rights);
  }

  std::scoped_lock<std::mutex> held{lock};
};

bool onDevice(const void* memory, size_t bytes) {
  const auto* begin = static_cast<const char*>(memory);
  auto found = allocations.upper_bound(begin);
  if (found == allocations.begin()) return false;
  --found;
  return begin + bytes <= found->first + found->second.bytes;
}

std::vector<unsigned> shuffled(unsigned count) {
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, shuffler);
  return order;
}

void runFibre() {
  (*kernel)();
  running->ended = true;
}

// Returns whether the thread has ended.
bool resume(Fibre& fibre, unsigned thread) {
  threadIdx = dim3(thread, 0);
  running = &fibre;
  swapcontext(&scheduler, &fibre.context);
  running = nullptr;
  return fibre.ended;
}

bool begin(Fibre& fibre, char* stack, unsigned thread) {
  fibre.ended = false;
  getcontext(&fibre.context);
  fibre.context.uc_stack = {.ss_sp = stack, .ss_flags = 0, .ss_size = kStackBytes};
  fibre.context.uc_link = &scheduler;
  makecontext(&fibre.context, runFibre, 0);
  return resume(fibre, thread);
}

void runBlock(unsigned threads) {
  static firesteel::Buffer<char> stacks(1024 * kStackBytes);
  static std::vector<Fibre> fibres(1024);
  bool ended = false;
  for (const unsigned thread : shuffled(threads)) {
    // If the first thread meets no barrier then none may, and the others need no fibre.
    threadIdx = dim3(thread, 0);
    if (ended) {
      (*kernel)();
    } else {
      ended = begin(fibres[thread], stacks.data() + thread * kStackBytes, thread);
    }
  }
  while (!ended) {
    unsigned endings = 0;
    for (const unsigned thread : shuffled(threads)) {
      CHECK(!fibres[thread].ended);
      endings += resume(fibres[thread], thread);
    }
    CHECK(endings == 0 || endings == threads);
    ended = endings > 0;
  }
}

}  // namespace

// NOLINTNEXTLINE(bugprone-reserved-identifier)
void __syncthreads() {
  CHECK(running != nullptr);
  swapcontext(&running->context, &scheduler);
}

cudaError_t emulateGrid(dim3 grid, dim3 block, const std::function<void()>& thread) {
  if (grid.x == 0 || grid.y == 0 || grid.y > 65'535 || block.x > 1024) return cudaErrorInvalidValue;
  const Access access;
  kernel = &thread;
  for (const unsigned index : shuffled(grid.x * grid.y)) {
    blockIdx = dim3(index % grid.x, index / grid.x);
    runBlock(block.x);
  }
  kernel = nullptr;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  const Access access;
  if (allocatedBytes + bytes > kMemoryBytes) return cudaErrorMemoryAllocation;
  const size_t pageBytes = firesteel::roundUp(bytes, pageSize());
  auto* pages = static_cast<char*>(
      mmap(nullptr, pageBytes + pageSize(), PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0));
  mprotect(pages, pageBytes, PROT_READ | PROT_WRITE);
  std::memset(pages, 0xa5, pageBytes);
  *memory = pages + pageBytes - bytes;
  allocations[pages + pageBytes - bytes] = {pages, pageBytes, bytes};
  allocatedBytes += bytes;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const std::scoped_lock held(lock);
  const auto found = allocations.find(static_cast<char*>(memory));
  CHECK(found != allocations.end());
  munmap(found->second.pages, found->second.pageBytes + pageSize());
  allocatedBytes -= found->second.bytes;
  allocations.erase(found);
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* target, const void* source, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t /*stream*/) {
  const Access access;
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (onDevice(target, bytes) != upload || onDevice(source, bytes) == upload)
    return cudaErrorInvalidValue;
  std::memcpy(target, source, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* target, int value, size_t bytes, cudaStream_t /*stream*/) {
  const Access access;
  if (!onDevice(target, bytes)) return cudaErrorInvalidValue;
  std::memset(target, value, bytes);
  return cudaSuccess;
}

const char* cudaGetErrorString(cudaError_t status) {
  return status == cudaErrorMemoryAllocation ? "out of memory" : "invalid argument";
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  properties->name = "an emulation";
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr /*attribute*/, int /*device*/) {
  *value = 1;
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* /*stream*/, unsigned /*flags*/) {
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t /*stream*/) { return cudaSuccess; }
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) { return cudaSuccess; }
