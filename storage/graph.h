// What the operator sees of a graph: the lists of a batch of nodes. One virtual call serves a whole
// batch, so a store, a Boost.Graph graph and an implicit chain share one compiled operator.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "storage/cache/packed_block.h"

namespace biwalk::storage {

struct GraphShape {
  // Every id is below this. A graph that hands out ids as it is explored gives its ceiling:
  // scratch space is reserved for all of them, but only the part in use takes memory.
  NodeId id_bound = 0;
  uint64_t node_count = 0;
  uint64_t edge_count = 0;    // about how many list entries there are, for planning
  bool finite = true;         // false if the nodes cannot be listed; the counts then mean nothing
  bool symmetric = false;     // every edge has a reverse of the same weight
  uint32_t multiplicity = 1;  // the most times that one neighbour can appear in a list
  double least_total = 0;     // no list with an edge weighs less, whatever its types and direction
  // The share of the lists that the cache cannot hold. It depends on settings and sizes alone,
  // never on what is cached now, because it steers the estimator and so the seeded values.
  double uncached_share = 0;
  double unpacked_share = 0;  // the same for packed blocks, which a sweep then reads from the store
};

// One unchanging graph, for one thread. Lists stay valid until the next call on the same object.
class Graph {
 public:
  virtual ~Graph() = default;

  // The same graph for another thread, or null if only one thread may read it.
  virtual std::unique_ptr<Graph> clone() const = 0;
  virtual GraphShape shape() const = 0;
  // The ids below the bound that name no node, ascending. Their lists are empty.
  virtual std::span<const NodeId> unused_ids() = 0;

  // Weighted lists of successors can be sampled. A neighbour may appear more than once.
  virtual void successors(std::span<const NodeId> nodes, std::span<EdgeList> lists) = 0;
  virtual void predecessors(std::span<const NodeId> nodes, std::span<EdgeList> lists) = 0;
  // The total weight of each node's successors; 0 at a dead end.
  virtual void out_weights(std::span<const NodeId> nodes, std::span<double> weights) = 0;

  // The predecessors, or else the successors, of a page of ids. No words if there is no such form.
  virtual PackedBlock packed(bool /*predecessors*/, uint32_t /*page*/) { return {}; }

  // The same as plain lists, which last until the next call. `ids` are those of the page. A graph
  // that outgrows its cache does not keep them.
  virtual void page_lists(bool predecessors, std::span<const NodeId> ids,
                          std::span<EdgeList> lists) {
    predecessors ? this->predecessors(ids, lists) : successors(ids, lists);
  }

  // Graphs whose out-weights add up to the weight of the edges by which a walk along `path`, which
  // this is a step of, can arrive at a node, each edge once.  A finite graph must have them.
  virtual std::vector<std::unique_ptr<Graph>> arrivals(
      std::span<const std::unique_ptr<Graph>> /*path*/) const {
    return {};
  }

  // Says that the last lists are no longer needed. An idle reader that holds on to its lists keeps
  // the cache from making room.
  virtual void rest() {}

  // Lists and pages that this object has had to read from disk.
  virtual uint64_t store_reads() const { return 0; }
};

}  // namespace biwalk::storage
