// Prints how many operations on floats one core does in a second, in fused multiply-adds that never
// leave its registers. It prints nothing on a processor without AVX2.
#ifdef __x86_64__
#include <immintrin.h>

#include <chrono>
#include <cstddef>
#include <cstdio>

namespace {

constexpr size_t kRounds = 100'000'000;
/** So many sums are under way at once that no unit waits for a result. */
constexpr size_t kSums = 12;

__attribute__((target("avx2,fma"))) size_t runNarrow() {
  const __m256 zero = _mm256_setzero_ps();
  for (size_t round = 0; round < kRounds; ++round) {
    asm volatile(".irp sum,0,1,2,3,4,5,6,7,8,9,10,11\n vfmadd231ps %0, %0, %%ymm\\sum\n .endr"
                 :
                 : "x"(zero)
                 : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9",
                   "xmm10", "xmm11");
  }
  return sizeof zero / sizeof(float);
}

__attribute__((target("avx512f"))) size_t runWide() {
  const __m512 zero = _mm512_setzero_ps();
  for (size_t round = 0; round < kRounds; ++round) {
    asm volatile(".irp sum,0,1,2,3,4,5,6,7,8,9,10,11\n vfmadd231ps %0, %0, %%zmm\\sum\n .endr"
                 :
                 : "v"(zero)
                 : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9",
                   "xmm10", "xmm11");
  }
  return sizeof zero / sizeof(float);
}

}  // namespace

int main() {
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  const auto start = std::chrono::steady_clock::now();
  const size_t lanes = __builtin_cpu_supports("avx512f") ? runWide() : runNarrow();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g\n", static_cast<double>(2 * lanes * kSums * kRounds) / seconds.count());
}
#else
int main() {}
#endif
