#include "reading/column_texts.h"

#include <algorithm>
#include <numeric>

namespace firesteel {
namespace {

struct Key {
  uint64_t prefix;
  int32_t code;
};

// A radix sort, as comparisons of random keys are mispredicted half the time.
void sortByPrefix(std::vector<Key>& keys) {
  constexpr size_t kBuckets = 256;
  if (keys.size() < kBuckets) {
    std::ranges::sort(keys, {}, &Key::prefix);
    return;
  }
  std::vector<Key> moved(keys.size());
  for (int shift = 0; shift < 64; shift += 8) {
    const auto bucketOf = [&](const Key& key) { return (key.prefix >> shift) % kBuckets; };
    std::array<size_t, kBuckets> places{};
    for (const Key& key : keys) ++places[bucketOf(key)];
    if (places[bucketOf(keys[0])] == keys.size()) continue;
    std::exclusive_scan(places.begin(), places.end(), places.begin(), size_t{0});
    for (const Key& key : keys) moved[places[bucketOf(key)]++] = key;
    keys.swap(moved);
  }
}

}  // namespace

void JoinedTexts::add(std::string_view text) {
  constexpr size_t kPieceBytes = size_t{1} << 20;
  if (pieces.empty() || pieces.back().size() + text.size() > kPieceBytes) pieces.emplace_back();
  pieces.back().append(text);
  int32_t length = 0;
  for (const char letter : text) {
    const auto byte = static_cast<uint8_t>(letter);
    length += static_cast<int32_t>(byte >> 6 != 2) + static_cast<int32_t>(byte >= 0xf0);
  }
  lengths.push_back(length);
}

JoinedTexts ColumnTexts::sort(std::vector<int32_t>& codes) const {
  const Dictionary<char>& texts = dictionary_;
  std::vector<Key> keys(texts.size());
  const auto textOf = [&](int32_t code) {
    const auto text = texts[static_cast<size_t>(code)];
    return std::string_view(text.data(), text.size());
  };
  // Identifiers often begin alike, so the keys hold the bytes after what all have in common.
  std::string_view common = textOf(0);
  for (size_t code = 1; code < keys.size() && !common.empty(); ++code) {
    const auto differing = std::ranges::mismatch(common, texts[code]).in1;
    common = common.substr(0, static_cast<size_t>(differing - common.begin()));
  }
  for (size_t code = 0; code < keys.size(); ++code) {
    const auto rest = texts[code].subspan(common.size());
    uint64_t prefix = 0;
    for (size_t at = 0; at < sizeof prefix; ++at)
      prefix = prefix << 8 | (at < rest.size() ? static_cast<uint8_t>(rest[at]) : 0U);
    keys[code] = {prefix, static_cast<int32_t>(code)};
  }
  sortByPrefix(keys);
  for (auto first = keys.begin(); first != keys.end();) {
    const auto last = std::find_if(first, keys.end(),
                                   [&](const Key& key) { return key.prefix != first->prefix; });
    std::ranges::sort(first, last, {}, [&](const Key& key) { return textOf(key.code); });
    first = last;
  }
  constexpr size_t kAhead = 8;
  JoinedTexts sorted;
  // Entry 0 is for the code -1.
  std::vector<int32_t> places(keys.size() + 1, -1);
  for (size_t place = 0; place < keys.size(); ++place) {
    places[static_cast<size_t>(keys[place].code) + 1] = static_cast<int32_t>(place);
    if (place + 2 * kAhead < keys.size()) {
      __builtin_prefetch(&texts.starts[static_cast<size_t>(keys[place + 2 * kAhead].code)]);
      __builtin_prefetch(textOf(keys[place + kAhead].code).data());
    }
    sorted.add(textOf(keys[place].code));
  }
  for (int32_t& code : codes) code = places[static_cast<size_t>(code) + 1];
  return sorted;
}

}  // namespace firesteel
