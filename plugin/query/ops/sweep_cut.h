// The sweep cut of Andersen, Chung and Lang: the best prefix of an order of the nodes.
//
// Invariant: `best` is an allowed prefix of some order that was given, with its own cut and volume.
#pragma once

#include <vector>

#include "plugin/query/cluster.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

class SweepCut {
 public:
  SweepCut(QueryContext& context, size_t max_size) : context_(context), max_size_(max_size) {}

  // Says that the graph has this much volume, which may spare counting it.
  void volume_is_at_least(long double volume) { seen_volume_ = std::max(seen_volume_, volume); }
  // Makes every prefix begin with all of these if together they are allowed, and else with the one
  // of the largest weight. A hub's own density can be below that of its neighbours.
  void require(const NodeSet& seeds);
  // Puts nodes in order of their weights, the largest first, and keeps the longest allowed prefix.
  // Returns the weight of the first node that is not allowed, or 0 if all are.
  double order(NodeSet nodes);
  // Tries the prefixes of the order. False if `max_edges` or a limit came first.
  bool scan(uint64_t max_edges = UINT64_MAX);

  double conductance() const { return static_cast<double>(std::min(conductance_, 1.0L)); }
  // Whether the best set has no cut, to within rounding, so that no other can be better.
  bool unbeatable() const { return conductance_ < 1e-15; }
  // Without a report.
  Cluster best();

 private:
  bool at_most_half(long double volume);

  QueryContext& context_;
  const size_t max_size_;
  NodeLookup required_;
  std::vector<NodeId> order_;
  std::vector<NodeId> best_;
  long double conductance_ = 2;

  // Two lower bounds on the graph's volume. The second is that of the ids below `counted_`.
  long double seen_volume_ = 0;
  long double counted_volume_ = 0;
  NodeId counted_ = 0;
};

// The total weights of the nodes' edges, which are 0 where there are none.
std::vector<double> degrees_of(Chain& chain, std::span<const NodeId> nodes);

}  // namespace biwalk::query
