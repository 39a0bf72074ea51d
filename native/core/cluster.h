#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace firesteel {

// A share is one process's rows. This says where they lie in the whole table, which is all the
// ranks' rows in the order of the ranks.
struct Share {
  size_t first;
  size_t total;
};

// The processes that hold a table between them. This base class is a single process, and native/mpi
// implements it for many. Every rank must make the same calls in the same order, from one thread at
// a time.
class Cluster {
 public:
  // Allocates room for the bytes of all ranks, given each rank's size.
  using Allocate = void* (*)(void* context, std::span<const uint64_t> sizes);

  virtual ~Cluster() = default;

  static Cluster& alone() {
    static Cluster cluster;
    return cluster;
  }

  // This is true even for an MPI job of one rank, so that one rank takes the same steps as many.
  virtual bool isShared() const { return false; }
  virtual size_t rank() const { return 0; }
  virtual size_t size() const { return 1; }
  // Replaces each value by its sum over the ranks (an all-reduce).
  virtual void sum(std::span<double> /*values*/) {}
  virtual void gatherBytes(std::span<const std::byte> own, Allocate allocate, void* context) {
    const uint64_t size = own.size();
    void* all = allocate(context, {&size, 1});
    if (size > 0) std::memcpy(all, own.data(), size);
  }

  // Sends each other rank its count of the values, which lie end to end, and receives
  // `receivedEach` from each of them in the same way (an all-to-all). This rank's own count is
  // zero.
  virtual void sendToEach(const double* /*sent*/, std::span<const size_t> /*counts*/,
                          double* /*received*/, size_t /*receivedEach*/) {}

  double sumOf(double value) {
    sum({&value, 1});
    return value;
  }

  // Returns all the ranks' items, in the order of the ranks (an all-gather).
  template <typename Item>
  std::vector<Item> gather(std::vector<Item> own) {
    static_assert(std::is_trivially_copyable_v<Item>);
    if (!isShared()) return own;
    std::vector<Item> all;
    const Allocate allocate = [](void* context, std::span<const uint64_t> sizes) -> void* {
      auto& items = *static_cast<std::vector<Item>*>(context);
      size_t bytes = 0;
      for (const uint64_t size : sizes) bytes += size;
      items.resize(bytes / sizeof(Item));
      return items.data();
    };
    gatherBytes(std::as_bytes(std::span(own)), allocate, &all);
    return all;
  }

  // Joins each list to the other ranks' lists of the same index, in the order of the ranks.
  template <typename Item>
  std::vector<std::vector<Item>> gatherLists(const std::vector<std::vector<Item>>& lists) {
    std::vector<size_t> sizes;
    std::vector<Item> items;
    for (const std::vector<Item>& list : lists) {
      sizes.push_back(list.size());
      items.insert(items.end(), list.begin(), list.end());
    }
    sizes = gather(std::move(sizes));
    items = gather(std::move(items));
    std::vector<std::vector<Item>> joined(lists.size());
    const Item* next = items.data();
    for (size_t at = 0; at < sizes.size(); next += sizes[at++]) {
      std::vector<Item>& list = joined[at % lists.size()];
      list.insert(list.end(), next, next + sizes[at]);
    }
    return joined;
  }

  Share shareOf(size_t rowCount) {
    Share share{0, 0};
    const std::vector<size_t> counts = gather(std::vector{rowCount});
    for (size_t other = 0; other < counts.size(); ++other) {
      if (other == rank()) share.first = share.total;
      share.total += counts[other];
    }
    return share;
  }

  // Each rank adds its rows to the sums that the one before it reached, so that they round as they
  // would in a single process.
  template <typename Add>
  void addInTurn(std::span<double> sums, const Add& add) {
    for (size_t turn = 0; turn < size(); ++turn) {
      if (turn == rank()) {
        add();
      } else {
        for (double& value : sums) value = 0;
      }
      sum(sums);
    }
  }
};

}  // namespace firesteel
