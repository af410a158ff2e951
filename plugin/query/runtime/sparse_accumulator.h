#pragma once

#include <span>
#include <vector>

#include "plugin/query/model/chain.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

// A number for every node, with the list of those that are above 0.
class SparseAccumulator {
 public:
  SparseAccumulator(size_t capacity, bool huge_pages);
  size_t capacity() const { return values_.size() - storage::kPageNodes; }
  void tidy();

  double operator[](NodeId node) const { return values_[node]; }
  std::span<const NodeId> nodes() const { return nodes_; }
  double total() const;
  void add(NodeId node, double amount) {
    if (amount == 0) return;
    if (values_[node] == 0 && unlisted_bound_ == 0) nodes_.push_back(node);
    if (unlisted_bound_ != 0) unlisted_bound_ = std::max(unlisted_bound_, node + 1);
    values_[node] += amount;
  }
  void divide(NodeId node, double divisor) { values_[node] /= divisor; }
  // Adds amount * weight to every neighbour in the list.
  void scatter(const EdgeList& list, double amount);
  // Adds `times` another, which is listing.
  void add_scaled(const SparseAccumulator& other, double times);
  void clear();

  // When most nodes will be reached it is quicker to find them afterwards, and they are then in
  // order of id. Between these two calls `nodes()` means nothing.
  void stop_listing(NodeId id_bound) {
    unlisted_bound_ = id_bound;
    nodes_.clear();
  }
  void resume_listing();
  // Every value, to the end of the last page. Write to them only while it is not listing.
  double* data() const { return values_.data(); }

 private:
  storage::MappedArray<double> values_;
  std::vector<NodeId> nodes_;
  NodeId unlisted_bound_ = 0;
};

}  // namespace biwalk::query
