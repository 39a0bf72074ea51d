#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/cluster.h"

namespace firesteel {

// The ranks of MPI_COMM_WORLD. A process may make only one. If MPI fails, it ends the job itself.
class MpiCluster final : public Cluster {
 public:
  MpiCluster();

  bool isShared() const override { return true; }
  size_t rank() const override { return rank_; }
  size_t size() const override { return size_; }
  void sum(std::span<double> values) override;
  void gatherBytes(std::span<const std::byte> own, Allocate allocate, void* context) override;
  void sendToEach(const double* sent, std::span<const size_t> counts, double* received,
                  size_t receivedEach) override;

  // What this rank has put into exchanges so far.
  uint64_t bytesOffered() const { return bytesOffered_; }
  uint64_t exchanges() const { return exchanges_; }

  // Waits for the other ranks to finish too.
  static void finish();
  static void abort(int status);

 private:
  size_t rank_ = 0;
  size_t size_ = 1;
  std::atomic<uint64_t> bytesOffered_ = 0;
  std::atomic<uint64_t> exchanges_ = 0;
};

}  // namespace firesteel
