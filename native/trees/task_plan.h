#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace firesteel {

// Cuts the work on several leaves into tasks, each over a range of shards or of sections. A team
// deals consecutive tasks to a member, so with the tasks in the order of their ranges, a member
// keeps to the same rows or features from one batch to the next, and finds them in its own cache.
class TaskPlan {
 public:
  struct Task {
    size_t item;
    size_t first;
    size_t end;
  };

  // The tasks will cover the range from `first` to `end` once for each item.
  void begin(size_t first, size_t end) {
    first_ = first;
    count_ = end - first;
    groups_.clear();
  }

  // Cuts an item into groups, each meant for one thread, and those into tasks, which others may
  // take if that thread is late. Both numbers are rounded up.
  void add(size_t item, double groupCount, double tasksEach) {
    if (count_ == 0) return;
    const size_t groups = atMost(groupCount, count_);
    const size_t each = atMost(tasksEach, count_ / groups);
    for (size_t group = 0; group < groups; ++group) {
      groups_.push_back(
          {{item, first_ + count_ * group / groups, first_ + count_ * (group + 1) / groups}, each});
    }
  }

  const std::vector<Task>& finish() {
    // A counting sort by the middle of the range.
    starts_.assign(2 * count_ + 1, 0);
    const auto keyOf = [&](const Task& range) { return range.first + range.end - 2 * first_; };
    for (const auto& [range, taskCount] : groups_) starts_[keyOf(range) + 1] += taskCount;
    for (size_t key = 1; key < starts_.size(); ++key) starts_[key] += starts_[key - 1];
    tasks_.resize(starts_.back());
    for (const auto& [range, taskCount] : groups_) {
      for (size_t task = 0, first = range.first; task < taskCount; ++task) {
        const size_t end = range.first + (range.end - range.first) * (task + 1) / taskCount;
        tasks_[starts_[keyOf(range)]++] = {range.item, first, end};
        first = end;
      }
    }
    return tasks_;
  }

 private:
  struct Group {
    Task range;
    size_t taskCount;
  };

  static size_t atMost(double wanted, size_t limit) {
    return std::clamp<size_t>(static_cast<size_t>(wanted + 0.999), 1, limit);
  }

  size_t first_ = 0;
  size_t count_ = 0;
  std::vector<Group> groups_;
  std::vector<size_t> starts_;
  std::vector<Task> tasks_;
};

}  // namespace firesteel
