#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/dictionary.h"

namespace firesteel {

// Texts end to end, in pieces. JavaScript cuts those apart much faster than it is handed strings.
struct JoinedTexts {
  void add(std::string_view text);

  std::vector<std::string> pieces;
  // The length of each text in UTF-16. None is empty.
  std::vector<int32_t> lengths;
};

// The different texts of one column. None is empty.
class ColumnTexts {
 public:
  ColumnTexts() { letterCodes_.fill(-1); }

  // The text lies within `readable`, any of which may be read.
  int32_t codeOf(std::string_view text, std::string_view readable) {
    const int32_t code = dictionary_.codeOf(text, readable);
    if (text.size() == 1) letterCodes_[static_cast<uint8_t>(text.front())] = code;
    return code;
  }

  // Gives -1 for a new text.
  [[gnu::always_inline]] int32_t find(std::string_view text, std::string_view readable) const {
    // Flags and grades are often one letter, which needs no hashing.
    if (text.size() == 1) return letterCodes_[static_cast<uint8_t>(text.front())];
    return dictionary_.find(text, readable);
  }

  const Dictionary<char>& dictionary() const { return dictionary_; }

  // Returns the texts in order, and changes the codes to match, so that they do not depend on the
  // order of the rows.
  JoinedTexts sort(std::vector<int32_t>& codes) const;

 private:
  Dictionary<char> dictionary_;
  std::array<int32_t, 256> letterCodes_{};
};

}  // namespace firesteel
