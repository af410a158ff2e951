#include "plugin/memory/memory_resolver.h"

#include <algorithm>

#include "plugin/protocol/refusal.h"

namespace biwalk::memory {

using storage::Incidence;

const std::vector<NodeId>& MemoryResolver::prefixed(const std::string& prefix) const {
  if (const auto found = prefixed_.find(prefix); found != prefixed_.end()) return *found->second;
  protocol::refuse("'prefix' applies only to a graph whose nodes have names; leave it out");
}

std::vector<std::optional<NodeId>> MemoryResolver::find(
    std::span<const NodeId* const> nodes) const {
  std::vector<std::optional<NodeId>> ids(nodes.size());
  for (size_t place = 0; place < nodes.size(); ++place) {
    if (*nodes[place] < summary().id_bound) ids[place] = *nodes[place];
  }
  return ids;
}

std::vector<MemoryResolver::Listed> MemoryResolver::list(const std::string& prefix,
                                                         const std::optional<NodeId>& after,
                                                         size_t limit) const {
  std::vector<Listed> page;
  const size_t end = summary().id_bound;
  for (size_t id = after ? size_t{*after} + 1 : 0; id < end && page.size() < limit; ++id) {
    if (!prefix.empty()) {
      const auto match = std::ranges::lower_bound(prefixed(prefix), id);
      if (match == prefixed(prefix).end()) break;
      id = *match;
    }
    page.push_back({static_cast<NodeId>(id), static_cast<NodeId>(id)});
  }
  return page;
}

std::vector<bool> MemoryResolver::have_prefix(std::span<const NodeId> ids,
                                              const std::string& prefix) const {
  std::vector<bool> answers;
  answers.reserve(ids.size());
  for (const NodeId id : ids) answers.push_back(std::ranges::binary_search(prefixed(prefix), id));
  return answers;
}

std::vector<Incidence> MemoryResolver::edges(NodeId node, const storage::Selection& selection,
                                             const std::optional<Incidence>& after,
                                             size_t limit) const {
  std::vector<Incidence> edges;
  graph_->arcs.for_each(node, selection, [&](const Incidence& edge) {
    if (!after || comes_before(*after, edge)) edges.push_back(edge);
  });
  std::ranges::sort(edges, storage::comes_before);
  edges.resize(std::min(edges.size(), limit));
  return edges;
}

std::unique_ptr<storage::Graph> MemoryResolver::graph(const storage::Selection& selection) const {
  return cache_->graph(graph_, 0, selection, shape_of(summary(), selection, graph_->least_weight));
}

}  // namespace biwalk::memory
