#include "trees/tree_grower.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace firesteel {
namespace {

// The root is nobody's sibling.
constexpr size_t kNoSibling = 0;

// Rounding adds a variance of at most 1/4 a row. A gain must be well beyond what that explains.
constexpr double kRoundingGain = 8;

// In rows.
constexpr double kCategorySmoothing = 10;
// Ranking categories by the very gradients that are then split finds gain in pure noise: about
// 2 / pi chance gains for each. Charging most of that keeps many-valued columns from crowding out
// better ones, without limiting how many categories a real split may move.
constexpr double kCategoryCost = 0.4;

std::vector<size_t> groupFeatures(const BinnedTable& table, std::span<const uint32_t> usable,
                                  size_t threads) {
  // A feature costs about as much as this many more bins, and a task should be worth handing over.
  constexpr size_t kFeatureCost = 16;
  constexpr size_t kLeastCost = 200;
  const size_t target =
      std::max(kLeastCost, (table.binCount() + kFeatureCost * usable.size()) / (6 * threads));
  std::vector<size_t> groups{0};
  size_t cost = 0;
  for (const size_t feature : usable) {
    cost += table.features()[feature].binCount + kFeatureCost;
    if (cost < target && feature != usable.back()) continue;
    groups.push_back(feature + 1);
    cost = 0;
  }
  return groups;
}

}  // namespace

TreeGrower::TreeGrower(const JobContext& job, const BinnedTable& table, const Gradients& gradients,
                       RowEngine& rows, const TreeOptions& options)
    : job_(job),
      table_(table),
      gradients_(gradients),
      options_(options),
      rows_(rows),
      histograms_(options.maxLeaves),
      usableInLeaf_(options.maxLeaves) {
  const size_t featureCount = table.features().size();
  for (uint32_t feature = 0; feature < featureCount; ++feature) {
    if (table.features()[feature].binCount > 0) usable_.push_back(feature);
  }
  featureGroups_ = groupFeatures(table, usable_, job.team.size());
  for (const Section& section : table.sections()) sectionGroups_.push_back(section.endFeature);
  const Kernels& kernels = kernelsFor(job.instructionSet);
  for (size_t member = 0; member < job.team.size(); ++member)
    finders_.emplace_back(kernels, table.mostBins());
  for (Search& search : searches_) {
    search.considered.assign(featureCount, 1);
    search.gains.resize(featureCount);
    search.splits.resize(featureCount);
  }
}

const std::vector<GrownNode>& TreeGrower::grow(RandomStream random) {
  random_ = random;
  const double hessianScale = gradients_.hessianScale();
  rules_ = {.cut = {.l1 = options_.l1 * gradients_.gradientScale(),
                    .l2 = options_.l2 * hessianScale,
                    .minCount = options_.minLeafRows,
                    .minHessian = std::max(1.0, options_.minLeafHessian * hessianScale)},
            .minCategoryCount = options_.minCategoryRows,
            .categorySmoothing = kCategorySmoothing * options_.unitWeight * gradients_.rowHessian(),
            .categoryCost = kCategoryCost * options_.unitWeight * gradients_.chanceGain()};
  nodes_.assign(1, GrownNode{});
  nodes_[0].sums = rows_.beginTree(takeHistogram(0));
  inherited_ = usable_;
  search(0, kNoSibling);
  nodes_[0].step = stepOf(nodes_[0].sums);

  while (!openNodes_.empty() && nodes_.size() < 2 * options_.maxLeaves - 1) {
    job_.stopIfCancelled();
    auto best = openNodes_.begin();
    for (auto open = best + 1; open != openNodes_.end(); ++open) {
      if (beats(nodes_[*open].split.gain, nodes_[*best].split.gain)) best = open;
    }
    const size_t node = *best;
    openNodes_.erase(best);
    splitNode(node);
  }
  for (const size_t node : openNodes_) releaseHistogram(nodes_[node].leaf);
  openNodes_.clear();
  return nodes_;
}

