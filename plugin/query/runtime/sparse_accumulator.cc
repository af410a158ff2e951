#include "plugin/query/runtime/sparse_accumulator.h"

#include <algorithm>
#include <bit>

#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

SparseAccumulator::SparseAccumulator(size_t capacity, bool huge_pages)
    : values_(capacity + storage::kPageNodes) {
  if (huge_pages) values_.prefer_huge_pages();
}

void SparseAccumulator::tidy() {
  constexpr size_t kMostIdleNodes = kMostIdleBytes / (sizeof(double) + sizeof(NodeId));
  if (nodes_.capacity() <= kMostIdleNodes && unlisted_bound_ <= kMostIdleNodes) return clear();
  values_.clear();
  nodes_ = std::vector<NodeId>();
  unlisted_bound_ = 0;
}

double SparseAccumulator::total() const {
  double sum = 0;
  for (const NodeId node : nodes_) sum += values_[node];
  return sum;
}

void SparseAccumulator::scatter(const EdgeList& list, double amount) {
  double* const values = values_.data();
  if (unlisted_bound_ == 0) {
    for (size_t index = 0; index < list.size; ++index) {
      add(list.nodes[index], amount * list.weight(index));
    }
  } else if (list.weighted) {
    const double* weights = list.weights();
    for (size_t index = 0; index < list.size; ++index) {
      values[list.nodes[index]] += amount * weights[index];
    }
  } else {
    // Where ids follow a crawl or a sorted file, long lists are mostly runs of neighbouring ids.
    constexpr uint32_t kRun = 8;
    const NodeId* nodes = list.nodes;
    for (const NodeId* const end = nodes + list.size / kRun * kRun; nodes < end; nodes += kRun) {
      uint32_t breaks = 0;
      for (uint32_t place = 0; place < kRun; ++place) breaks |= nodes[place] - nodes[0] - place;
      if (breaks == 0) {
        for (double& value : std::span<double, kRun>(values + nodes[0], kRun)) value += amount;
      } else {
        for (const NodeId node : std::span<const NodeId, kRun>(nodes, kRun)) values[node] += amount;
      }
    }
    for (; nodes < list.nodes + list.size; ++nodes) values[*nodes] += amount;
  }
}

void SparseAccumulator::add_scaled(const SparseAccumulator& other, double times) {
  if (other.nodes_.size() < capacity() / 4) {
    for (const NodeId node : other.nodes_) add(node, times * other[node]);
    return;
  }
  const NodeId bound = std::ranges::max(other.nodes_) + 1;
  if (unlisted_bound_ == 0 && !nodes_.empty()) unlisted_bound_ = std::ranges::max(nodes_) + 1;
  stop_listing(std::max(bound, unlisted_bound_));
  double* const values = values_.data();
  const double* const more = other.data();
  for (size_t node = 0; node < bound; ++node) values[node] += times * more[node];
}

void SparseAccumulator::clear() {
  std::fill_n(values_.data(), unlisted_bound_, 0);
  for (const NodeId node : nodes_) values_[node] = 0;
  nodes_.clear();
  unlisted_bound_ = 0;
}

void SparseAccumulator::resume_listing() {
  if (unlisted_bound_ == 0) return;
  constexpr NodeId kRun = 16;  // of nodes that are passed over together if all are 0
  const double* const values = values_.data();
  size_t count = 0;
  for (NodeId first = 0; first < unlisted_bound_; first += kRun) {
    uint64_t bits = 0;
    for (size_t row = 0; row < kRun; ++row) bits |= std::bit_cast<uint64_t>(values[first + row]);
    if (bits == 0) continue;
    if (nodes_.size() < count + kRun) nodes_.resize(count + 64 * kRun);
    NodeId* const nodes = nodes_.data();
    for (NodeId node = first; node < first + kRun; ++node) {
      nodes[count] = node;
      count += std::bit_cast<uint64_t>(values[node]) << 1 != 0 ? 1 : 0;
    }
  }
  nodes_.resize(count);
  unlisted_bound_ = 0;
}

}  // namespace biwalk::query
