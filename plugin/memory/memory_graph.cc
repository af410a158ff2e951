#include "plugin/memory/memory_graph.h"

#include <algorithm>
#include <deque>
#include <mutex>
#include <numeric>

#include "plugin/protocol/refusal.h"
#include "storage/process.h"

namespace biwalk::memory {
namespace {

using storage::Selection;

NodeId checked_count(size_t nodes, const EdgeColumns& edges, size_t types) {
  constexpr size_t kMaxNodes = UINT32_MAX / 2;
  if (nodes > kMaxNodes) protocol::refuse_size("the number of nodes", kMaxNodes, "use a store");
  edges.require_within(nodes, types);
  return static_cast<NodeId>(nodes);
}

storage::Summary summarize(const ArcLists& out, const std::vector<std::string>& names,
                           bool directed, uint64_t version) {
  storage::Summary summary{version, 0, directed, out.nodes(), 0, out.nodes(), {}};
  for (const std::string& name : names) summary.types.push_back({name});
  if (directed && names.size() == 1) {
    summary.types.front().edges = out.neighbors.size();
  } else {
    out.for_each_edge(directed, [&](NodeId, size_t arc) { ++summary.types[out.type(arc)].edges; });
  }
  for (const storage::EdgeType& type : summary.types) summary.edges += type.edges;
  return summary;
}

}  // namespace

struct MemoryGraph::CacheSlot {
  // Guards every slot. Neither is ever destroyed: a host's threads may be querying while it exits.
  static inline auto& mutex = *new storage::ForkSafe<std::mutex>;
  static inline auto& filled = *new std::deque<std::weak_ptr<CacheSlot>>;

  std::shared_ptr<const storage::NodeCache> cache;
  storage::OwningProcess process;
};

MemoryGraph::MemoryGraph(size_t nodes, const EdgeColumns& edges,
                         const std::vector<std::string>& types, bool directed, uint64_t version)
    : arcs(checked_count(nodes, edges, types.size()), edges, directed),
      summary(summarize(arcs.out, types, directed, version)),
      least_weight(arcs.out.weights.empty() ? 1 : std::ranges::min(arcs.out.weights)),
      slot_(std::make_shared<CacheSlot>()) {}

EdgeTable MemoryGraph::edges() const {
  EdgeTable edges;
  arcs.out.for_each_edge(summary.directed, [&, &out = arcs.out](NodeId node, size_t arc) {
    edges.sources.push_back(node);
    edges.targets.push_back(out.neighbors[arc]);
    if (!out.weights.empty()) edges.weights.push_back(out.weights[arc]);
    if (!out.types.empty()) edges.types.push_back(out.types[arc]);
  });
  return edges;
}

std::shared_ptr<const storage::NodeCache> MemoryGraph::cache() const {
  const std::lock_guard lock(CacheSlot::mutex);
  // A query that was running at a fork never ends in the child, and may have left the cache locked.
  if (!slot_->cache || (!slot_->process.is_this() && slot_->cache.use_count() != 1)) {
    // A cache takes seven of the 65,530 mappings that Linux allows a process. So among thousands of
    // graphs the oldest cache goes, and is filled again if its graph is asked again.
    constexpr size_t kMostCaches = 1024;
    auto& filled = CacheSlot::filled;
    if (filled.size() == kMostCaches)
      std::erase_if(filled, [](auto& old) { return old.expired(); });
    if (filled.size() == kMostCaches) {
      if (const auto oldest = filled.front().lock()) oldest->cache = nullptr;
      filled.pop_front();
    }
    filled.push_back(slot_);
    // Room for every form of the lists. It is only address space until a query asks for them.
    const uint64_t budget = (16 << 20) + 1024 * summary.nodes + 192 * arcs.out.neighbors.size();
    slot_->cache = std::make_shared<storage::NodeCache>(budget, 0);
  }
  slot_->process = {};
  return slot_->cache;
}

void MemoryGraph::read_lists(const Selection& selection, std::span<const NodeId> nodes,
                             const Receiver& receive) const {
  const bool all_types = selection.types.size() == summary.types.size();
  const bool both = selection.direction == Direction::kBoth;
  const ArcLists& first = selection.direction == Direction::kIn ? arcs.in : arcs.out;
  std::vector<NodeId> neighbors;
  std::vector<double> weights;
  const auto send = [&](size_t place, std::span<const NodeId> list, std::span<const double> its) {
    const bool plain = std::ranges::all_of(its, [](double weight) { return weight == 1; });
    receive(place, list, plain ? its.first(0) : its);
  };
  for (size_t place = 0; place < nodes.size(); ++place) {
    const NodeId node = nodes[place];
    if (all_types && !both) {
      const size_t start = first.starts[node];
      const size_t size = first.starts[node + 1] - start;
      const std::span all_weights(first.weights);
      send(place, std::span(first.neighbors).subspan(start, size),
           all_weights.empty() ? all_weights : all_weights.subspan(start, size));
      continue;
    }
    neighbors.clear();
    weights.clear();
    arcs.for_each(node, selection, [&](const storage::Incidence& edge) {
      neighbors.push_back(edge.neighbor);
      weights.push_back(edge.weight);
    });
    send(place, neighbors, weights);
  }
}

void MemoryGraph::read_totals(const Selection& selection, std::span<const uint32_t> pages,
                              std::span<double> totals) const {
  std::ranges::fill(totals, 0);
  std::vector<NodeId> ids;
  for (size_t index = 0; index < pages.size(); ++index) {
    const NodeId first = pages[index] * storage::kPageNodes;
    ids.resize(std::min(storage::kPageNodes, arcs.out.nodes() - first));
    std::iota(ids.begin(), ids.end(), first);
    read_lists(selection, ids, [&](size_t place, auto neighbors, auto weights) {
      totals[index * storage::kPageNodes + place] =
          weights.empty() ? static_cast<double>(neighbors.size()) : storage::total_weight(weights);
    });
  }
}

}  // namespace biwalk::memory