// Only the smaller child's rows are moved and scanned. The larger keeps the parent's leaf, and
// its histogram is the parent's less its sibling's.
void TreeGrower::splitNode(size_t node) {
  const size_t left = nodes_.size();
  nodes_.resize(left + 2);
  GrownNode& parent = nodes_[node];
  const Split& split = parent.split;
  parent.leftChild = left;
  nodes_[left].sums = split.left;
  nodes_[left + 1].sums = parent.sums - split.left;
  const bool leftIsSmaller = nodes_[left].sums.count <= nodes_[left + 1].sums.count;
  const size_t smaller = leftIsSmaller ? left : left + 1;
  const size_t larger = leftIsSmaller ? left + 1 : left;
  const size_t newLeaf = (left + 1) / 2;
  nodes_[smaller].leaf = newLeaf;
  nodes_[larger].leaf = parent.leaf;
  for (const size_t child : {smaller, larger}) {
    nodes_[child].depth = parent.depth + 1;
    nodes_[child].step = parent.bounds.clamp(stepOf(nodes_[child].sums));
  }
  if (!options_.directions.empty()) {
    std::tie(nodes_[left].bounds, nodes_[left + 1].bounds) = parent.bounds.divide(
        options_.directions[split.feature], nodes_[left].step, nodes_[left + 1].step);
  }

  inherited_ = std::move(usableInLeaf_[parent.leaf]);
  const bool goesOn = maySplit(nodes_[larger]);
  rows_.move(
      {parent.leaf, newLeaf, split, leftIsSmaller, static_cast<size_t>(nodes_[smaller].sums.count)},
      goesOn ? &takeHistogram(newLeaf) : nullptr);
  if (!goesOn) {
    releaseHistogram(parent.leaf);
  } else if (!histograms_[parent.leaf].empty()) {
    search(smaller, larger);
  } else {
    search(smaller, kNoSibling);
    rows_.build(parent.leaf, takeHistogram(parent.leaf));
    search(larger, kNoSibling);
  }
}

// Completes the histogram of `builtNode`, subtracts the result from the sibling's, and finds
// both nodes' best splits, a few features at a time while they are in cache.
void TreeGrower::search(size_t builtNode, size_t siblingNode) {
  const size_t searchCount = siblingNode == kNoSibling ? 1 : 2;
  prepare(searches_[0], builtNode);
  if (searchCount == 2) prepare(searches_[1], siblingNode);
  const std::vector<BinnedFeature>& features = table_.features();
  Histogram& built = histograms_[nodes_[builtNode].leaf];

  const std::vector<size_t>& groups = rows_.completesSections() ? sectionGroups_ : featureGroups_;
  job_.team.forEach(groups.size() - 1, [&](size_t group, size_t member) {
    const std::span<const uint32_t> own(std::ranges::lower_bound(inherited_, groups[group]),
                                        std::ranges::lower_bound(inherited_, groups[group + 1]));
    if (own.empty()) return;
    const size_t begin = features[own.front()].firstBin;
    const size_t end = features[own.back()].firstBin + features[own.back()].binCount;
    rows_.complete(built, begin, end);
    if (searchCount == 2) histograms_[nodes_[siblingNode].leaf].add(built, -1, begin, end);
    for (size_t index = 0; index < searchCount; ++index) {
      if (searches_[index].open) tryFeatures(searches_[index], own, member);
    }
  });
  for (size_t index = 0; index < searchCount; ++index) conclude(searches_[index]);
}

void TreeGrower::prepare(Search& search, size_t node) {
  const size_t featureCount = table_.features().size();
  search.node = node;
  search.open = maySplit(nodes_[node]) && nodes_[node].sums.hessian > 0;
  search.leads.assign(job_.team.size(), {});
  if (options_.featuresPerNode >= featureCount) return;
  // Selection sampling: each feature is taken with the chance that fills the quota exactly.
  const RandomStream random = random_.branch(node);
  size_t wanted = options_.featuresPerNode;
  for (size_t feature = 0; feature < featureCount; ++feature) {
    search.considered[feature] = random.at(feature) % (featureCount - feature) < wanted;
    wanted -= search.considered[feature];
  }
}

