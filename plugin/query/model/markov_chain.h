#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "plugin/query/query.h"
#include "storage/graph.h"

namespace biwalk::query {

using storage::EdgeList;

// How many nodes to ask a graph for at once: enough for their cache misses to overlap.
inline constexpr size_t kBatch = 256;

// The Markov chain that a query walks, for one thread. The step that leaves time k uses the graph
// at `phase(k)` of the path. With `stay`, a dead end has a self-loop.
class MarkovChain {
 public:
  MarkovChain(std::span<const std::unique_ptr<storage::Graph>> path, bool stay);

  // Null if the graphs allow only one thread.
  std::unique_ptr<MarkovChain> clone() const;

  const storage::GraphShape& shape() const { return shape_; }
  uint32_t period() const { return static_cast<uint32_t>(graphs_.size()); }
  uint32_t phase(size_t time) const {
    return graphs_.size() == 1 ? 0 : static_cast<uint32_t>(time % graphs_.size());
  }
  uint32_t phase_before(uint32_t phase) const { return (phase == 0 ? period() : phase) - 1; }
  // Makes walks begin one position further along the path.
  void rotate();

  // The most roundings that a step along these lists puts into the sum at one node.
  uint64_t additions(uint64_t lists, uint64_t edges) const {
    return std::min(edges, lists * shape_.multiplicity) + shape_.multiplicity;
  }

  // Each of these returns a view that lasts until the next call of the same function; lists also
  // end with any other call.
  std::span<const EdgeList> successors(uint32_t phase, std::span<const NodeId> nodes);
  // The lists leave out the self-loops of `stay`; `waiting` gets the places of nodes with one.
  std::span<const EdgeList> predecessors(uint32_t phase, std::span<const NodeId> nodes,
                                         std::vector<uint32_t>& waiting);
  // A dead end has weight 1, which is right for `stay` and safe to divide by otherwise.
  std::span<const double> out_weights(uint32_t phase, std::span<const NodeId> nodes);

  // The graph itself, which has no self-loops for `stay`.
  storage::Graph& graph(uint32_t phase);
  bool stays() const { return stay_; }

  std::vector<NodeId> all_nodes();
  std::span<const NodeId> unused_ids() { return graphs_.front()->unused_ids(); }
  void rest() { graphs_[last_phase_]->rest(); }
  uint64_t store_reads() const;

 private:
  std::vector<std::unique_ptr<storage::Graph>> clones_;
  std::vector<storage::Graph*> graphs_;
  storage::GraphShape shape_;
  bool stay_;
  uint32_t last_phase_ = 0;
  std::vector<EdgeList> lists_;
  std::vector<double> weights_;
  std::vector<NodeId> loops_;
};

template <class Items>
std::vector<NodeId> ids_of(const Items& items) {
  std::vector<NodeId> ids;
  ids.reserve(items.size());
  for (const auto& item : items) ids.push_back(item.node);
  return ids;
}

// Adds up the weights of a neighbour that appears more than once, and puts the edges in order of
// id.
void merge_parallel(NodeSet& edges);

// A set of nodes, such as those at which walks end. Most nodes are ruled out by one bit.
class NodeLookup {
 public:
  NodeLookup() = default;
  explicit NodeLookup(std::vector<NodeId> nodes);
  explicit NodeLookup(const NodeSet& nodes) : NodeLookup(ids_of(nodes)) {}

  std::span<const NodeId> nodes() const { return nodes_; }
  bool empty() const { return nodes_.empty(); }
  bool contains(NodeId node) const {
    if (nodes_.empty() || (filter_[node / 64 & (filter_.size() - 1)] >> node % 64 & 1) == 0)
      return false;
    const bool has_own_bit = std::max(node, nodes_.back()) / 64 < filter_.size();
    return has_own_bit || std::ranges::binary_search(nodes_, node);
  }

 private:
  std::vector<NodeId> nodes_;
  std::vector<uint64_t> filter_;
};

// Calls `visit(first, count)` for consecutive batches of `size` items while it returns true.
template <class Visit>
bool in_batches(size_t size, const Visit& visit, size_t batch = kBatch) {
  for (size_t first = 0; first < size; first += batch) {
    if (!visit(first, std::min(batch, size - first))) return false;
  }
  return true;
}

inline uint64_t total_size(std::span<const EdgeList> lists) {
  uint64_t size = 0;
  for (const EdgeList& list : lists) size += list.size;
  return size;
}

}  // namespace biwalk::query
