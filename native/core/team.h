#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

namespace firesteel {

// The calling thread and the pool threads lent to it for one job. Growing a tree forks and joins
// every few microseconds, so helpers spin briefly between rounds before they sleep.
class Team {
 public:
  // `capacity` is how many threads all jobs together should keep busy.
  Team(size_t threads, size_t capacity);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  size_t size() const { return size_; }

  // Calls body(task, member) for each task below `taskCount`, and rethrows the first exception.
  // Each member begins with the same share of tasks every time, which keeps its data in its own
  // cache, and then takes what slower members have left.
  template <typename Body>
  void forEach(size_t taskCount, const Body& body) {
    run(taskCount, &body, [](const void* context, size_t task, size_t member) {
      (*static_cast<const Body*>(context))(task, member);
    });
  }

  // Calls body(begin, end, member) on consecutive ranges of `chunk` items.
  template <typename Body>
  void forEachRange(size_t count, size_t chunk, const Body& body) {
    forEach((count + chunk - 1) / chunk, [&](size_t task, size_t member) {
      body(task * chunk, std::min(count, (task + 1) * chunk), member);
    });
  }

 private:
  using Call = void (*)(const void* context, size_t task, size_t member);
  struct Shared;

  void run(size_t taskCount, const void* context, Call call);
  void disband();

  size_t size_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace firesteel
