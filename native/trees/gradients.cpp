#include "trees/gradients.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/weighted_quantile.h"

namespace firesteel {
namespace {

// The scale is judged from this many rows, in short runs spread over the table. A table that
// fits the sample whole counts as small.
constexpr size_t kSampleRows = 2048;
constexpr size_t kSampleRun = 16;
// Sampled rows that may exceed the scale: about one row in 500 is oversized at worst.
constexpr size_t kSampleOutliers = 3;
// Oversized rows may add up to this, which leaves doubles exact with room for the packed rows.
constexpr double kExactSum = 0x1p51;

// The largest power of two that keeps `magnitude` within `limit`. Scaling by it loses nothing.
double scaleFor(double magnitude, double limit) {
  constexpr int kLargestExponent = 900;
  if (!(magnitude > 0)) return 1;
  return std::ldexp(1,
                    std::clamp(std::ilogb(limit / magnitude), -kLargestExponent, kLargestExponent));
}

// The scale that fits a sample's weighted magnitudes within `limit`, besides a few outliers.
double scaleFor(std::span<const WeightedValue> sample, size_t outliers, double limit) {
  std::vector<double> sizes(outliers + 1);
  for (const WeightedValue& item : sample) {
    double size = item.value * item.weight;
    if (size <= sizes.back()) continue;
    for (double& kept : sizes) {
      if (size > kept) std::swap(size, kept);
    }
  }
  // A sample of zeros says nothing of the other rows. Start too fine, and let them coarsen it.
  if (sizes.front() == 0) return 0x1p200;
  return scaleFor(sizes.back() > 0 ? sizes.back() : sizes.front(), limit);
}

// The root mean square, with the largest values cut down so that no outlier sets it.
double typicalSize(std::span<WeightedValue> sample) {
  const double cap = weightedQuantile(sample, 0.95);
  if (!(cap > 0)) return 0;
  return cap * std::sqrt(weightedMean(sample, [cap](double size) {
           const double share = std::min(1.0, size / cap);
           return share * share;
         }));
}

struct alignas(64) Block {
  std::array<double, kDerivativeRows> gradients;
  std::array<double, kDerivativeRows> hessians;
};

}  // namespace

Gradients::Gradients(const JobContext& job, std::vector<std::vector<Stripe>> shards,
                     size_t rowCount, std::span<const double> weights)
    : job_(job),
      shards_(std::move(shards)),
      weights_(weights),
      packed_(rowCount),
      oversized_(shards_.size()) {}

void Gradients::compute(const DerivativeSource& source, const uint64_t* activeRows,
                        uint32_t ditherOffset) {
  survey(source, activeRows);
  do {
    job_.team.forEach(shards_.size(), [&](size_t shard, size_t) {
      quantise(shard, source, activeRows, ditherOffset);
    });
  } while (coarsenIfSumsCouldRound());
}

void Gradients::survey(const DerivativeSource& source, const uint64_t* activeRows) {
  const size_t rowCount = packed_.size();
  const size_t spacing = std::max(kSampleRun, divideRoundingUp(rowCount, kSampleRows / kSampleRun));
  std::vector<WeightedValue> gradients;
  std::vector<WeightedValue> hessians;
  Block block;
  for (size_t begin = 0; begin < rowCount; begin += spacing) {
    const size_t count = std::min(kSampleRun, rowCount - begin);
    source(begin, count, block.gradients.data(), block.hessians.data());
    for (size_t index = 0; index < count; ++index) {
      if (!hasBit(activeRows, begin + index)) continue;
      const double weight = weights_.empty() ? 1 : weights_[begin + index];
      gradients.push_back({std::abs(block.gradients[index]), weight});
      hessians.push_back({block.hessians[index], weight});
    }
  }
  const bool small = rowCount <= kSampleRows;
  const size_t outliers = small ? 0 : kSampleOutliers;
  const double finest = kExactSum / kSampleRows;
  gradientScale_ = scaleFor(gradients, outliers, small ? finest : kGradientLimit);
  hessianScale_ = scaleFor(hessians, outliers, small ? finest : kHessianLimit);
  const double hessian = weightedMean(hessians, std::identity());
  rowHessian_ = hessian > 0 ? hessian : 1;
  rowGradient_ = hessian > 0 ? typicalSize(gradients) : 0;
}

void Gradients::quantise(size_t shard, const DerivativeSource& source, const uint64_t* activeRows,
                         uint32_t ditherOffset) {
  const Kernels& kernels = kernelsFor(job_.instructionSet);
  std::vector<OversizedRow>& oversized = oversized_[shard];
  oversized.clear();
  Block block;
  for (const Stripe& stripe : shards_[shard]) {
    job_.stopIfCancelled();
    for (size_t begin = stripe.begin; begin < stripe.end; begin += kDerivativeRows) {
      const size_t count = std::min(kDerivativeRows, stripe.end - begin);
      uint32_t* packed = packed_.data() + begin;
      source(begin, count, block.gradients.data(), block.hessians.data());
      for (size_t index = 0; !weights_.empty() && index < count; ++index) {
        block.gradients[index] *= weights_[begin + index];
        block.hessians[index] *= weights_[begin + index];
      }
      if (!kernels.quantise(block.gradients.data(), block.hessians.data(), count, gradientScale_,
                            hessianScale_, static_cast<uint32_t>(begin) + ditherOffset, packed)) {
        continue;
      }
      for (size_t index = 0; index < count; ++index) {
        if (packed[index] != kOversized) continue;
        packed[index] = 0;
        if (!hasBit(activeRows, begin + index)) continue;
        oversized.push_back({static_cast<uint32_t>(begin + index),
                             std::rint(block.gradients[index] * gradientScale_),
                             std::rint(block.hessians[index] * hessianScale_)});
      }
    }
  }
}

bool Gradients::coarsenIfSumsCouldRound() {
  double count = 0;
  double gradient = 0;
  double hessian = 0;
  for (const auto& rows : oversized_) {
    count += static_cast<double>(rows.size());
    for (const OversizedRow& row : rows) {
      require(std::isfinite(row.gradient) && std::isfinite(row.hessian),
              "the loss overflowed; rescale the labels or weights, or lower the step size");
      gradient = std::max(gradient, std::abs(row.gradient));
      hessian = std::max(hessian, row.hessian);
    }
  }
  const auto coarsen = [count](double& scale, double largest) {
    if (largest * count <= kExactSum) return false;
    scale *= scaleFor(largest, kExactSum / count);
    return true;
  };
  const bool gradientsChanged = coarsen(gradientScale_, gradient);
  return coarsen(hessianScale_, hessian) || gradientsChanged;
}

}  // namespace firesteel
