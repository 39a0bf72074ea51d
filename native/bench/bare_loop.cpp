// Prints how many histogram cells a second this machine updates when it does nothing else: rows in
// order, from the second-level cache, into cells that fit the first.
// Usage: bare_loop THREADS
#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <thread>
#include <vector>

namespace {

constexpr size_t kRows = 16'384;
constexpr size_t kColumns = 8;
constexpr size_t kBins = 256;
constexpr size_t kPasses = 20'000;

std::atomic<uint64_t> checksum;

void update() {
  std::minstd_rand random(std::random_device{}());
  std::vector<uint8_t> bins(kRows * kColumns);
  for (uint8_t& bin : bins) bin = static_cast<uint8_t>(random());
  std::vector<uint64_t> gradients(kRows, random());
  std::vector<uint64_t> cells(kColumns * kBins);
  for (size_t pass = 0; pass < kPasses; ++pass) {
    for (size_t row = 0; row < kRows; ++row) {
      const uint64_t gradient = gradients[row];
      const uint8_t* own = bins.data() + row * kColumns;
      for (size_t column = 0; column < kColumns; ++column)
        cells[column * kBins + own[column]] += gradient;
    }
  }
  // The cells must be read, or the compiler may skip the work.
  for (const uint64_t cell : cells) checksum ^= cell;
}

}  // namespace

int main(int count, char** arguments) {
  std::vector<std::thread> threads(count > 1 ? std::strtoul(arguments[1], nullptr, 10) : 1);
  const auto started = std::chrono::steady_clock::now();
  for (std::thread& thread : threads) thread = std::thread(update);
  for (std::thread& thread : threads) thread.join();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
  std::printf("%.0f\n",
              static_cast<double>(threads.size() * kPasses * kRows * kColumns) / seconds.count());
}
