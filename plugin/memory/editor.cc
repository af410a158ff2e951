#include "plugin/memory/editor.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

#include "plugin/protocol/refusal.h"
#include "storage/rules.h"

namespace biwalk::memory {
namespace {

// A graph while it is edited. Each node has a slot, and gets a new one if it is removed and comes
// back, so the edges of removed nodes can stay until the end.
class Draft {
 public:
  explicit Draft(const MemoryGraph& graph)
      : directed_(graph.summary.directed),
        edges_(graph.edges()),
        old_rows_(edges_.sources.size()),
        slots_(graph.summary.nodes) {
    std::iota(slots_.begin(), slots_.end(), 0);
    owners_ = slots_;
    edges_.weights.resize(old_rows_, 1);
    edges_.types.resize(old_rows_, 0);
    for (const storage::EdgeType& type : graph.summary.types) {
      types_.emplace(type.name, types_.size());
    }
  }

  // False for a removal or subtraction that finds nothing.
  bool apply(const Edit& edit) {
    using enum Edit::Action;
    if (edit.action == kRemoveNode) return std::exchange(slot(edit.source), kAbsent) != kAbsent;
    const bool takes = storage::takes_weight_away(edit);
    if (takes && (slot(edit.source) == kAbsent || slot(edit.target) == kAbsent ||
                  !types_.contains(edit.type))) {
      return false;
    }
    NodeId source = add_node(edit.source);
    if (edit.action == kAddNode) return true;
    NodeId target = add_node(edit.target);
    if (!directed_ && source > target) std::swap(source, target);
    const TypeId type = types_.try_emplace(edit.type, types_.size()).first->second;
    double& weight = edges_.weights[row_of({source, target, type})];
    const std::optional<double> after = storage::weight_after(edit, weight);
    if (!after && takes) throw storage::excess_subtraction(edit, weight, "its edge");
    if (!after) protocol::refuse("the weights of one edge add up to more than 1.8e308");
    const bool was_there = std::exchange(weight, *after) > 0;
    if (was_there && weight == 0) losers_.insert(losers_.end(), {source, target});
    return was_there || !takes;
  }

  // Removes the nodes that have lost their last edge.
  void prune() {
    std::vector<bool> linked(owners_.size());
    for (size_t row = 0; row < edges_.sources.size(); ++row) {
      if (edges_.weights[row] == 0) continue;
      const NodeId source = edges_.sources[row];
      const NodeId target = edges_.targets[row];
      if (is_in_use(source) && is_in_use(target)) {
        linked[source] = linked[target] = true;
      } else {
        losers_.insert(losers_.end(), {source, target});
      }
    }
    for (const NodeId slot : losers_) {
      if (!linked[slot] && is_in_use(slot)) slots_[owners_[slot]] = kAbsent;
    }
  }

  SharedGraph finish(uint64_t version, std::vector<NodeId>& origins) {
    std::vector<NodeId> ids(owners_.size(), kAbsent);
    for (NodeId slot = 0; slot < owners_.size(); ++slot) {
      if (!is_in_use(slot)) continue;
      ids[slot] = static_cast<NodeId>(origins.size());
      origins.push_back(owners_[slot]);
    }
    for (size_t row = 0; row < edges_.sources.size(); ++row) {
      NodeId& source = edges_.sources[row] = ids[edges_.sources[row]];
      NodeId& target = edges_.targets[row] = ids[edges_.targets[row]];
      if (source != kAbsent && target != kAbsent) continue;
      source = target = 0;
      edges_.weights[row] = 0;  // a graph leaves such a row out
    }
    if (origins.empty()) edges_ = {};
    if (types_.size() == 1) edges_.types.clear();
    std::vector<std::string> names(types_.size());
    for (const auto& [name, type] : types_) names[type] = name;
    return std::make_shared<MemoryGraph>(origins.size(), edges_.columns(), names, directed_,
                                         version);
  }

 private:
  using Key = std::tuple<NodeId, NodeId, TypeId>;
  static constexpr NodeId kAbsent = UINT32_MAX;

  bool is_in_use(NodeId slot) const { return slots_[owners_[slot]] == slot; }

  NodeId& slot(const std::string& digits) {
    const size_t number = std::stoul(digits);
    if (number >= slots_.size()) slots_.resize(number + 1, kAbsent);
    return slots_[number];
  }

  NodeId add_node(const std::string& digits) {
    NodeId& own = slot(digits);
    if (own != kAbsent) return own;
    owners_.push_back(static_cast<NodeId>(&own - slots_.data()));
    return own = static_cast<NodeId>(owners_.size() - 1);
  }

  // An edge that is not there gets a row with the weight 0.
  size_t row_of(const Key& key) {
    const auto& [source, target, type] = key;
    const NodeId* const sources = edges_.sources.data();
    const NodeId* const targets = edges_.targets.data();
    const auto [first, end] = std::equal_range(sources, sources + old_rows_, source);
    const NodeId* const last = targets + (end - sources);
    const NodeId* match = std::lower_bound(targets + (first - sources), last, target);
    for (; match != last && *match == target; ++match) {
      const auto row = static_cast<size_t>(match - targets);
      if (edges_.types[row] == type) return row;
    }
    const auto [entry, is_new] = new_rows_.try_emplace(key, edges_.sources.size());
    if (is_new) {
      edges_.sources.push_back(source);
      edges_.targets.push_back(target);
      edges_.weights.push_back(0);
      edges_.types.push_back(type);
    }
    return entry->second;
  }

  const bool directed_;
  EdgeTable edges_;  // between slots
  const size_t old_rows_;
  std::map<Key, size_t> new_rows_;
  std::map<std::string, TypeId> types_;
  std::vector<NodeId> slots_;   // by the number in the edits
  std::vector<NodeId> owners_;  // by slot: the number that it was made for
  std::vector<NodeId> losers_;  // the slots at the ends of the edges that were removed
};

}  // namespace

storage::WriteResult Editor::write(std::span<const Edit> edits,
                                   const storage::WriteOptions& options) {
  const uint64_t version = graph->summary.version;
  if (options.if_version && *options.if_version != version) {
    throw Error(ErrorCode::kConflict, "the graph is at version " + std::to_string(version) +
                                          ", not " + std::to_string(*options.if_version));
  }
  Draft draft(*graph);
  uint64_t not_found = 0;
  for (size_t index = 0; index < edits.size(); ++index) {
    try {
      if (!draft.apply(edits[index])) ++not_found;
    } catch (const Error& error) {
      storage::throw_at_edit(error, index);
    }
  }
  if (options.prune) draft.prune();
  graph = draft.finish(version + 1, origins);
  return {version + 1, graph->summary.nodes, graph->summary.edges, not_found};
}

}  // namespace biwalk::memory
