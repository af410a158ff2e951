#include "plugin/python/native/memory_graph.h"

#include <unistd.h>

#include <algorithm>
#include <deque>
#include <iterator>
#include <numeric>

#include "plugin/protocol/refusal.h"

namespace biwalk::python {

using storage::Selection;

struct MemoryGraph::Lists : storage::ListSource {
  Lists(NodeId nodes, const EdgeColumns& edges, std::vector<std::string> names, bool is_directed)
      : arcs(nodes, edges, is_directed),
        directed(is_directed),
        types(std::move(names)),
        edges_by_type(types.size()) {
    const ArcLists& out = arcs.out;
    if (directed && out.types.empty() && !types.empty()) {
      edges_by_type.front() = out.neighbors.size();
      return;
    }
    for (NodeId node = 0; node < nodes; ++node) {
      for (size_t arc = out.starts[node]; arc < out.starts[node + 1]; ++arc) {
        edges_by_type[out.type(arc)] += directed || out.neighbors[arc] >= node ? 1 : 0;
      }
    }
  }

  void read_lists(const Selection& selection, std::span<const NodeId> nodes,
                  const Receiver& receive) const override {
    const bool all_types = selection.types.size() == types.size();
    const bool both = selection.direction == Direction::kBoth;
    const ArcLists& first = selection.direction == Direction::kIn ? arcs.in : arcs.out;
    std::vector<NodeId> neighbors;
    std::vector<double> weights;
    const auto append = [&](const ArcLists& lists, NodeId node, bool with_loops) {
      for (size_t arc = lists.starts[node]; arc < lists.starts[node + 1]; ++arc) {
        if (!all_types && !std::ranges::binary_search(selection.types, lists.type(arc))) continue;
        if (!with_loops && lists.neighbors[arc] == node) continue;
        neighbors.push_back(lists.neighbors[arc]);
        weights.push_back(lists.weight(arc));
      }
    };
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
      append(first, node, true);
      if (both) append(arcs.in, node, false);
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

  TypeId type_named(const std::string& name) const {
    const auto found = std::ranges::find(types, name);
    if (found != types.end()) return static_cast<TypeId>(found - types.begin());
    const std::vector<std::string_view> known(types.begin(), types.end());
    protocol::refuse("the graph has no edge type " + quote(name) + "; " +
                     protocol::suggestion(name, known));
  }

  const SortedArcs arcs;
  const bool directed;
  const std::vector<std::string> types;
  std::vector<uint64_t> edges_by_type;
};

MemoryGraph::MemoryGraph(size_t nodes, const EdgeColumns& edges, std::vector<std::string> types,
                         bool directed, uint64_t version)
    : version_(version) {
  constexpr size_t kMaxNodes = UINT32_MAX / 2;
  if (nodes > kMaxNodes) protocol::refuse_size("the number of nodes", kMaxNodes, "use a store");
  edges.require_within(nodes, types.size());
  lists_ = std::make_shared<Lists>(static_cast<NodeId>(nodes), edges, std::move(types), directed);
}

NodeId MemoryGraph::nodes() const {
  return lists_->arcs.out.nodes();
}

const ArcLists& MemoryGraph::arcs(Direction direction) const {
  return direction == Direction::kIn && lists_->directed ? lists_->arcs.in : lists_->arcs.out;
}

const std::vector<uint64_t>& MemoryGraph::edges_by_type() const {
  return lists_->edges_by_type;
}

// A cache takes seven of the 65,530 mappings that Linux allows a process. So among thousands of
// graphs the oldest cache goes, and is filled again if its graph is asked again.
void MemoryGraph::make_room_for_cache() const {
  constexpr size_t kMostCaches = 1024;
  static std::deque<std::weak_ptr<Cache>> kept;
  if (kept.size() == kMostCaches) std::erase_if(kept, [](auto& old) { return old.expired(); });
  if (kept.size() == kMostCaches) {
    if (const auto oldest = kept.front().lock()) *oldest = nullptr;
    kept.pop_front();
  }
  kept.push_back(cache_);
}

const MemoryGraph::Cache& MemoryGraph::cache() {
  // A query that was running at a fork never ends in the child, and may have left the cache locked.
  const pid_t process = getpid();
  if (!*cache_ || (process != cache_process_ && cache_->use_count() != 1)) {
    make_room_for_cache();
    // Room for every form of the lists. It is only address space until a query asks for them.
    const uint64_t budget = (uint64_t{16} << 20) + uint64_t{1024} * nodes() +
                            uint64_t{192} * lists_->arcs.out.neighbors.size();
    *cache_ = std::make_shared<storage::NodeCache>(budget, 0);
  }
  cache_process_ = process;
  return *cache_;
}

MemoryGraph::Catalog::Catalog(MemoryGraph& graph,
                              std::shared_ptr<const std::vector<NodeId>> prefixed)
    : lists_(graph.lists_),
      cache_(graph.cache()),
      prefixed_(std::move(prefixed)),
      version_(graph.version_) {}

std::vector<std::optional<NodeId>> MemoryGraph::Catalog::find(
    std::span<const NodeId* const> nodes) const {
  std::vector<std::optional<NodeId>> ids(nodes.size());
  for (size_t place = nodes.size(); place-- > 0;) {
    if (*nodes[place] < lists_->arcs.out.nodes()) {
      ids[place] = *nodes[place];
    } else {
      unknown_node_ = *nodes[place];
    }
  }
  return ids;
}

std::unique_ptr<storage::Graph> MemoryGraph::Catalog::graph(std::span<const std::string> types,
                                                            Direction direction) const {
  Selection selection{std::vector<TypeId>(types.empty() ? lists_->types.size() : 0),
                      lists_->directed ? direction : Direction::kOut};
  std::iota(selection.types.begin(), selection.types.end(), 0);
  for (const std::string& name : types) {
    const TypeId type = lists_->type_named(name);
    const auto place = std::ranges::lower_bound(selection.types, type);
    if (place == selection.types.end() || *place != type) selection.types.insert(place, type);
  }
  const NodeId nodes = lists_->arcs.out.nodes();
  storage::GraphShape shape{.id_bound = nodes,
                            .node_count = nodes,
                            .symmetric = !lists_->directed || direction == Direction::kBoth};
  for (const TypeId type : selection.types) {
    shape.edge_count += lists_->edges_by_type[type] * (shape.symmetric ? 2 : 1);
  }
  return cache_->graph(lists_, 0, selection, shape);
}

std::vector<std::unique_ptr<storage::Graph>> MemoryGraph::Catalog::path(
    const EdgeFilter& edges) const {
  std::vector<std::unique_ptr<storage::Graph>> steps;
  steps.reserve(std::max<size_t>(edges.path.size(), 1));
  for (const PathStep& step : edges.path) steps.push_back(graph({&step.type, 1}, step.direction));
  if (steps.empty()) steps.push_back(graph(edges.types, edges.direction));
  return steps;
}

void MemoryGraph::Catalog::narrow(query::TopQuestion& question,
                                  const std::string& /*prefix*/) const {
  constexpr size_t kFewToList = 256;
  const auto admitted = [this](NodeId id) { return std::ranges::binary_search(*prefixed_, id); };
  if (question.candidates) {
    std::erase_if(*question.candidates, std::not_fn(admitted));
  } else if (prefixed_->size() <= kFewToList) {
    question.candidates = *prefixed_;
  } else {
    question.admits = [admitted](std::span<const NodeId> ids) {
      std::vector<bool> answers;
      std::ranges::transform(ids, std::back_inserter(answers), admitted);
      return answers;
    };
  }
}

}  // namespace biwalk::python
