#include "plugin/memory/arc_lists.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <tuple>
#include <utility>

#include "plugin/protocol/refusal.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::memory {
namespace {

// A stable counting sort. With `kBothWays` an edge is in the lists of both of its ends.
template <bool kBothWays = false>
ArcLists by_source(NodeId nodes, const EdgeColumns& edges) {
  // The fewer instructions a row takes, the more rows wait for memory at once. So nothing here is
  // read through a reference, which would be done anew after each store.
  const auto [sources, targets, weights, types] = edges;
  ArcLists lists;
  // Each node's count is two places on, so that placing its arcs leaves its start where it belongs.
  lists.starts.resize(size_t{nodes} + 2);
  for (size_t row = 0; row < sources.size(); ++row) {
    ++lists.starts[size_t{sources[row]} + 2];
    if (kBothWays && sources[row] != targets[row]) ++lists.starts[size_t{targets[row]} + 2];
  }
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
  lists.neighbors.resize(lists.starts.back());
  lists.weights.resize(weights.empty() ? 0 : lists.starts.back());
  lists.types.resize(types.empty() ? 0 : lists.starts.back());
  uint32_t* const next = lists.starts.data() + 1;
  NodeId* const arc_neighbors = lists.neighbors.data();
  double* const arc_weights = lists.weights.data();
  TypeId* const arc_types = lists.types.data();
  const auto place = [=, weights = weights, types = types](std::span<const NodeId> owners,
                                                           std::span<const NodeId> neighbors,
                                                           size_t row) {
    constexpr size_t kRowsAhead = kBothWays ? 64 : 128;
    const uint32_t later = next[owners[std::min(row + kRowsAhead, owners.size() - 1)]];
    __builtin_prefetch(arc_neighbors + later, 1);
    if (!weights.empty()) __builtin_prefetch(arc_weights + later, 1);
    const uint32_t arc = next[owners[row]]++;
    arc_neighbors[arc] = neighbors[row];
    if (!weights.empty()) arc_weights[arc] = weights[row];
    if (!types.empty()) arc_types[arc] = types[row];
  };
  for (size_t row = 0; row < sources.size(); ++row) {
    place(sources, targets, row);
    if (kBothWays && sources[row] != targets[row]) place(targets, sources, row);
  }
  lists.starts.pop_back();
  return lists;
}

// Each list is in order of type, and then of row. An undirected edge is in the lists of both ends.
ArcLists by_source_and_type(NodeId nodes, const EdgeColumns& edges, bool directed) {
  const auto group = directed ? by_source<false> : by_source<true>;
  if (edges.types.empty()) return group(nodes, edges);
  std::vector<uint32_t> rows(edges.types.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, {}, [&](uint32_t row) { return edges.types[row]; });
  const auto by_type = [&]<class Item>(std::span<const Item> column) {
    Column<Item> sorted(column.size());
    for (size_t place = 0; place < sorted.size(); ++place) sorted[place] = column[rows[place]];
    return sorted;
  };
  return group(nodes, {by_type(edges.sources), by_type(edges.targets), by_type(edges.weights),
                       by_type(edges.types)});
}

// Its lists come out in order of neighbour, so no list ever needs a sort of its own.
ArcLists transposed(const ArcLists& lists) {
  // Marks where each list starts, since a loop over each would mispredict its end.
  Column<NodeId> owners(lists.neighbors.size() + 1, 0);
  for (NodeId node = 0; node < lists.nodes(); ++node) owners[lists.starts[node]] = node;
  std::partial_sum(owners.begin(), owners.end(), owners.begin(), std::ranges::max);
  owners.pop_back();
  return by_source(lists.nodes(), {lists.neighbors, owners, lists.weights, lists.types});
}

// How many of the places from `first` up to `end` pass the test.
size_t count_places(size_t first, size_t end, const auto& test) {
  size_t total = 0;
  query::vectorized([&] {
    size_t count = 0;
    for (size_t place = first; place < end; ++place) count += test(place) ? 1 : 0;
    total = count;
  });
  return total;
}

// True for what most files and sparse matrices hold: rows in order of source, and then of target.
bool are_in_order(const EdgeColumns& edges) {
  const auto pair = [=](size_t row) {
    return uint64_t{edges.sources[row]} << 32 | edges.targets[row];
  };
  const auto descends = [=](size_t row) { return pair(row - 1) > pair(row); };
  return edges.types.empty() && count_places(1, edges.sources.size(), descends) == 0;
}

ArcLists copied(NodeId nodes, const EdgeColumns& edges) {
  ArcLists lists{.starts = std::vector<uint32_t>(size_t{nodes} + 1),
                 .neighbors = Column<NodeId>(edges.targets.size()),
                 .weights = Column<double>(edges.weights.size()),
                 .types = {}};
  std::copy_n(edges.targets.data(), edges.targets.size(), lists.neighbors.data());
  std::copy_n(edges.weights.data(), edges.weights.size(), lists.weights.data());
  uint32_t end = 0;
  for (const NodeId source : edges.sources) lists.starts[source + 1] = ++end;
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin(),
                   std::ranges::max);
  return lists;
}

// Whether some neighbour stands in this relation to the next one of its list.
bool any_in_a_list(const ArcLists& lists, const auto& relation) {
  const auto holds = [&](size_t arc) {
    return relation(lists.neighbors[arc - 1], lists.neighbors[arc]);
  };
  size_t count = count_places(1, lists.neighbors.size(), holds);
  for (NodeId node = 0; node < lists.nodes() && count > 0; ++node) {
    const size_t first = lists.starts[node];
    if (first > 0 && first < lists.starts[node + 1] && holds(first)) --count;
  }
  return count > 0;
}

// The lists ascend. Adds up repeated edges, and leaves out those of weight 0.
ArcLists compacted(ArcLists lists) {
  const auto is_zero = [&](size_t arc) { return lists.weights[arc] == 0; };
  if (!any_in_a_list(lists, std::equal_to()) && count_places(0, lists.weights.size(), is_zero) == 0)
    return lists;
  if (lists.weights.empty()) lists.weights.assign(lists.neighbors.size(), 1);
  uint32_t kept = 0;
  uint32_t arc = 0;
  for (NodeId node = 0; node < lists.nodes(); ++node) {
    for (; arc < lists.starts[node + 1]; ++arc) {
      if (is_zero(arc)) continue;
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
  return lists;
}

EdgeColumns reversed(const EdgeColumns& edges) {
  return {edges.targets, edges.sources, edges.weights, edges.types};
}

// The lists out and in.
std::pair<ArcLists, ArcLists> from_ordered_rows(NodeId nodes, const EdgeColumns& edges) {
  ArcLists in = by_source(nodes, reversed(edges));
  ArcLists out = compacted(copied(nodes, edges));
  if (out.neighbors.size() < in.neighbors.size()) in = compacted(std::move(in));
  return {std::move(out), std::move(in)};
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
  if (directed && are_in_order(edges)) {
    std::tie(out, in) = from_ordered_rows(nodes, edges);
  } else if (directed && are_in_order(reversed(edges))) {
    std::tie(in, out) = from_ordered_rows(nodes, reversed(edges));
  } else if (directed) {
    in = compacted(transposed(by_source_and_type(nodes, edges, true)));
    out = transposed(in);
  } else {
    // The ordered rows of a triangular matrix leave each list in order.
    out = by_source_and_type(nodes, edges, false);
    if (any_in_a_list(out, std::greater())) out = transposed(out);
    out = compacted(std::move(out));
  }
}

}  // namespace biwalk::memory
