#include "plugin/memory/memory_graph.h"

#include <algorithm>
#include <deque>
#include <mutex>
#include <numeric>

#include "plugin/protocol/refusal.h"
#include "storage/process.h"

namespace biwalk::memory {

using storage::Selection;

struct MemoryGraph::Lists : storage::ListSource {
  Lists(NodeId nodes, const EdgeColumns& edges, std::vector<std::string> types, bool directed,
        uint64_t version)
      : arcs(nodes, edges, directed),
        summary{.version = version,
                .directed = directed,
                .nodes = nodes,
                .id_bound = nodes,
                .types = {}} {
    const ArcLists& out = arcs.out;
    for (std::string& name : types) summary.types.push_back({std::move(name)});
    if (directed && out.types.empty() && !types.empty()) {
      summary.edges = summary.types.front().edges = out.neighbors.size();
      return;
    }
    for (NodeId node = 0; node < nodes; ++node) {
      for (size_t arc = out.starts[node]; arc < out.starts[node + 1]; ++arc) {
        summary.types[out.type(arc)].edges += directed || out.neighbors[arc] >= node ? 1 : 0;
      }
    }
    for (const storage::EdgeType& type : summary.types) summary.edges += type.edges;
  }

  void read_lists(const Selection& selection, std::span<const NodeId> nodes,
                  const Receiver& receive) const override {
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

  void read_totals(const Selection& selection, std::span<const uint32_t> pages,
                   std::span<double> totals) const override {
    std::ranges::fill(totals, 0);
    std::vector<NodeId> ids;
    for (size_t index = 0; index < pages.size(); ++index) {
      const NodeId first = pages[index] * storage::kPageNodes;
      ids.resize(std::min(storage::kPageNodes, arcs.out.nodes() - first));
      std::iota(ids.begin(), ids.end(), first);
      read_lists(selection, ids, [&](size_t place, auto neighbors, auto weights) {
        totals[index * storage::kPageNodes + place] = weights.empty()
                                                          ? static_cast<double>(neighbors.size())
                                                          : storage::total_weight(weights);
      });
    }
  }

  std::span<const NodeId> unused_ids() const override { return {}; }

  const SortedArcs arcs;
  storage::Summary summary;
};

// A cache takes seven of the 65,530 mappings that Linux allows a process. So among thousands of
// graphs the oldest cache goes, and is filled again if its graph is asked again.
struct MemoryGraph::CacheSlot {
  struct Filled {
    void add(const std::shared_ptr<CacheSlot>& slot) {
      constexpr size_t kMostCaches = 1024;
      if (slots.size() == kMostCaches)
        std::erase_if(slots, [](auto& old) { return old.expired(); });
      if (slots.size() == kMostCaches) {
        if (const auto oldest = slots.front().lock()) oldest->cache = nullptr;
        slots.pop_front();
      }
      slots.push_back(slot);
    }

    storage::ForkSafe<std::mutex> mutex;  // guards what is in the slots too
    std::deque<std::weak_ptr<CacheSlot>> slots;
  };

  // Never destroyed: the host's threads may still be querying while it exits.
  static inline Filled* const filled = new Filled;

  std::shared_ptr<const storage::NodeCache> cache;
  storage::OwningProcess process;
};

MemoryGraph::MemoryGraph(size_t nodes, const EdgeColumns& edges, std::vector<std::string> types,
                         bool directed, uint64_t version)
    : slot_(std::make_shared<CacheSlot>()) {
  constexpr size_t kMaxNodes = UINT32_MAX / 2;
  if (nodes > kMaxNodes) protocol::refuse_size("the number of nodes", kMaxNodes, "use a store");
  edges.require_within(nodes, types.size());
  lists_ = std::make_shared<Lists>(static_cast<NodeId>(nodes), edges, std::move(types), directed,
                                   version);
}

const storage::Summary& MemoryGraph::summary() const {
  return lists_->summary;
}

const SortedArcs& MemoryGraph::arcs() const {
  return lists_->arcs;
}

std::shared_ptr<const storage::ListSource> MemoryGraph::lists() const {
  return lists_;
}

EdgeTable MemoryGraph::edges() const {
  const ArcLists& out = arcs().out;
  const size_t rows = summary().edges;
  EdgeTable edges{Column<NodeId>(rows), Column<NodeId>(rows),
                  Column<double>(out.weights.empty() ? 0 : rows),
                  Column<TypeId>(out.types.empty() ? 0 : rows)};
  const bool directed = summary().directed;
  size_t row = 0;
  for (NodeId node = 0; node < out.nodes(); ++node) {
    for (size_t arc = out.starts[node]; arc < out.starts[node + 1]; ++arc) {
      if (!directed && out.neighbors[arc] < node) continue;
      edges.sources[row] = node;
      edges.targets[row] = out.neighbors[arc];
      if (!out.weights.empty()) edges.weights[row] = out.weights[arc];
      if (!out.types.empty()) edges.types[row] = out.types[arc];
      ++row;
    }
  }
  return edges;
}

std::shared_ptr<const storage::NodeCache> MemoryGraph::cache() const {
  const std::lock_guard lock(CacheSlot::filled->mutex);
  // A query that was running at a fork never ends in the child, and may have left the cache locked.
  if (!slot_->cache || (!slot_->process.is_this() && slot_->cache.use_count() != 1)) {
    CacheSlot::filled->add(slot_);
    // Room for every form of the lists. It is only address space until a query asks for them.
    const uint64_t budget =
        (uint64_t{16} << 20) + 1024 * summary().nodes + uint64_t{192} * arcs().out.neighbors.size();
    slot_->cache = std::make_shared<storage::NodeCache>(budget, 0);
  }
  slot_->process = {};
  return slot_->cache;
}

}  // namespace biwalk::memory
