#include "core/team.h"

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <thread>
#include <vector>

#include "core/task_shares.h"
#include "test/check.h"

namespace firesteel {
namespace {

void testEveryTaskRunsOnce() {
  Team team(5, 5);
  CHECK(team.size() == 5);
  for (size_t round = 0; round < 3000; ++round) {
    // Long enough for the helpers to fall asleep.
    if (round % 1000 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    std::vector<int> runs(round % 17);
    team.forEach(runs.size(), [&](size_t task, size_t member) {
      CHECK(member < 5);
      ++runs[task];
    });
    CHECK(std::all_of(runs.begin(), runs.end(), [](int count) { return count == 1; }));
  }
}

// More members than one word of the mask holds, of whom only some ever take a task.
void testSharesAreTakenOnce() {
  for (const size_t members : {1, 3, 64, 65, 200}) {
    TaskShares shares(members);
    for (const size_t taskCount : {0, 1, 7, 64, 1000}) {
      shares.deal(taskCount);
      std::vector<int> runs(taskCount);
      std::vector<size_t> passed(members);
      for (size_t turn = 0; turn <= taskCount; ++turn) {
        const size_t member = members - 1 - turn % 3 * 31 % members;
        const std::optional<size_t> task = shares.take(member, passed[member]);
        CHECK(task.has_value() == (turn < taskCount));
        if (task) ++runs[*task];
      }
      CHECK(std::ranges::all_of(runs, [](int count) { return count == 1; }));
    }
  }
}

void testExceptionsReachTheCaller() {
  Team team(3, 3);
  int caught = 0;
  for (size_t failing = 0; failing < 9; ++failing) {
    try {
      team.forEach(9, [&](size_t task, size_t) {
        if (task == failing) throw std::range_error("failed");
      });
    } catch (const std::range_error&) {
      ++caught;
    }
  }
  CHECK(caught == 9);
}

void testJobsShareTheCapacity() {
  {
    const Team first(3, 4);
    const Team second(4, 4);
    const Team third(4, 4);
    CHECK(first.size() == 3 && second.size() == 1 && third.size() == 1);
  }
  CHECK(Team(4, 4).size() == 4);
}

}  // namespace

void testTeam() {
  testEveryTaskRunsOnce();
  testSharesAreTakenOnce();
  testExceptionsReachTheCaller();
  testJobsShareTheCapacity();
}

}  // namespace firesteel
