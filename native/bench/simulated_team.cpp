// Stands in for core/team.cpp, to show what a job would gain from more cores than the machine has.
//
// The calling thread runs every task, and times it. Each member has a clock, and the one whose
// clock is earliest takes its next task by the real rule. A round lasts until the last clock stops,
// and then for a barrier. Each team prints its totals as it ends.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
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

}  // namespace

struct Team::Shared {
  explicit Shared(size_t size) : shares(size) {}

  TaskShares shares;
  // The CPU time that the rounds really took, and how long they would have taken.
  double spent = 0;
  double simulated = 0;
  size_t barriers = 0;
};

Team::Team(size_t threads, size_t /*capacity*/)
    : size_(threads), shared_(std::make_shared<Shared>(threads)) {}

Team::~Team() {
  if (shared_->barriers == 0) return;
  std::printf("\n{\"spent\":%.6f,\"simulated\":%.6f,\"barriers\":%zu}\n", shared_->spent,
              shared_->simulated, shared_->barriers);
  std::fflush(stdout);
}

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
  shared_->shares.deal(taskCount);
  for (size_t left = taskCount; left > 0;) {
    const auto [clock, member] = clocks.top();
    clocks.pop();
    const bool steals = passed[member] > 0;
    const std::optional<size_t> task = shared_->shares.take(member, passed[member]);
    if (!task) continue;
    const double seconds = stopwatch.time([&] { call(context, *task, member); });
    const double after = clock + seconds + (steals ? kStealSeconds : 0);
    clocks.emplace(after, member);
    end = std::max(end, after);
    --left;
  }
  shared_->simulated += end + kBarrierSeconds * std::log2(static_cast<double>(size_));
  shared_->spent += threadSeconds() - started;
  ++shared_->barriers;
}

}  // namespace firesteel
