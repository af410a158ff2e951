#include "biwalk/adjacency.h"

#include <algorithm>
#include <mutex>

#include "plugin/protocol/refusal.h"
#include "plugin/protocol/store_resolver.h"
#include "plugin/protocol/walk_fields.h"

namespace biwalk {

using storage::NodeId;

// A vertex's number is its id less the unused ids below it.
struct Adjacency::State {
  State(storage::Snapshot version, const EdgeFilter& edges)
      : snapshot(std::move(version)),
        graph(snapshot.graph(
            protocol::StoreResolver(snapshot).select(edges.types, edges.direction))) {
    const std::span<const NodeId> ids = graph->unused_ids();
    unused.assign(ids.begin(), ids.end());
    graph->rest();
  }

  size_t vertex_of(NodeId id) const {
    return id - static_cast<size_t>(std::ranges::lower_bound(unused, id) - unused.begin());
  }

  NodeId id_of(size_t vertex) const {
    if (vertex >= snapshot.summary().nodes) {
      throw Error(ErrorCode::kUnknownNode, "no vertex has the number " + std::to_string(vertex));
    }
    // Gap number `gap` has `unused[gap] - gap` vertices below it.
    size_t skipped = 0;
    for (size_t beyond = unused.size(); skipped < beyond;) {
      const size_t gap = (skipped + beyond) / 2;
      if (unused[gap] - gap <= vertex) {
        skipped = gap + 1;
      } else {
        beyond = gap;
      }
    }
    return static_cast<NodeId>(vertex + skipped);
  }

  // A copy, because the graph's own list lasts only until its next call.
  std::vector<Arc> arcs(size_t vertex, decltype(&storage::Graph::successors) read) {
    const NodeId id = id_of(vertex);
    std::vector<Arc> found;
    {
      const std::lock_guard lock(graph_mutex);
      storage::EdgeList list;
      (*graph.*read)({&id, 1}, {&list, 1});
      found.reserve(list.size);
      for (size_t index = 0; index < list.size; ++index) {
        found.push_back({vertex_of(list.nodes[index]), list.weight(index)});
      }
      graph->rest();
    }
    std::sort(found.begin(), found.end());
    return found;
  }

  const storage::Snapshot snapshot;
  std::mutex graph_mutex;
  const std::unique_ptr<storage::Graph> graph;
  std::vector<NodeId> unused;
};

Adjacency::Adjacency(const Snapshot& snapshot, const EdgeFilter& edges) {
  if (!snapshot.snapshot_) protocol::refuse("the snapshot was moved from; take a new one");
  if (!edges.path.empty()) protocol::refuse("'path' does not apply to a graph view; use 'types'");
  for (const protocol::Field& field : protocol::edge_fields(edges.types, edges.direction)) {
    protocol::validate_field(field);
  }
  state_ = std::make_shared<State>(*snapshot.snapshot_, edges);
}

size_t Adjacency::size() const {
  return state_->snapshot.summary().nodes;
}

std::optional<size_t> Adjacency::find(std::string_view name) const {
  const std::optional<NodeId> id = state_->snapshot.find_node(name);
  if (!id) return std::nullopt;
  return state_->vertex_of(*id);
}

std::string Adjacency::name(size_t vertex) const {
  const NodeId id = state_->id_of(vertex);
  return std::move(state_->snapshot.names({&id, 1}).front());
}

std::vector<Adjacency::Arc> Adjacency::successors(size_t vertex) const {
  return state_->arcs(vertex, &storage::Graph::successors);
}

std::vector<Adjacency::Arc> Adjacency::predecessors(size_t vertex) const {
  return state_->arcs(vertex, &storage::Graph::predecessors);
}

}  // namespace biwalk
