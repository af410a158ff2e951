#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "plugin/query/runtime/query_context.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

// A number for every node, with the list of those that are above 0.
class SparseAccumulator {
 public:
  struct Totals {
    double sum = 0;
    double largest = 0;
    size_t nodes = 0;

    void operator+=(double value) { *this = {sum + value, std::max(largest, value), nodes + 1}; }
  };

  SparseAccumulator(size_t capacity, bool huge_pages);
  size_t capacity() const { return values_.size() - storage::kPageNodes; }
  void tidy();

  double operator[](NodeId node) const { return values_[node]; }
  std::span<const NodeId> nodes() const { return {nodes_.data(), listed_}; }
  // Calls `visit(node)` for each that is above 0, listing or not.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const NodeId node : nodes()) visit(node);
    std::array<NodeId, storage::kPageNodes + 1> page;
    for (size_t first = 0; first < unlisted_bound_; first += storage::kPageNodes) {
      std::for_each(page.data(), list_page(first, page.data()), visit);
    }
  }
  Totals totals(QueryContext& context) const;
  // Of each neighbour's value times its weight.
  double sum_over(const EdgeList& list) const;

  void add(NodeId node, double amount) {
    if (values_[node] == 0 && amount != 0 && unlisted_bound_ == 0) {
      *room_for(1) = node;
      ++listed_;
    }
    values_[node] += amount;
  }
  void divide(NodeId node, double by) { values_[node] /= by; }
  // Adds amount * weight to every neighbour in each list.
  void scatter(std::span<const EdgeList> lists, std::span<const double> amounts);
  // Afterwards this may have stopped listing.
  void add_scaled(QueryContext& context, const SparseAccumulator& other, double times);
  void erase(std::span<const NodeId> nodes);
  void clear();

  // When most nodes will be reached it is quicker to find them afterwards, or not at all. They are
  // then in order of id. Between these two calls `nodes()` is empty.
  void stop_listing(const storage::GraphShape& shape) {
    unlisted_bound_ = shape.id_bound;
    listed_ = 0;
  }
  void resume_listing();
  NodeId unlisted_bound() const { return unlisted_bound_; }  // 0 while it is listing
  // Every value, to the end of the last page. Write to them only while it is not listing.
  double* data() const { return values_.data(); }

 private:
  NodeId* room_for(size_t more) {
    if (nodes_.size() <= listed_ + more) nodes_.resize((listed_ + more) * 9 / 8 + 1024);
    return nodes_.data() + listed_;
  }
  // Lists the nodes above 0 of the page that begins at `first`, and returns the end of the list.
  NodeId* list_page(size_t first, NodeId* into) const;

  storage::MappedArray<double> values_;
  std::vector<NodeId> nodes_;
  size_t listed_ = 0;
  NodeId unlisted_bound_ = 0;
};

}  // namespace biwalk::query
