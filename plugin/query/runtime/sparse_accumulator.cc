#include "plugin/query/runtime/sparse_accumulator.h"

#include <algorithm>

namespace biwalk::query {

SparseAccumulator::SparseAccumulator(size_t capacity, bool huge_pages)
    : values_(capacity + storage::kPageNodes) {
  if (huge_pages) values_.prefer_huge_pages();
}

void SparseAccumulator::tidy() {
  constexpr size_t kMostIdleNodes = 1 << 18;
  if (nodes_.capacity() <= kMostIdleNodes && unlisted_bound_ <= kMostIdleNodes) return clear();
  values_.clear();
  nodes_ = std::vector<NodeId>();
  unlisted_bound_ = 0;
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
    for (const NodeId node : std::span(list.nodes, list.size)) values[node] += amount;
  }
}

void SparseAccumulator::add_scaled(const SparseAccumulator& other, double times) {
  if (other.nodes_.size() < capacity() / 8) {
    for (const NodeId node : other.nodes_) add(node, times * other[node]);
    return;
  }
  const NodeId bound = std::ranges::max(other.nodes_) + 1;
  if (unlisted_bound_ == 0 && !nodes_.empty()) unlisted_bound_ = std::ranges::max(nodes_) + 1;
  stop_listing(std::max(bound, unlisted_bound_));
  for (NodeId node = 0; node < bound; ++node) values_[node] += times * other[node];
}

void SparseAccumulator::clear() {
  std::fill_n(values_.data(), unlisted_bound_, 0);
  for (const NodeId node : nodes_) values_[node] = 0;
  nodes_.clear();
  unlisted_bound_ = 0;
}

void SparseAccumulator::resume_listing() {
  if (unlisted_bound_ == 0) return;
  nodes_.resize(unlisted_bound_);
  size_t count = 0;
  for (NodeId node = 0; node < unlisted_bound_; ++node) {
    nodes_[count] = node;
    count += values_[node] != 0 ? 1 : 0;
  }
  nodes_.resize(count);
  unlisted_bound_ = 0;
}

}  // namespace biwalk::query
