#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/errors.h"

namespace firesteel {

// Throws InvalidInput unless the starts rise from 0 to `total`.
inline void checkStarts(std::span<const int32_t> starts, size_t total) {
  require(!starts.empty() && starts.front() == 0 && static_cast<size_t>(starts.back()) == total &&
              std::ranges::is_sorted(starts),
          "the rows do not divide their items");
}

template <typename Item>
std::span<const Item> itemsOf(std::span<const Item> items, std::span<const int32_t> starts,
                              size_t index) {
  return items.subspan(static_cast<size_t>(starts[index]),
                       static_cast<size_t>(starts[index + 1] - starts[index]));
}

// Borrowed rows of tokens, as codes into a dictionary that stays in JavaScript.
struct TokensView {
  std::span<const int32_t> rowStarts;
  std::span<const int32_t> codes;

  size_t rowCount() const { return rowStarts.size() - 1; }
  std::span<const int32_t> row(size_t index) const { return itemsOf(codes, rowStarts, index); }

  void check(size_t levelCount) const {
    checkStarts(rowStarts, codes.size());
    uint32_t highest = 0;
    for (const int32_t code : codes) highest = std::max(highest, static_cast<uint32_t>(code));
    require(codes.empty() || highest < levelCount, "a token is not in the dictionary");
  }
};

// The same, with each code's place among `width` slots or words, or -1 if it has none.
struct PlacedTokens : TokensView {
  std::span<const int32_t> placeOfCode;
  size_t width = 0;

  void check() const {
    TokensView::check(placeOfCode.size());
    for (const int32_t place : placeOfCode)
      require(place < 0 || static_cast<size_t>(place) < width, "a token's place is out of range");
  }

  // Calls visit(place) for each token of the row that has one.
  template <typename Visit>
  void forEachPlace(size_t index, const Visit& visit) const {
    for (const int32_t code : row(index)) {
      const int32_t place = placeOfCode[static_cast<size_t>(code)];
      if (place >= 0) visit(static_cast<size_t>(place));
    }
  }
};

struct TokenLists {
  std::vector<int32_t> rowStarts{0};
  std::vector<int32_t> codes;

  void endRow() { rowStarts.push_back(static_cast<int32_t>(codes.size())); }
};

}  // namespace firesteel
