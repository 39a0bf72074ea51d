#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>

namespace firesteel {

// The process's one set of threads, shared by every job of every JavaScript thread.
class ThreadPool {
 public:
  using Task = std::function<void()>;

  static ThreadPool& instance();

  // Starts the task at once, on a parked thread or a new one. Tasks must not throw.
  void start(Task task);

  // Books a place for a job's own thread and as many helpers, up to `threads - 1`, as fit under
  // `capacity` beside the jobs already running. Returns the places booked: at least one.
  size_t book(size_t threads, size_t capacity);
  void release(size_t places);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Task> tasks_;
  size_t parked_ = 0;
  size_t booked_ = 0;
};

}  // namespace firesteel
