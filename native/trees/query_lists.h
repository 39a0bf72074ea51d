#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/cluster.h"
#include "trees/objective.h"

namespace firesteel {

// The rows of each query, as items. This rank's rows are the first items. A query that ranks share
// has items after those, one for each of its rows on any rank, so that every such rank sees it
// whole.
class QueryLists {
 public:
  struct List {
    size_t begin;
    size_t end;
    bool isValidation;
  };

  QueryLists(Cluster& cluster, const Queries& queries);

  std::span<const List> lists() const { return lists_; }
  // The caller may reorder them.
  std::span<uint32_t> itemsOf(const List& list) {
    return std::span(items_).subspan(list.begin, list.end - list.begin);
  }
  size_t itemCount() const { return itemCount_; }

  // Returns a value for each item, given one for each row. Every rank must call this.
  const double* spread(const double* ofRows, std::vector<double>& room) const;
  // Copies the values of this rank's rows in shared queries to those rows' own places.
  void collect(std::span<double> ofItems) const;

 private:
  Cluster& cluster_;
  size_t rowCount_;
  size_t itemCount_;
  std::vector<uint32_t> sharedRows_;
  // The item of the first of those rows. The others follow.
  size_t firstShared_ = 0;
  std::vector<uint32_t> items_;
  std::vector<List> lists_;
};

}  // namespace firesteel
