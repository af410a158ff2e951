#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "biwalk/edit.h"
#include "storage/cache/node_cache.h"
#include "storage/graph.h"
#include "storage/summary.h"

namespace biwalk::storage {

struct NamedNode {
  NodeId id = 0;
  std::string name;
};

// An edge as seen from one of its nodes.
struct Incidence {
  TypeId type = 0;
  Direction direction = Direction::kOut;  // kOut or kIn
  NodeId neighbor = 0;
  double weight = 0;
};

// The order in which a node's edges are listed.
inline bool comes_before(const Incidence& left, const Incidence& right) {
  return std::tie(left.type, left.direction, left.neighbor) <
         std::tie(right.type, right.direction, right.neighbor);
}

// Of the selected edges of a graph, in a store or in memory.
GraphShape shape_of(const Summary& summary, const Selection& selection, double least_total);

struct SnapshotState;

// One version of a store, unchanged for as long as it is held. Cheap to copy, safe on any thread,
// and it may outlive its Store. A failure to read throws `storage`.
class Snapshot {
 public:
  explicit Snapshot(std::shared_ptr<const SnapshotState> state) : state_(std::move(state)) {}

  const Summary& summary() const;
  CacheStats cache_stats() const;

  std::optional<NodeId> find_node(std::string_view name) const;
  std::vector<std::optional<NodeId>> find_nodes(std::span<const std::string_view> names) const;
  std::optional<TypeId> find_type(std::string_view name) const;
  // An id that names no node gives an empty name.
  std::vector<std::string> names(std::span<const NodeId> nodes) const;
  // Reads names in order of id until all are cached or their share of the cache is full.
  void preload_names() const;

  // Up to `limit` nodes in byte order whose names begin with `prefix` and come after `after`.
  std::vector<NamedNode> nodes(std::string_view prefix, std::string_view after, size_t limit) const;

  // Up to `limit` of a node's edges after `after`, by type, direction and neighbour. The cost
  // follows `limit`, not the node's degree.
  std::vector<Incidence> edges(NodeId node, const Selection& selection,
                               const std::optional<Incidence>& after, size_t limit) const;

  // 0 if there is no such edge.
  double weight(NodeId source, NodeId target, TypeId type) const;

  // A selection in normal form: of every type, or of those given.
  Selection select(Direction direction) const;
  Selection select(std::vector<TypeId> types, Direction direction) const;

  // The selected edges for the operator, read through the cache.
  std::unique_ptr<Graph> graph(const Selection& selection) const;

  // The value that a write stored under `key` (see Marks).
  std::optional<std::string> mark(std::string_view key) const;

  const std::shared_ptr<const SnapshotState>& state() const { return state_; }

 private:
  std::shared_ptr<const SnapshotState> state_;
};

}  // namespace biwalk::storage
