// The sweep cut of Andersen, Chung and Lang: the best prefix of an order of the nodes.
//
// Invariant: `best` is an allowed prefix of some order that was given, with its own cut and volume.
#pragma once

#include <vector>

#include "plugin/query/cluster.h"
#include "plugin/query/runtime/query_context.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

class SweepCut {
 public:
  SweepCut(QueryContext& context, size_t max_size)
      : context_(context), max_size_(max_size), members_(context.shape().id_bound / 64 + 1) {}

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
  bool is_member(NodeId node) const { return (members_[node / 64] >> node % 64 & 1) != 0; }
  void add_member(NodeId node) { members_[node / 64] |= uint64_t{1} << node % 64; }
  void clear_members(std::span<const NodeId> nodes);
  // The weight of the edges of a list that lead to members, or to others.
  double weight_to(const EdgeList& list, bool members) const;

  QueryContext& context_;
  const size_t max_size_;
  const storage::MappedArray<uint64_t> members_;  // a bit for each node, all 0 between calls
  NodeLookup required_;
  std::vector<NodeId> order_;
  std::vector<NodeId> best_;
  long double conductance_ = 2;

  // The volume of the ids below `counted_`.
  long double counted_volume_ = 0;
  NodeId counted_ = 0;
};

// The total weights of the nodes' edges, which are 0 where there are none.
std::vector<double> degrees_of(MarkovChain& chain, std::span<const NodeId> nodes);

}  // namespace biwalk::query
