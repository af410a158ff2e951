// The state of a push that needs no count of steps: each node's residual, and a queue of those that
// are above the threshold. Adding to a node costs one random access.
//
// The cells of a small graph are indexed by node. Those of a large one are hashed, so that the
// memory follows what the pushes have reached.
//
// Invariant: a node whose residual is above the threshold times its `edges` is in the queue, once,
// unless it was taken from there and not pushed.
#pragma once

#include <bit>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/runtime/branchless.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

class ResidualTable {
 public:
  // With its lists, and room in the table.
  static constexpr size_t kBytesPerNode = 112;

  ResidualTable(size_t capacity, bool huge_pages);
  size_t capacity() const { return cells_.size(); }
  void tidy();

  // A node that is reached is taken to have `assumed_edges`, until that is corrected.
  void begin(NodeId id_bound, float assumed_edges);
  // Queues afresh. Returns the largest residual.
  double set_threshold(double threshold);
  // Adds amount * weight to every neighbour.
  void add(const EdgeList& list, double amount);
  void prefetch(const EdgeList& list) const;
  // The next of the queue, up to kBatch. The view lasts until the next call.
  std::span<NodeId> dequeue();
  bool has_queued() const { return head_ < tail_; }

  // Corrects the edges of a node that was taken from the queue. Returns 1 if it is still above the
  // threshold, and else 0.
  size_t stays_above(NodeId node, float edges) {
    Cell& cell = cells_[slot(node)];
    cell.edges = std::copysign(edges, cell.edges);
    return is_less(threshold_ * edges, cell.residual);
  }
  // Returns the residual, which from now on counts as pushed.
  double take(NodeId node) {
    const size_t place = slot(node);
    const double before = pushed_at(place);
    Cell& cell = cells_[place];
    pushed_nodes_[pushed_count_] = node;
    pushed_count_ += 1 - was_pushed(place);
    pushed_[place] = before + cell.residual;
    cell.edges = -std::abs(cell.edges);
    return std::exchange(cell.residual, 0);
  }

  std::span<const NodeId> nodes() const { return {nodes_.data(), size_}; }  // in the order reached
  std::span<const NodeId> pushed_nodes() const { return {pushed_nodes_.data(), pushed_count_}; }
  double residual(NodeId node) const { return cells_[slot(node)].residual; }
  double pushed(NodeId node) const { return pushed_at(slot(node)); }

 private:
  struct Cell {
    double residual;
    float edges;  // 0 in a free cell, and negated once the node has been pushed
    NodeId node;
  };

  size_t home(NodeId node) const { return node * 0x9e3779b1 >> (32 - hash_bits_); }
  size_t slot(NodeId node) const {
    if (hash_bits_ == 0) return node;
    size_t place = home(node);
    while (cells_[place].edges != 0 && cells_[place].node != node) {
      place = (place + 1) & ((size_t{1} << hash_bits_) - 1);
    }
    return place;
  }
  uint64_t was_pushed(size_t place) const {
    return std::bit_cast<uint32_t>(cells_[place].edges) >> 31;
  }
  // Without a branch, which would be mispredicted, or a read at the place of a node not pushed.
  double pushed_at(size_t place) const {
    const uint64_t mask = -was_pushed(place);
    return std::bit_cast<double>(std::bit_cast<uint64_t>(pushed_[place & mask]) & mask);
  }
  void make_room(size_t more);
  void clear_cells();
  template <bool kHashed, bool kWeighted>
  void add_along(const EdgeList& list, double amount);

  storage::MappedArray<Cell> cells_;
  storage::MappedArray<double> pushed_;  // by slot, and valid only where a node has been pushed
  NodeId id_bound_ = 0;
  int hash_bits_ = 0;  // 0 if the cells are indexed by node
  float assumed_edges_ = 1;
  double threshold_ = 0;
  std::vector<NodeId> nodes_;
  size_t size_ = 0;
  size_t reached_ever_ = 0;  // by all earlier pushes
  size_t room_ = 0;          // for so many more edges, whatever they reach
  std::vector<NodeId> pushed_nodes_;
  size_t pushed_count_ = 0;
  std::vector<NodeId> queue_;
  size_t head_ = 0;
  size_t tail_ = 0;
  std::vector<NodeId> batch_;
};

}  // namespace biwalk::query
