// Edges grouped by node, in compressed sparse rows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "plugin/memory/column.h"
#include "storage/snapshot.h"

namespace biwalk::memory {

using storage::NodeId;
using storage::TypeId;

// An edge in each row. Without `weights` all are 1, and without `types` all are 0.
struct EdgeColumns {
  std::span<const NodeId> sources;
  std::span<const NodeId> targets;
  std::span<const double> weights;
  std::span<const TypeId> types;

  double weight(size_t row) const { return weights.empty() ? 1 : weights[row]; }
  TypeId type(size_t row) const { return types.empty() ? 0 : types[row]; }
  // Throws `bad_request` unless the lengths agree and every number is below its count.
  void require_within(size_t node_count, size_t type_count) const;
};

struct EdgeTable {
  EdgeColumns columns() const { return {sources, targets, weights, types}; }

  Column<NodeId> sources;
  Column<NodeId> targets;
  Column<double> weights;
  Column<TypeId> types;
};

// Node n has the arcs from `starts[n]` up to `starts[n + 1]`.
struct ArcLists {
  std::vector<uint32_t> starts;
  Column<NodeId> neighbors;
  Column<double> weights;  // these two may be empty, as in EdgeColumns
  Column<TypeId> types;

  NodeId nodes() const { return static_cast<NodeId>(starts.size() - 1); }
  double weight(size_t arc) const { return weights.empty() ? 1 : weights[arc]; }
  TypeId type(size_t arc) const { return types.empty() ? 0 : types[arc]; }

  // Visits the arcs out with their nodes. If they are not `directed`, each edge comes only once.
  void for_each_edge(bool directed, const auto& visit) const {
    for (NodeId node = 0; node < nodes(); ++node) {
      for (size_t arc = starts[node]; arc < starts[node + 1]; ++arc) {
        if (directed || neighbors[arc] >= node) visit(node, arc);
      }
    }
  }
};

// Each list ascends by neighbour and then by type. Repeated edges are added up, and those of weight
// 0 left out. An undirected edge is in `out` at both of its ends, and `in` is then empty.
struct SortedArcs {
  SortedArcs(NodeId nodes, const EdgeColumns& edges, bool directed);

  // Visits a node's selected edges, out before in. With both directions a self-loop comes once.
  void for_each(NodeId node, const storage::Selection& selection, const auto& visit) const {
    const auto visit_list = [&](const ArcLists& lists, Direction direction, bool with_loops) {
      for (size_t arc = lists.starts[node]; arc < lists.starts[node + 1]; ++arc) {
        if (!std::ranges::binary_search(selection.types, lists.type(arc))) continue;
        if (!with_loops && lists.neighbors[arc] == node) continue;
        visit(storage::Incidence{lists.type(arc), direction, lists.neighbors[arc],
                                 lists.weight(arc)});
      }
    };
    if (selection.direction != Direction::kIn) visit_list(out, Direction::kOut, true);
    if (selection.direction == Direction::kOut) return;
    visit_list(in, Direction::kIn, selection.direction == Direction::kIn);
  }

  ArcLists out;
  ArcLists in;
};

}  // namespace biwalk::memory
