#pragma once

#include <atomic>
#include <cstddef>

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

  void stopIfCancelled() const {
    if (control.cancelled.load(std::memory_order_relaxed)) throw Cancelled();
  }

  void advance(size_t steps) const {
    control.completed.fetch_add(steps, std::memory_order_relaxed);
  }
};

}  // namespace firesteel
