#pragma once

#include <cmath>
#include <cstddef>
#include <functional>

// As much of CUDA as native/cuda uses, on the host, so that the kernels' own source can be tested
// without a GPU. It shows mistakes of logic, indexing and barriers, and nothing of speed.

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming, performance-enum-size)

#define __global__
#define __device__
// One block runs at a time, and finds what the last one left.
#define __shared__ static

struct dim3 {
  explicit dim3(unsigned width = 1, unsigned height = 1) noexcept : x(width), y(height) {}
  unsigned x;
  unsigned y;
};

extern dim3 threadIdx;
extern dim3 blockIdx;
void __syncthreads();

// A thread is never interrupted between two barriers.
template <typename Value>
Value atomicAdd(Value* target, Value more) {
  const Value before = *target;
  *target += more;
  return before;
}

template <typename Value>
Value atomicMax(Value* target, Value other) {
  const Value before = *target;
  *target = before < other ? other : before;
  return before;
}

enum cudaError_t { cudaSuccess, cudaErrorMemoryAllocation, cudaErrorInvalidValue };
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaDeviceAttr { cudaDevAttrMultiProcessorCount };
constexpr unsigned cudaStreamNonBlocking = 1;
using cudaStream_t = struct EmulatedStream*;

struct cudaDeviceProp {
  const char* name;
};

const char* cudaGetErrorString(cudaError_t status);
cudaError_t cudaGetLastError();
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaMalloc(void** memory, size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void* target, const void* source, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* target, int value, size_t bytes, cudaStream_t stream);

cudaError_t emulateGrid(dim3 grid, dim3 block, const std::function<void()>& thread);

template <typename Arguments>
cudaError_t cudaLaunchKernel(void (*kernel)(Arguments), dim3 grid, dim3 block, void** arguments,
                             size_t /*sharedBytes*/, cudaStream_t /*stream*/) {
  return emulateGrid(grid, block, [&] { kernel(*static_cast<Arguments*>(arguments[0])); });
}

// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming, performance-enum-size)
