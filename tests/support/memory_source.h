#pragma once

#include <map>
#include <memory>
#include <tuple>
#include <vector>

#include "storage/cache/node_cache.h"

namespace biwalk::tests {

// A graph in maps that stands in for the store behind a cache.
class MemorySource : public storage::ListSource {
 public:
  using NodeId = storage::NodeId;
  using Key = std::tuple<NodeId, storage::TypeId, NodeId>;  // node, type, neighbour

  explicit MemorySource(NodeId nodes, bool directed = true) : id_bound(nodes), directed(directed) {}

  // Weight 0 removes the edge.
  void set(NodeId source, NodeId target, double weight = 1, storage::TypeId type = 0) {
    const auto put = [&](std::map<Key, double>& side, NodeId from, NodeId to) {
      side[{from, type, to}] = weight;
      if (weight == 0) side.erase({from, type, to});
    };
    put(out, source, target);
    put(directed ? in : out, target, source);
  }

  std::vector<std::pair<NodeId, double>> list(const storage::Selection& selection,
                                              NodeId node) const {
    std::vector<std::pair<NodeId, double>> edges;
    const auto take = [&](const std::map<Key, double>& side, storage::TypeId type, bool loops) {
      const auto end = side.lower_bound({node, type + 1, 0});
      for (auto edge = side.lower_bound({node, type, 0}); edge != end; ++edge) {
        const NodeId neighbor = std::get<2>(edge->first);
        if (loops || neighbor != node) edges.emplace_back(neighbor, edge->second);
      }
    };
    for (const storage::TypeId type : selection.types) {
      if (selection.direction != Direction::kIn) take(out, type, true);
      if (selection.direction != Direction::kOut) {
        take(in, type, selection.direction == Direction::kIn);
      }
    }
    return edges;
  }

  double total(const storage::Selection& selection, NodeId node) const {
    double total = 0;
    for (const auto& edge : list(selection, node)) total += edge.second;
    return total;
  }

  storage::GraphShape shape(const storage::Selection& selection) const {
    return {.id_bound = id_bound,
            .node_count = id_bound - unused.size(),
            .edge_count = out.size(),
            .symmetric = !directed || selection.direction == Direction::kBoth};
  }

  void read_lists(const storage::Selection& selection, std::span<const NodeId> nodes,
                  const Receiver& receive) const override {
    for (size_t place = 0; place < nodes.size(); ++place) {
      std::vector<NodeId> neighbors;
      std::vector<double> weights;
      bool weighted = false;
      for (const auto& [neighbor, weight] : list(selection, nodes[place])) {
        neighbors.push_back(neighbor);
        weights.push_back(weight);
        weighted = weighted || weight != 1;
      }
      if (!weighted) weights.clear();
      receive(place, neighbors, weights);
    }
  }

  void read_totals(const storage::Selection& selection, std::span<const uint32_t> pages,
                   std::span<double> totals) const override {
    for (size_t place = 0; place < totals.size(); ++place) {
      const NodeId node = pages[place / storage::kPageNodes] * storage::kPageNodes +
                          static_cast<NodeId>(place % storage::kPageNodes);
      totals[place] = node < id_bound ? total(selection, node) : 0;
    }
  }

  std::span<const NodeId> unused_ids() const override { return unused; }

  NodeId id_bound;
  bool directed;
  std::map<Key, double> out;
  std::map<Key, double> in;
  std::vector<NodeId> unused;
};

}  // namespace biwalk::tests
