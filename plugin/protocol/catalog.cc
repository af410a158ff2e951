#include "plugin/protocol/catalog.h"

#include <algorithm>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {

using query::NodeSet;
using query::WeightedNode;
using storage::NodeId;

// Members are put in order of id, so that the order in which a caller lists them does not change
// the seeded values.
template <class Node>
std::vector<NodeSet> Catalog<Node>::resolve(std::span<const NodesOf<Node>> ends, Side side) const {
  std::vector<const Node*> members;
  for (const NodesOf<Node>& end : ends) {
    for (const Weighted<Node>& member : end.members()) members.push_back(&member.node);
  }
  const std::vector<NodeId> found = ids(members);
  auto next_id = found.begin();
  std::vector<NodeSet> sets;
  sets.reserve(ends.size());
  for (const NodesOf<Node>& end : ends) {
    NodeSet& set = sets.emplace_back();
    set.reserve(end.members().size());
    for (const Weighted<Node>& member : end.members()) set.push_back({*next_id++, member.weight});
    if (!end.is_set()) continue;
    std::ranges::sort(set, {}, &WeightedNode::node);
    if (std::ranges::adjacent_find(set, {}, &WeightedNode::node) != set.end()) {
      refuse(std::string(side == Side::kSource ? "'source'" : "'target'") +
             " has a node twice in one set; give it once, with its whole weight");
    }
    if (side == Side::kSource) {
      // The reciprocal of a tiny total would overflow.
      const double largest = std::ranges::max(set, {}, &WeightedNode::weight).weight;
      for (WeightedNode& member : set) member.weight /= largest;
    }
    std::erase_if(set, [](const WeightedNode& member) { return member.weight == 0; });
  }
  return sets;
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

template class Catalog<std::string>;
template class Catalog<NodeId>;

}  // namespace biwalk::protocol
