// Stands in for core/team.cpp, to show what a job would gain from more cores than the machine has.
//
// The calling thread runs every task, and times it. Each member has a clock, and the one whose
// clock is earliest takes its next task by the real rule. A round lasts until the last clock stops,
// and then for a barrier. At exit, the seconds that the rounds would have saved are printed.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "core/task_shares.h"
#include "core/team.h"

namespace firesteel {
namespace {

// A fork and join costs this for each doubling of the team, and so 6 microseconds on 64 cores.
constexpr double kBarrierSeconds = 1e-6;
// Taking a task from another member's share moves a cache line or two.
constexpr double kStealSeconds = 0.2e-6;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double threadSeconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

// Times tasks by the wall clock, which is quick to read. If one seems long, the time for which the
// thread was off its processor is taken away.
class Stopwatch {
 public:
  template <typename Work>
  double time(const Work& work) {
    const double before = now();
    work();
    const double after = now();
    if (after - before < 50e-6) return after - before;
    const double lost = std::exchange(offset_, after - threadSeconds());
    return after - before - std::clamp(offset_ - lost, 0.0, after - before);
  }

 private:
  double offset_ = now() - threadSeconds();
};

struct Totals {
  std::atomic<double> spent{0};
  std::atomic<double> simulated{0};
  std::atomic<size_t> barriers{0};

  ~Totals() {
    std::printf("{\"spent\":%.6f,\"simulated\":%.6f,\"barriers\":%zu}\n", spent.load(),
                simulated.load(), barriers.load());
  }
} totals;

void add(std::atomic<double>& total, double seconds) {
  for (double seen = total; !total.compare_exchange_weak(seen, seen + seconds);) {
  }
}

}  // namespace

struct Team::Shared : TaskShares {
  using TaskShares::TaskShares;
};

Team::Team(size_t threads, size_t /*capacity*/)
    : size_(threads), shared_(std::make_shared<Shared>(threads)) {}

Team::~Team() = default;

void Team::run(size_t taskCount, const void* context, Call call) {
  if (size_ == 1 || taskCount <= 1) {
    for (size_t task = 0; task < taskCount; ++task) call(context, task, 0);
    return;
  }
  const double started = threadSeconds();
  using Clock = std::pair<double, size_t>;
  std::priority_queue<Clock, std::vector<Clock>, std::greater<>> clocks;
  for (size_t member = 0; member < size_; ++member) clocks.emplace(0, member);
  std::vector<size_t> passed(size_);
  Stopwatch stopwatch;
  double end = 0;
  shared_->deal(taskCount);
  for (size_t left = taskCount; left > 0;) {
    const auto [clock, member] = clocks.top();
    clocks.pop();
    const bool steals = passed[member] > 0;
    const std::optional<size_t> task = shared_->take(member, passed[member]);
    if (!task) continue;
    const double seconds = stopwatch.time([&] { call(context, *task, member); });
    const double after = clock + seconds + (steals ? kStealSeconds : 0);
    clocks.emplace(after, member);
    end = std::max(end, after);
    --left;
  }
  add(totals.simulated, end + kBarrierSeconds * std::log2(static_cast<double>(size_)));
  add(totals.spent, threadSeconds() - started);
  ++totals.barriers;
}

}  // namespace firesteel
