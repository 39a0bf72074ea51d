#include "core/team.h"

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <thread>
#include <vector>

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
  testExceptionsReachTheCaller();
  testJobsShareTheCapacity();
}

}  // namespace firesteel
