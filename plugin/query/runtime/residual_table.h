// The state of a push that needs no count of steps: each node's residual, and a queue of those that
// are above the threshold. Adding to a node costs one random access.
//
// The cells of a small graph are indexed by node. Those of a large one are hashed, so that the
// memory follows what the push has reached.
//
// Invariant: a node whose residual is above the threshold times its `edges` is in the queue, once,
// unless it was taken from there and not pushed.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

class ResidualTable {
 public:
  // With its lists, and room in the table.
  static constexpr size_t kBytesPerNode = 112;

  ResidualTable(size_t capacity, bool huge_pages);
  size_t capacity() const { return cells_.size(); }
  void tidy();

  // A node that is reached is taken to have `assumed_edges`, until `set_edges`.
  void begin(NodeId id_bound, float assumed_edges);
  // Queues afresh. Returns the largest residual.
  double set_threshold(double threshold);
  // Adds amount * weight to every neighbour in each list.
  void scatter(std::span<const EdgeList> lists, std::span<const double> amounts);
  // The next of the queue, up to kBatch. The view lasts until the next call.
  std::span<const NodeId> dequeue();
  bool has_queued() const { return head_ < tail_; }

  // These three take a node that has been reached.
  bool is_above_threshold(NodeId node) const {
    const Cell& cell = cells_[slot(node)];
    return cell.residual > threshold_ * std::abs(cell.edges);
  }
  void set_edges(NodeId node, float edges) {
    float& kept = cells_[slot(node)].edges;
    kept = std::copysign(edges, kept);
  }
  // Returns the residual, which from now on counts as pushed.
  double take(NodeId node);

  std::span<const NodeId> nodes() const { return {nodes_.data(), size_}; }  // in the order reached
  std::span<const NodeId> pushed_nodes() const { return pushed_nodes_; }
  double residual(NodeId node) const { return cells_[slot(node)].residual; }
  double pushed(NodeId node) const {
    const size_t place = slot(node);
    return cells_[place].edges < 0 ? pushed_[place] : 0;
  }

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
  std::vector<NodeId> pushed_nodes_;
  std::vector<NodeId> queue_;
  size_t head_ = 0;
  size_t tail_ = 0;
  std::vector<NodeId> batch_;
};

}  // namespace biwalk::query
