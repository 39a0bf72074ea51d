#include "trees/histogram_exchange.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace firesteel {
namespace {

// A split as it is sent. Its set of levels follows it.
struct SentSplit {
  size_t search;
  size_t feature;
  size_t lastLeftBin;
  size_t levelBytes;
  double gain;
  Sums left;
  uint32_t categorical;
  uint32_t missingLeft;
};

}  // namespace

std::vector<Section> agreedSections(const JobContext& job, const BinnedTable& table) {
  std::vector<Section> sections;
  if (job.cluster.rank() == 0) sections = cutSections(table, job.team.size(), job.cluster.size());
  return job.cluster.gather(std::move(sections));
}

HistogramExchange::HistogramExchange(const JobContext& job, std::span<const Section> sections)
    : cluster_(job.cluster),
      sections_(sections),
      sentCounts_(cluster_.size()),
      sentStarts_(cluster_.size()) {
  for (size_t rank = 0; rank <= cluster_.size(); ++rank)
    firstSections_.push_back(sections.size() * rank / cluster_.size());
}

size_t HistogramExchange::firstBinOf(size_t rank) const {
  return firstSections_[rank] == 0 ? 0 : sections_[firstSections_[rank] - 1].endBin;
}

size_t HistogramExchange::placeOf(size_t index, size_t section, size_t owner) const {
  return index * valuesOf(owner) + 3 * (sections_[section].firstBin - firstBinOf(owner));
}

void HistogramExchange::begin(size_t histogramCount) {
  size_t total = 0;
  for (size_t rank = 0; rank < cluster_.size(); ++rank) {
    sentStarts_[rank] = total;
    total += sentCounts_[rank] = rank == cluster_.rank() ? 0 : histogramCount * valuesOf(rank);
  }
  receivedEach_ = histogramCount * valuesOf(cluster_.rank());
  sent_.resize(std::max(sent_.size(), total));
  received_.resize(std::max(received_.size(), receivedEach_ * (cluster_.size() - 1)));
}

void HistogramExchange::offer(size_t index, size_t section, Histogram& histogram) {
  const auto owner = static_cast<size_t>(std::ranges::upper_bound(firstSections_, section) -
                                         firstSections_.begin() - 1);
  if (owner == cluster_.rank()) return;
  const BinSums bins = histogram.from(sections_[section].firstBin);
  const size_t count = sections_[section].endBin - sections_[section].firstBin;
  double* target = sent_.data() + sentStarts_[owner] + placeOf(index, section, owner);
  for (const double* part : {bins.gradient, bins.hessian, bins.count})
    target = std::copy_n(part, count, target);
}

void HistogramExchange::send() {
  cluster_.sendToEach(sent_.data(), sentCounts_, received_.data(), receivedEach_);
}

void HistogramExchange::addReceived(size_t index, size_t section, Histogram& histogram) const {
  const BinSums bins = histogram.from(sections_[section].firstBin);
  const size_t count = sections_[section].endBin - sections_[section].firstBin;
  for (size_t sender = 0; sender + 1 < cluster_.size(); ++sender) {
    const double* values =
        received_.data() + sender * receivedEach_ + placeOf(index, section, cluster_.rank());
    for (double* part : {bins.gradient, bins.hessian, bins.count}) {
      for (size_t bin = 0; bin < count; ++bin) part[bin] += values[bin];
      values += count;
    }
  }
}

void poolLeaders(Cluster& cluster, std::span<LeafSearch* const> searches) {
  std::vector<uint8_t> message;
  for (size_t search = 0; search < searches.size(); ++search) {
    for (const auto& [gain, feature, test, left] : searches[search]->leaders()) {
      const size_t levelBytes = test.categorical ? test.leftLevels.size() : 0;
      const SentSplit sent{search, feature, test.lastLeftBin, levelBytes,
                           gain,   left,    test.categorical, test.missingLeft};
      const auto* bytes = reinterpret_cast<const uint8_t*>(&sent);
      message.insert(message.end(), bytes, bytes + sizeof sent);
      message.insert(message.end(), test.leftLevels.data(), test.leftLevels.data() + levelBytes);
    }
  }
  message = cluster.gather(std::move(message));
  for (size_t at = 0; at < message.size();) {
    SentSplit sent{};
    std::memcpy(&sent, &message[at], sizeof sent);
    const uint8_t* levels = message.data() + at + sizeof sent;
    at += sizeof sent + sent.levelBytes;
    // This rank's own leaders come back too, and a second copy of one changes nothing.
    searches[sent.search]->propose({sent.gain,
                                    sent.feature,
                                    {sent.categorical != 0, sent.missingLeft != 0, sent.lastLeftBin,
                                     std::vector(levels, levels + sent.levelBytes)},
                                    sent.left});
  }
}

}  // namespace firesteel
