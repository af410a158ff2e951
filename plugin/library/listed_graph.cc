#include "plugin/library/listed_graph.h"

#include <algorithm>

#include "plugin/library/list_arena.h"

namespace biwalk::library {
namespace {

using detail::NumberedEdge;
using storage::EdgeList;
using storage::NodeId;

struct Lists {
  ListArena arena;
  std::vector<EdgeList> successors;
  std::vector<EdgeList> predecessors;
  storage::GraphShape shape;
};

std::vector<EdgeList> lists_by_source(NodeId nodes, std::vector<NumberedEdge>& edges, bool sampled,
                                      ListArena& arena) {
  std::ranges::stable_sort(edges, {}, &NumberedEdge::source);
  std::vector<EdgeList> lists;
  lists.reserve(nodes);
  auto edge = edges.begin();
  for (NodeId node = 0; node < nodes; ++node) {
    Arcs arcs;
    for (; edge != edges.end() && edge->source == node; ++edge) {
      arcs.push_back({edge->target, edge->weight});
    }
    lists.push_back(arena.add(std::move(arcs), sampled));
  }
  return lists;
}

class ListedGraph final : public storage::Graph {
 public:
  explicit ListedGraph(std::shared_ptr<const Lists> lists) : lists_(std::move(lists)) {}

  std::unique_ptr<Graph> clone() const override { return std::make_unique<ListedGraph>(lists_); }
  storage::GraphShape shape() const override { return lists_->shape; }
  std::span<const NodeId> unused_ids() override { return {}; }

  void successors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override {
    std::ranges::transform(nodes, lists.begin(),
                           [&](NodeId node) { return lists_->successors[node]; });
  }
  void predecessors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override {
    std::ranges::transform(nodes, lists.begin(),
                           [&](NodeId node) { return lists_->predecessors[node]; });
  }
  void out_weights(std::span<const NodeId> nodes, std::span<double> weights) override {
    std::ranges::transform(nodes, weights.begin(),
                           [&](NodeId node) { return lists_->successors[node].total(); });
  }

 private:
  std::shared_ptr<const Lists> lists_;
};

}  // namespace

std::unique_ptr<storage::Graph> listed_graph(NodeId nodes, std::vector<NumberedEdge> edges,
                                             bool directed) {
  if (!directed) {
    for (size_t index = 0, given = edges.size(); index < given; ++index) {
      const NumberedEdge edge = edges[index];
      if (edge.source != edge.target) edges.push_back({edge.target, edge.source, edge.weight});
    }
  }
  auto lists = std::make_shared<Lists>();
  lists->shape = {
      .id_bound = nodes, .node_count = nodes, .edge_count = edges.size(), .symmetric = !directed};
  lists->successors = lists_by_source(nodes, edges, true, lists->arena);
  if (directed) {
    for (NumberedEdge& edge : edges) std::swap(edge.source, edge.target);
    lists->predecessors = lists_by_source(nodes, edges, false, lists->arena);
  } else {
    lists->predecessors = lists->successors;
  }
  return std::make_unique<ListedGraph>(std::move(lists));
}

std::unique_ptr<storage::Graph> listed_both_ways(storage::Graph& graph) {
  const NodeId nodes = graph.shape().id_bound;
  std::vector<NumberedEdge> edges;
  for (NodeId node = 0; node < nodes; ++node) {
    EdgeList list;
    graph.successors({&node, 1}, {&list, 1});
    for (uint32_t i = 0; i < list.size; ++i) edges.push_back({node, list.nodes[i], list.weight(i)});
  }
  return listed_graph(nodes, std::move(edges), false);
}

}  // namespace biwalk::library
