#include "core/team.h"

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "core/task_shares.h"
#include "core/thread_pool.h"

namespace firesteel {
namespace {

constexpr int kSpins = 400;
constexpr int kYields = 400;

// Spins for a moment, and yields the processor once the wait grows long. Returns false when it is
// time to sleep instead.
bool pause(int attempt) {
  if (attempt >= kSpins) {
    std::this_thread::yield();
    return attempt < kSpins + kYields;
  }
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
  return true;
}

struct alignas(128) Presence {
  std::atomic<bool> inside{false};
};

}  // namespace

// A helper may touch a round's fields only after it has raised its flag and then seen the round
// still open. The leader closes the round and waits for the flags to fall, so it never waits for a
// helper that has yet to wake.
struct Team::Shared {
  explicit Shared(size_t size) : shares(size), presence(size) {}

  void work(size_t member) noexcept {
    for (size_t passed = 0; !failed.load(std::memory_order_relaxed);) {
      const std::optional<size_t> task = shares.take(member, passed);
      if (!task) return;
      try {
        call(context, *task, member);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
  }

  void help(size_t member) {
    uint64_t finished = 0;
    const auto called = [&] {
      const uint64_t round = openRound;
      return disbanded || (round != 0 && round != finished);
    };
    while (true) {
      for (int attempt = 0; !called(); ++attempt) {
        if (pause(attempt)) continue;
        std::unique_lock lock(mutex);
        ++sleepers;
        wake.wait(lock, called);
        --sleepers;
        attempt = 0;
      }
      if (disbanded) return;
      presence[member].inside = true;
      if (const uint64_t round = openRound; round != 0) {
        work(member);
        finished = round;
      }
      presence[member].inside.store(false, std::memory_order_release);
    }
  }

  void wakeSleepers() {
    if (sleepers == 0) return;
    const std::scoped_lock lock(mutex);
    wake.notify_all();
  }

  TaskShares shares;
  std::vector<Presence> presence;
  // Helpers wait on this cache line, and it brings them the round. Only the leader writes to it.
  alignas(128) std::atomic<uint64_t> openRound{0};
  const void* context = nullptr;
  Call call = nullptr;
  uint64_t rounds = 0;
  std::atomic<bool> disbanded{false};
  alignas(128) std::atomic<bool> failed{false};
  std::exception_ptr failure;
  alignas(128) std::atomic<size_t> sleepers{0};
  std::mutex mutex;
  std::condition_variable wake;
};

Team::Team(size_t threads, size_t capacity)
    : size_(ThreadPool::instance().book(threads, std::max(threads, capacity))) {
  try {
    shared_ = std::make_shared<Shared>(size_);
    for (size_t member = 1; member < size_; ++member) {
      ThreadPool::instance().start([shared = shared_, member] { shared->help(member); });
    }
  } catch (...) {
    disband();
    throw;
  }
}

Team::~Team() { disband(); }

void Team::disband() {
  if (shared_) {
    shared_->disbanded = true;
    shared_->wakeSleepers();
  }
  ThreadPool::instance().release(size_);
}

void Team::run(size_t taskCount, const void* context, Call call) {
  if (size_ == 1 || taskCount <= 1) {
    for (size_t task = 0; task < taskCount; ++task) call(context, task, 0);
    return;
  }
  Shared& shared = *shared_;
  shared.context = context;
  shared.call = call;
  shared.shares.deal(taskCount);
  shared.openRound = ++shared.rounds;
  shared.wakeSleepers();
  shared.work(0);
  shared.openRound = 0;
  for (const Presence& helper : shared.presence) {
    for (int attempt = 0; helper.inside; attempt = std::min(attempt + 1, kSpins)) pause(attempt);
  }
  if (!shared.failed) return;
  shared.failed = false;
  std::rethrow_exception(std::exchange(shared.failure, nullptr));
}

}  // namespace firesteel
