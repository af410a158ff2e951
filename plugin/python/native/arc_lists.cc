#include "plugin/python/native/arc_lists.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "plugin/protocol/refusal.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::python {
namespace {

// A stable counting sort. `list_arcs(emit)` calls `emit(owner, neighbor, row)` for every arc, where
// `row` is its place in `weights` and `types`.
ArcLists group_arcs(NodeId nodes, std::span<const double> weights, std::span<const TypeId> types,
                    const auto& list_arcs) {
  ArcLists lists;
  // Each node's count is two places on, so that placing its arcs leaves its start where it belongs.
  lists.starts.resize(size_t{nodes} + 2);
  list_arcs([counts = lists.starts.data() + 2](NodeId owner, NodeId, size_t) { ++counts[owner]; });
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
  const size_t arcs = lists.starts.back();
  lists.neighbors.resize(arcs);
  lists.weights.resize(weights.empty() ? 0 : arcs);
  lists.types.resize(types.empty() ? 0 : arcs);
  list_arcs([&, next = lists.starts.data() + 1](NodeId owner, NodeId neighbor, size_t row) {
    const uint32_t arc = next[owner]++;
    // Stores wait for their lines one after another, and prefetches do not.
    __builtin_prefetch(&lists.neighbors[arc], 1);
    if (!weights.empty()) __builtin_prefetch(&lists.weights[arc], 1);
    lists.neighbors[arc] = neighbor;
    if (!weights.empty()) lists.weights[arc] = weights[row];
    if (!types.empty()) lists.types[arc] = types[row];
  });
  lists.starts.pop_back();
  return lists;
}

// Each list is in order of type, and then of row.
ArcLists by_source(NodeId nodes, const EdgeColumns& edges, bool directed) {
  std::vector<uint32_t> by_type(edges.types.size());
  std::iota(by_type.begin(), by_type.end(), 0);
  std::ranges::stable_sort(by_type, {}, [&](uint32_t row) { return edges.types[row]; });
  return group_arcs(nodes, edges.weights, edges.types, [&](const auto& emit) {
    for (size_t place = 0; place < edges.sources.size(); ++place) {
      const size_t row = by_type.empty() ? place : by_type[place];
      if (edges.weight(row) == 0) continue;
      const NodeId source = edges.sources[row];
      const NodeId target = edges.targets[row];
      emit(source, target, row);
      if (!directed && source != target) emit(target, source, row);
    }
  });
}

// Its lists come out in order of neighbour, so no list ever needs a sort of its own.
ArcLists transposed(const ArcLists& lists) {
  return group_arcs(lists.nodes(), lists.weights, lists.types, [&](const auto& emit) {
    for (NodeId node = 0; node < lists.nodes(); ++node) {
      for (size_t arc = lists.starts[node], end = lists.starts[node + 1]; arc < end; ++arc) {
        emit(lists.neighbors[arc], node, arc);
      }
    }
  });
}

// True for what most files and every canonical sparse matrix hold: the out-lists, row by row.
bool are_lists_already(const EdgeColumns& edges) {
  size_t faults = edges.types.size();
  query::vectorized([&] {
    const auto pair = [=](size_t row) {
      return uint64_t{edges.sources[row]} << 32 | edges.targets[row];
    };
    size_t count = 0;
    for (size_t row = 1; row < edges.sources.size(); ++row) count += pair(row - 1) >= pair(row);
    faults += count > 0 ? count : static_cast<size_t>(std::ranges::count(edges.weights, 0));
  });
  return faults == 0;
}

ArcLists copied(NodeId nodes, const EdgeColumns& edges) {
  ArcLists lists{.starts = std::vector<uint32_t>(size_t{nodes} + 1),
                 .neighbors = {edges.targets.begin(), edges.targets.end()},
                 .weights = {edges.weights.begin(), edges.weights.end()},
                 .types = {}};
  uint32_t end = 0;
  for (const NodeId source : edges.sources) lists.starts[source + 1] = ++end;
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin(),
                   std::ranges::max);
  return lists;
}

bool strictly_ascends(const ArcLists& lists) {
  for (NodeId node = 0; node < lists.nodes(); ++node) {
    for (size_t arc = size_t{lists.starts[node]} + 1; arc < lists.starts[node + 1]; ++arc) {
      if (lists.neighbors[arc - 1] < lists.neighbors[arc]) continue;
      if (lists.neighbors[arc - 1] > lists.neighbors[arc]) return false;
      if (lists.type(arc - 1) >= lists.type(arc)) return false;
    }
  }
  return true;
}

void add_up_repeats(ArcLists& lists) {
  if (strictly_ascends(lists)) return;
  if (lists.weights.empty()) lists.weights.assign(lists.neighbors.size(), 1);
  uint32_t kept = 0;
  uint32_t arc = 0;
  for (NodeId node = 0; node < lists.nodes(); ++node) {
    for (; arc < lists.starts[node + 1]; ++arc) {
      if (kept > lists.starts[node] && lists.neighbors[kept - 1] == lists.neighbors[arc] &&
          lists.type(kept - 1) == lists.type(arc)) {
        if (std::isfinite(lists.weights[kept - 1] += lists.weights[arc])) continue;
        protocol::refuse("the weights of one edge add up to more than 1.8e308; scale them down");
      }
      lists.neighbors[kept] = lists.neighbors[arc];
      if (!lists.types.empty()) lists.types[kept] = lists.types[arc];
      lists.weights[kept++] = lists.weights[arc];
    }
    lists.starts[node + 1] = kept;
  }
  lists.neighbors.resize(kept);
  lists.weights.resize(kept);
  if (!lists.types.empty()) lists.types.resize(kept);
}

}  // namespace

void EdgeColumns::require_within(size_t node_count, size_t type_count) const {
  const auto all_below = [](std::span<const uint32_t> numbers, size_t bound) {
    uint32_t largest = 0;
    query::vectorized([&] {
      uint32_t most = 0;
      for (const uint32_t number : numbers) most = std::max(most, number);
      largest = most;
    });
    return numbers.empty() || largest < bound;
  };
  const size_t rows = sources.size();
  if (targets.size() != rows || (!weights.empty() && weights.size() != rows) ||
      (!types.empty() && types.size() != rows) || (rows > 0 && type_count == 0) ||
      !all_below(sources, node_count) || !all_below(targets, node_count) ||
      !all_below(types, type_count)) {
    protocol::refuse("the edges' columns differ in length, or name nodes that there are not");
  }
}

SortedArcs::SortedArcs(NodeId nodes, const EdgeColumns& edges, bool directed) {
  constexpr size_t kMaxEdges = UINT32_MAX / 2;
  if (edges.sources.size() > kMaxEdges) {
    protocol::refuse_size("the number of edges in memory", kMaxEdges, "use a store");
  }
  if (directed && are_lists_already(edges)) {
    out = copied(nodes, edges);
    in = group_arcs(nodes, edges.weights, {}, [&](const auto& emit) {
      for (size_t row = 0; row < edges.sources.size(); ++row) {
        emit(edges.targets[row], edges.sources[row], row);
      }
    });
    return;
  }
  in = transposed(by_source(nodes, edges, directed));
  add_up_repeats(in);
  out = directed ? transposed(in) : std::exchange(in, {});
}

}  // namespace biwalk::python
