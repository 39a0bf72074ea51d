#include "trees/query_lists.h"

#include <numeric>
#include <utility>

#include "core/errors.h"

namespace firesteel {

QueryLists::QueryLists(Cluster& cluster, const Queries& queries)
    : cluster_(cluster), rowCount_(queries.queries.size()) {
  require(queries.validation.empty() || queries.validation.size() == rowCount_,
          "the validation mask has the wrong length");
  require(queries.queryCount <= cluster.shareOf(rowCount_).total, "there are too many queries");
  // Each query has two keys, of which the odd one is for its validation rows.
  const size_t keyCount = 2 * queries.queryCount;
  std::vector<size_t> keys(rowCount_);
  std::vector<double> here(keyCount);
  for (size_t row = 0; row < rowCount_; ++row) {
    const auto query = static_cast<size_t>(queries.queries[row]);
    require(query < queries.queryCount, "a query is out of range");
    keys[row] = 2 * query + (!queries.validation.empty() && queries.validation[row] != 0 ? 1 : 0);
    ++here[keys[row]];
  }
  std::vector<double> everywhere = here;
  cluster.sum(everywhere);

  std::vector<size_t> sharedKeys;
  for (size_t row = 0; row < rowCount_; ++row) {
    if (here[keys[row]] == everywhere[keys[row]]) continue;
    sharedRows_.push_back(static_cast<uint32_t>(row));
    sharedKeys.push_back(std::exchange(keys[row], keyCount));
  }
  firstShared_ = rowCount_ + cluster.shareOf(sharedRows_.size()).first;
  for (const size_t key : cluster.gather(std::move(sharedKeys)))
    keys.push_back(here[key] > 0 ? key : keyCount);
  itemCount_ = keys.size();

  // A counting sort, which puts the items that are in no list last.
  std::vector<size_t> starts(keyCount + 2);
  for (const size_t key : keys) ++starts[key + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (size_t key = 0; key < keyCount; ++key) {
    if (starts[key] < starts[key + 1])
      lists_.push_back({starts[key], starts[key + 1], key % 2 == 1});
  }
  items_.resize(itemCount_);
  for (size_t item = 0; item < itemCount_; ++item)
    items_[starts[keys[item]]++] = static_cast<uint32_t>(item);
}

const double* QueryLists::spread(const double* ofRows, std::vector<double>& room) const {
  if (itemCount_ == rowCount_) return ofRows;
  std::vector<double> shared;
  shared.reserve(sharedRows_.size());
  for (const uint32_t row : sharedRows_) shared.push_back(ofRows[row]);
  shared = cluster_.gather(std::move(shared));
  room.assign(ofRows, ofRows + rowCount_);
  room.insert(room.end(), shared.begin(), shared.end());
  return room.data();
}

void QueryLists::collect(std::span<double> ofItems) const {
  for (size_t at = 0; at < sharedRows_.size(); ++at)
    ofItems[sharedRows_[at]] = ofItems[firstShared_ + at];
}

}  // namespace firesteel
