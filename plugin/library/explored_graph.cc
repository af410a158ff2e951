#include "plugin/library/explored_graph.h"

#include <algorithm>
#include <memory_resource>

#include "plugin/protocol/refusal.h"
#include "storage/rules.h"

namespace biwalk::library {
namespace {

using detail::NumberedChain;
using storage::EdgeList;
using storage::NodeId;
using Arcs = std::vector<Weighted<NodeId>>;

// 0 if `node` is not in the list, which ascends.
double weight_in(const EdgeList& list, NodeId node) {
  const NodeId* end = list.nodes + list.size;
  const NodeId* found = std::lower_bound(list.nodes, end, node);
  return found != end && *found == node ? list.weight(static_cast<size_t>(found - list.nodes)) : 0;
}

// A push would miss that step, and the score would be silently too low.
[[noreturn]] void refuse_missing_predecessor() {
  protocol::refuse(
      "the chain's functions disagree: a step leads to a state whose predecessors leave out where "
      "it came from; list every predecessor");
}

class ExploredGraph final : public storage::Graph {
 public:
  ExploredGraph(const NumberedChain::Successors& successors,
                const NumberedChain::Predecessors& predecessors, NodeId max_states,
                uint64_t max_bytes)
      : list_successors_(successors),
        list_predecessors_(predecessors),
        max_states_(max_states),
        max_bytes_(max_bytes) {}

  std::unique_ptr<Graph> clone() const override { return nullptr; }
  storage::GraphShape shape() const override { return {.id_bound = max_states_, .finite = false}; }
  std::span<const NodeId> unused_ids() override { return {}; }

  void successors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override {
    std::ranges::transform(nodes, lists.begin(), [&](NodeId node) { return outward(node); });
  }
  void predecessors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override {
    std::ranges::transform(nodes, lists.begin(), [&](NodeId node) { return inward(node); });
  }
  void out_weights(std::span<const NodeId> nodes, std::span<double> weights) override {
    std::ranges::transform(nodes, weights.begin(),
                           [&](NodeId node) { return outward(node).total(); });
  }

 private:
  struct Known {
    EdgeList successors;      // no nodes until it has been asked for
    EdgeList predecessors;    // likewise
    uint32_t steps_here = 0;  // in the lists of successors so far
  };

  // The reference lasts until the next call.
  Known& known(NodeId node) {
    if (node >= known_.size()) known_.resize(size_t{node} + 1);
    return known_[node];
  }

  // Lays the arcs out by ascending neighbour, with repeats added up and those of weight 0 left out.
  EdgeList keep(Arcs arcs, bool sampled) {
    if (bytes_ + known_.size() * sizeof(Known) > max_bytes_) {
      protocol::refuse_size("the size in bytes of the states that the query met", max_bytes_,
                            "raise max_bytes, or set max_work");
    }
    std::ranges::stable_sort(arcs, {}, &Arcs::value_type::node);
    std::vector<NodeId> nodes;
    std::vector<double> weights;
    for (const auto& [node, weight] : arcs) {
      storage::require_weight(weight);
      if (weight == 0) continue;
      if (!nodes.empty() && nodes.back() == node) {
        weights.back() += weight;
      } else {
        nodes.push_back(node);
        weights.push_back(weight);
      }
    }
    if (std::ranges::all_of(weights, [](double weight) { return weight == 1; })) weights.clear();
    const size_t words = storage::list_words(nodes.size(), !weights.empty(), sampled);
    const size_t size = std::max<size_t>(words, 1) * sizeof(uint64_t);
    bytes_ += size;
    return storage::lay_out(nodes, weights, sampled,
                            static_cast<uint64_t*>(memory_.allocate(size, alignof(uint64_t))));
  }

  EdgeList outward(NodeId node) {
    if (known(node).successors.nodes != nullptr) return known_[node].successors;
    const EdgeList list = keep(list_successors_(node), true);
    for (const NodeId next : std::span(list.nodes, list.size)) {
      Known& there = known(next);
      ++there.steps_here;
      if (there.predecessors.nodes != nullptr && weight_in(there.predecessors, node) == 0) {
        refuse_missing_predecessor();
      }
    }
    return known_[node].successors = list;
  }

  // The weights come from the successors, so that the two directions cannot differ in them.
  EdgeList inward(NodeId node) {
    if (known(node).predecessors.nodes != nullptr) return known_[node].predecessors;
    std::vector<NodeId> origins = list_predecessors_(node);
    std::ranges::sort(origins);
    origins.erase(std::unique(origins.begin(), origins.end()), origins.end());
    Arcs arcs;
    for (const NodeId origin : origins) arcs.push_back({origin, weight_in(outward(origin), node)});
    const EdgeList list = keep(std::move(arcs), false);
    if (list.size != known_[node].steps_here) refuse_missing_predecessor();
    return known_[node].predecessors = list;
  }

  const NumberedChain::Successors& list_successors_;
  const NumberedChain::Predecessors& list_predecessors_;
  NodeId max_states_;
  uint64_t max_bytes_;
  std::pmr::monotonic_buffer_resource memory_;  // of the lists
  uint64_t bytes_ = 0;
  std::vector<Known> known_;
};

}  // namespace

std::unique_ptr<storage::Graph> explored_graph(const NumberedChain::Successors& successors,
                                               const NumberedChain::Predecessors& predecessors,
                                               NodeId max_states, uint64_t max_bytes) {
  return std::make_unique<ExploredGraph>(successors, predecessors, max_states, max_bytes);
}

}  // namespace biwalk::library
