#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/bitmap.h"

namespace firesteel {

// Hands out one round's tasks. Each member has a share of consecutive ones, and then takes what is
// left in the shares after its own.
class TaskShares {
 public:
  explicit TaskShares(size_t members)
      : shares_(members), unfinished_((members + kWordBits - 1) / kWordBits) {}

  // No member may be taking tasks meanwhile.
  void deal(size_t taskCount) {
    uint64_t bits = 0;
    for (size_t member = 0, begin = 0; member < shares_.size(); ++member) {
      const size_t end = (taskCount * (member + 1) + shares_.size() - 1) / shares_.size();
      shares_[member].next.store(begin, std::memory_order_relaxed);
      shares_[member].end = end;
      bits |= static_cast<uint64_t>(begin < end) << member % kWordBits;
      unfinished_[member / kWordBits].bits.store(bits, std::memory_order_relaxed);
      if ((member + 1) % kWordBits == 0) bits = 0;
      begin = end;
    }
  }

  // `passed` counts the shares that the member has seen the end of. It starts each round at zero.
  std::optional<size_t> take(size_t member, size_t& passed) {
    while (passed < shares_.size()) {
      const size_t index = (member + passed) % shares_.size();
      std::atomic<uint64_t>& bits = unfinished_[index / kWordBits].bits;
      if (passed > 0) {
        const uint64_t later = bits.load(std::memory_order_relaxed) >> index % kWordBits;
        if ((later & 1) == 0) {
          passed += later != 0 ? static_cast<size_t>(std::countr_zero(later))
                               : std::min(kWordBits - index % kWordBits, shares_.size() - index);
          continue;
        }
      }
      Share& share = shares_[index];
      const size_t task = share.next.fetch_add(1, std::memory_order_relaxed);
      if (task + 1 >= share.end) ++passed;
      if (task + 1 == share.end)
        bits.fetch_and(~(uint64_t{1} << index % kWordBits), std::memory_order_relaxed);
      if (task < share.end) return task;
    }
    return std::nullopt;
  }

 private:
  // Two cache lines, as processors fetch them in pairs.
  struct alignas(128) Share {
    std::atomic<size_t> next{0};
    size_t end = 0;
  };
  struct alignas(128) Word {
    std::atomic<uint64_t> bits{0};
  };

  std::vector<Share> shares_;
  // A bit for each share that has tasks left, so that an idle member need not look at every one.
  std::vector<Word> unfinished_;
};

}  // namespace firesteel
