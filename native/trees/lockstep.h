#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

namespace firesteel {

// Where a walk is in its tree. It is odd once the walk has ended.
using Place = uint32_t;

constexpr size_t kMaxLockstepWalks = 256;

// Moves each listed walk on from `places[walk]`, by step(place, walk), until it ends. All take one
// step before any takes the next, so what `step` prefetches has time to arrive.
template <typename Step>
void walkInLockstep(std::span<const uint32_t> walks, Place* places, const Step& step) {
  std::array<uint32_t, kMaxLockstepWalks> walking;
  std::array<Place, kMaxLockstepWalks> reached;
  std::ranges::copy(walks, walking.begin());
  size_t remaining = walks.size();
  // Takes the marked walks off the list. Bit 0 marks the one before `end`.
  const auto retire = [&](size_t end, uint64_t ended) {
    for (; ended != 0; ended &= ended - 1) {
      const size_t at = end - 1 - static_cast<size_t>(std::countr_zero(ended));
      places[walking[at]] = reached[at];
      --remaining;
      walking[at] = walking[remaining];
      reached[at] = reached[remaining];
    }
  };
  // Walks that end are only marked at first, as a store whose address waited for one step would
  // hold up the others.
  const auto advance = [&](const auto& next) {
    for (size_t end = remaining; end > 0;) {
      const size_t first = end - std::min<size_t>(end, 64);
      uint64_t ended = 0;
#pragma GCC unroll 4
      for (size_t at = first; at < end; ++at) {
        const Place place = reached[at] = next(at);
        ended = 2 * ended + (place & 1);
      }
      retire(std::exchange(end, first), ended);
    }
    return remaining > 0;
  };
  bool anyLeft = advance([&](size_t at) { return places[walking[at]]; });
  while (anyLeft) anyLeft = advance([&](size_t at) { return step(reached[at], walking[at]); });
}

}  // namespace firesteel
