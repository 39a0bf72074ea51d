#include "mpi/mpi_cluster.h"

#include <mpi.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace firesteel {
namespace {

// MPI counts in ints.
constexpr size_t kMaxItems = size_t{1} << 30;

}  // namespace

MpiCluster::MpiCluster() {
  int given = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &given);
  if (given < MPI_THREAD_SERIALIZED)
    throw std::runtime_error("this MPI cannot be called from more than one thread");
  int rank = 0;
  int size = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  rank_ = static_cast<size_t>(rank);
  size_ = static_cast<size_t>(size);
}

void MpiCluster::sum(std::span<double> values) {
  bytesOffered_ += values.size_bytes();
  ++exchanges_;
  for (size_t begin = 0; begin < values.size(); begin += kMaxItems) {
    const auto count = static_cast<int>(std::min(kMaxItems, values.size() - begin));
    MPI_Allreduce(MPI_IN_PLACE, &values[begin], count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  }
}

void MpiCluster::gatherBytes(std::span<const std::byte> own, Allocate allocate, void* context) {
  const uint64_t ownSize = own.size();
  bytesOffered_ += sizeof ownSize + ownSize;
  exchanges_ += 2;
  std::vector<uint64_t> sizes(size_);
  MPI_Allgather(&ownSize, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  auto* all = static_cast<std::byte*>(allocate(context, sizes));
  const uint64_t total = std::accumulate(sizes.begin(), sizes.end(), uint64_t{0});
  if (total == 0) return;
  if (total <= kMaxItems) {
    const std::vector<int> counts(sizes.begin(), sizes.end());
    std::vector<int> starts(size_);
    std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
    MPI_Allgatherv(own.data(), counts[rank_], MPI_BYTE, all, counts.data(), starts.data(), MPI_BYTE,
                   MPI_COMM_WORLD);
    return;
  }
  for (size_t sender = 0; sender < size_; all += sizes[sender++]) {
    if (sender == rank_) std::ranges::copy(own, all);
    for (size_t begin = 0; begin < sizes[sender]; begin += kMaxItems) {
      const auto count = static_cast<int>(std::min<size_t>(kMaxItems, sizes[sender] - begin));
      MPI_Bcast(all + begin, count, MPI_BYTE, static_cast<int>(sender), MPI_COMM_WORLD);
    }
  }
}

void MpiCluster::sendToEach(const double* sent, std::span<const size_t> counts, double* received,
                            size_t receivedEach) {
  ++exchanges_;
  std::vector<MPI_Request> requests;
  const auto inPieces = [&](auto post, auto* values, size_t count, size_t other) {
    for (size_t begin = 0; begin < count; begin += kMaxItems) {
      post(values + begin, static_cast<int>(std::min(kMaxItems, count - begin)), MPI_DOUBLE,
           static_cast<int>(other), 0, MPI_COMM_WORLD, &requests.emplace_back());
    }
    return values + count;
  };
  for (size_t other = 0; other < size_; ++other) {
    if (other != rank_) received = inPieces(MPI_Irecv, received, receivedEach, other);
  }
  for (size_t other = 0; other < size_; ++other) {
    sent = inPieces(MPI_Isend, sent, counts[other], other);
    bytesOffered_ += counts[other] * sizeof(double);
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

void MpiCluster::finish() { MPI_Finalize(); }

void MpiCluster::abort(int status) { MPI_Abort(MPI_COMM_WORLD, status); }

}  // namespace firesteel
