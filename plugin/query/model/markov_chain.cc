#include "plugin/query/model/markov_chain.h"

#include <bit>

namespace biwalk::query {
namespace {

template <class T>
std::span<T> room(std::vector<T>& buffer, size_t size) {
  if (buffer.size() < size) buffer.resize(size);
  return std::span(buffer).first(size);
}

}  // namespace

MarkovChain::MarkovChain(std::span<const std::unique_ptr<storage::Graph>> path, bool stay)
    : shape_(path.front()->shape()), stay_(stay) {
  uint64_t edges = 0;
  for (const auto& graph : path) {
    graphs_.push_back(graph.get());
    const storage::GraphShape shape = graph->shape();
    edges += shape.edge_count;
    shape_.unpacked_share = std::max(shape_.unpacked_share, shape.unpacked_share);
    shape_.multiplicity = std::max(shape_.multiplicity, shape.multiplicity);
    shape_.uncached_share = std::max(shape_.uncached_share, shape.uncached_share);
  }
  shape_.edge_count = edges / path.size();
  shape_.symmetric = shape_.symmetric && path.size() == 1;
}

std::unique_ptr<MarkovChain> MarkovChain::clone() const {
  std::vector<std::unique_ptr<storage::Graph>> clones;
  for (const storage::Graph* graph : graphs_) {
    if (!clones.emplace_back(graph->clone())) return nullptr;
  }
  auto chain = std::make_unique<MarkovChain>(clones, stay_);
  chain->clones_ = std::move(clones);
  return chain;
}

void MarkovChain::rotate() {
  rest();
  std::rotate(graphs_.begin(), graphs_.begin() + 1, graphs_.end());
}

storage::Graph& MarkovChain::graph(uint32_t phase) {
  if (phase != last_phase_) rest();
  last_phase_ = phase;
  return *graphs_[phase];
}

std::span<const EdgeList> MarkovChain::successors(uint32_t phase, std::span<const NodeId> nodes) {
  const auto lists = room(lists_, nodes.size());
  graph(phase).successors(nodes, lists);
  if (!stay_) return lists;
  loops_.assign(nodes.begin(), nodes.end());
  for (size_t place = 0; place < nodes.size(); ++place) {
    if (lists[place].size == 0) lists[place] = {&loops_[place], 1, false};
  }
  return lists;
}

std::span<const EdgeList> MarkovChain::predecessors(uint32_t phase, std::span<const NodeId> nodes,
                                                    std::vector<uint32_t>& waiting) {
  waiting.clear();
  if (stay_) {
    const auto weights = room(weights_, nodes.size());
    graph(phase).out_weights(nodes, weights);
    for (uint32_t place = 0; place < nodes.size(); ++place) {
      if (weights[place] == 0) waiting.push_back(place);
    }
  }
  const auto lists = room(lists_, nodes.size());
  graph(phase).predecessors(nodes, lists);
  return lists;
}

std::span<const double> MarkovChain::out_weights(uint32_t phase, std::span<const NodeId> nodes) {
  const auto weights = room(weights_, nodes.size());
  graph(phase).out_weights(nodes, weights);
  for (double& weight : weights) weight = weight == 0 ? 1 : weight;
  return weights;
}

std::vector<NodeId> MarkovChain::all_nodes() {
  std::vector<NodeId> nodes;
  nodes.reserve(shape_.node_count);
  auto unused = unused_ids();
  for (NodeId node = 0; node < shape_.id_bound; ++node) {
    if (!unused.empty() && unused.front() == node) {
      unused = unused.subspan(1);
    } else {
      nodes.push_back(node);
    }
  }
  return nodes;
}

uint64_t MarkovChain::store_reads() const {
  uint64_t reads = 0;
  for (const storage::Graph* graph : graphs_) reads += graph->store_reads();
  return reads;
}

void merge_parallel(NodeSet& edges) {
  if (!std::ranges::is_sorted(edges, {}, &WeightedNode::node)) {
    std::ranges::stable_sort(edges, {}, &WeightedNode::node);
  }
  size_t kept = 0;
  for (const WeightedNode& edge : edges) {
    if (kept > 0 && edges[kept - 1].node == edge.node) {
      edges[kept - 1].weight += edge.weight;
    } else {
      edges[kept++] = edge;
    }
  }
  edges.resize(kept);
}

NodeLookup::NodeLookup(std::vector<NodeId> nodes)
    : nodes_(std::move(nodes)), filter_(std::bit_ceil(nodes_.size() + 63)) {
  for (const NodeId node : nodes_)
    filter_[node / 64 & (filter_.size() - 1)] |= uint64_t{1} << node % 64;
  if (!std::ranges::is_sorted(nodes_)) std::ranges::sort(nodes_);
}

}  // namespace biwalk::query
