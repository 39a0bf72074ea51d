#pragma once

#include <atomic>
#include <cstddef>

#include "core/cluster.h"
#include "core/errors.h"
#include "core/instruction_set.h"
#include "core/team.h"

namespace firesteel {

// The two things that a running job and its owner tell each other.
struct JobControl {
  std::atomic<bool> cancelled{false};
  std::atomic<size_t> completed{0};
};

// What every algorithm is given to run with.
struct JobContext {
  Team& team;
  InstructionSet instructionSet;
  JobControl& control;
  // The ranks among which the job's rows are divided.
  Cluster& cluster = Cluster::alone();

  void stopIfCancelled() const {
    if (control.cancelled.load(std::memory_order_relaxed)) throw Cancelled();
  }

  // As team.forEach, for tasks that call on the cluster. Shared among ranks, they go in order.
  template <typename Body>
  void forEachTogether(size_t taskCount, const Body& body) const {
    if (!cluster.isShared()) return team.forEach(taskCount, body);
    for (size_t task = 0; task < taskCount; ++task) body(task, 0);
  }

  void advance(size_t steps) const {
    control.completed.fetch_add(steps, std::memory_order_relaxed);
  }
};

}  // namespace firesteel