void TreeGrower::tryFeatures(Search& search, std::span<const uint32_t> features, size_t member) {
  const GrownNode& node = nodes_[search.node];
  Histogram& histogram = histograms_[node.leaf];
  SplitRules rules = rulesFor(node);
  Lead& lead = search.leads[member];
  // Of equal gains the first is chosen, so a later feature's rules out nothing.
  if (lead.feature > features.front()) lead = {};
  for (const uint32_t feature : features) {
    double& gain = search.gains[feature];
    gain = 0;
    if (search.considered[feature] == 0) continue;
    const BinnedFeature& binned = table_.features()[feature];
    const BinSums bins = histogram.from(binned.firstBin);
    if (binned.sparse) histogram.fillZeroBin(binned, node.sums);
    if (isSpent(binned, bins, node.sums, rules.cut.minCount)) {
      gain = -1;
      continue;
    }
    if (rules.cut.bounded) rules.cut.direction = options_.directions[feature];
    rules.cut.gainToBeat = lead.gain;
    gain = finders_[member].find(binned, bins, node.sums, rules, search.splits[feature]);
    if (gain > lead.gain) lead = {gain, feature};
  }
}

void TreeGrower::conclude(Search& search) {
  GrownNode& node = nodes_[search.node];
  const Sums& sums = node.sums;
  double bestGain = 0;
  size_t best = 0;
  std::vector<uint32_t> usable(search.open ? inherited_.size() : 0);
  size_t kept = 0;
  for (const uint32_t feature : std::span(inherited_).first(usable.size())) {
    const double gain = search.gains[feature];
    usable[kept] = feature;
    kept += gain >= 0;
    if (!beats(gain, bestGain)) continue;
    bestGain = gain;
    best = feature;
  }
  const bool worthwhile =
      bestGain * sums.hessian > kRoundingGain * sums.count &&
      gainInLossUnits(bestGain) >= options_.minGain * sums.hessian / gradients_.hessianScale();
  if (worthwhile) {
    node.split = search.splits[best];
    node.split.feature = best;
    usableInLeaf_[node.leaf].assign(usable.begin(), usable.begin() + static_cast<ptrdiff_t>(kept));
    openNodes_.push_back(search.node);
  }
  if (!worthwhile || heldHistograms_ * table_.binCount() * sizeof(Sums) > options_.histogramBytes) {
    releaseHistogram(node.leaf);
  }
}

SplitRules TreeGrower::rulesFor(const GrownNode& node) const {
  SplitRules rules = rules_;
  if (options_.directions.empty()) return rules;
  const double unit = gradients_.gradientScale() / gradients_.hessianScale();
  rules.cut.bounded = true;
  rules.cut.leastStep = node.bounds.least * unit;
  rules.cut.mostStep = node.bounds.most * unit;
  return rules;
}

bool TreeGrower::maySplit(const GrownNode& node) const {
  return nodes_.size() < 2 * options_.maxLeaves - 1 && node.depth < options_.maxDepth &&
         node.sums.count >= 2 * options_.minLeafRows;
}

double TreeGrower::stepOf(const Sums& sums) const {
  const double pull = std::max(0.0, std::abs(sums.gradient) - rules_.cut.l1);
  if (pull == 0 || sums.hessian < rules_.cut.minHessian) return 0;
  return -std::copysign(pull, sums.gradient) / gradients_.gradientScale() /
         ((sums.hessian + rules_.cut.l2) / gradients_.hessianScale());
}

double TreeGrower::gainInLossUnits(double gain) const {
  return gain / gradients_.gradientScale() * gradients_.hessianScale() / gradients_.gradientScale();
}

Histogram& TreeGrower::takeHistogram(size_t leaf) {
  if (spareHistograms_.empty()) spareHistograms_.emplace_back(table_.binCount());
  histograms_[leaf] = std::move(spareHistograms_.back());
  spareHistograms_.pop_back();
  ++heldHistograms_;
  return histograms_[leaf];
}

void TreeGrower::releaseHistogram(size_t leaf) {
  if (histograms_[leaf].empty()) return;
  spareHistograms_.push_back(std::move(histograms_[leaf]));
  --heldHistograms_;
}

}  // namespace firesteel
