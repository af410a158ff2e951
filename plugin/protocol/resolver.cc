#include "plugin/protocol/resolver.h"

#include <algorithm>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {

using query::NodeSet;
using query::WeightedNode;
using storage::NodeId;

namespace {

[[noreturn]] void refuse_node(const std::string& name) {
  throw Error(ErrorCode::kUnknownNode, "no node named " + quote(name));
}

[[noreturn]] void refuse_node(NodeId number) {
  throw UnknownNumber(number);
}

}  // namespace

template <class Node>
std::vector<NodeId> Resolver<Node>::ids(std::span<const Node> nodes, Unknown unknown) const {
  std::vector<const Node*> named;
  named.reserve(nodes.size());
  for (const Node& node : nodes) named.push_back(&node);
  const std::vector<std::optional<NodeId>> found = find(named);
  std::vector<NodeId> known;
  for (size_t place = 0; place < nodes.size(); ++place) {
    if (const std::optional<NodeId>& id = found[place]) {
      known.push_back(*id);
    } else if (unknown == Unknown::kError) {
      refuse_node(nodes[place]);
    }
  }
  return known;
}

// Members are put in order of id, so that the order in which a caller lists them does not change
// the seeded values.
template <class Node>
std::vector<NodeSet> Resolver<Node>::resolve(std::span<const NodesOf<Node>> ends, Side side,
                                             Unknown unknown) const {
  std::vector<const Node*> members;
  for (const NodesOf<Node>& end : ends) {
    for (const Weighted<Node>& member : end.members()) members.push_back(&member.node);
  }
  const std::vector<std::optional<NodeId>> found = find(members);
  auto next_id = found.begin();
  std::vector<NodeSet> sets;
  sets.reserve(ends.size());
  for (const NodesOf<Node>& end : ends) {
    NodeSet& set = sets.emplace_back();
    set.reserve(end.members().size());
    double largest = 0;
    for (const Weighted<Node>& member : end.members()) {
      if (const std::optional<NodeId>& id = *next_id++) {
        set.push_back({*id, member.weight});
        largest = std::max(largest, member.weight);
      } else if (unknown == Unknown::kError) {
        refuse_node(member.node);
      }
    }
    if (!end.is_set()) continue;
    std::ranges::sort(set, {}, &WeightedNode::node);
    if (std::ranges::adjacent_find(set, {}, &WeightedNode::node) != set.end()) {
      refuse(std::string(side == Side::kSource ? "'source'" : "'target'") +
             " has a node twice in one set; give it once, with its whole weight");
    }
    if (side == Side::kSource && largest > 0) {
      // The reciprocal of a tiny total would overflow.
      for (WeightedNode& member : set) member.weight /= largest;
    }
    std::erase_if(set, [](const WeightedNode& member) { return member.weight == 0; });
  }
  return sets;
}

void append_neighbors(storage::Graph& graph, NodeId node, std::vector<NodeId>& ids) {
  storage::EdgeList list;
  graph.successors({&node, 1}, {&list, 1});
  ids.insert(ids.end(), list.nodes, list.nodes + list.size);
  if (graph.shape().symmetric) return;
  graph.predecessors({&node, 1}, {&list, 1});
  ids.insert(ids.end(), list.nodes, list.nodes + list.size);
}

bool has_no_nodes(const query::Setting& setting) {
  const storage::GraphShape shape = setting.path.front()->shape();
  return shape.finite && shape.node_count == 0;
}

void require_finite(const query::Setting& setting, std::string_view need) {
  if (!setting.path.front()->shape().finite) {
    refuse("the states of an implicit chain cannot be listed, so " + std::string(need));
  }
}

template class Resolver<std::string>;
template class Resolver<NodeId>;

}  // namespace biwalk::protocol
