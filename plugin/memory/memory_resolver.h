#pragma once

#include <map>

#include "plugin/memory/memory_graph.h"
#include "plugin/protocol/graph_resolver.h"

namespace biwalk::memory {

// For one request. A number beyond the graph's nodes stands for a node that it lacks.
class MemoryResolver final : public protocol::GraphResolver<NodeId> {
 public:
  // Only the caller knows the nodes' names, if they have any. For each prefix in the request it
  // gives the nodes that begin with it, ascending.
  using Prefixed = std::map<std::string, std::shared_ptr<const std::vector<NodeId>>>;

  explicit MemoryResolver(SharedGraph graph, Prefixed prefixed = {})
      : graph_(std::move(graph)), cache_(graph_->cache()), prefixed_(std::move(prefixed)) {}

  const storage::Summary& summary() const override { return graph_->summary; }
  storage::CacheStats cache_stats() const override { return cache_->stats(); }
  std::vector<std::optional<NodeId>> find(std::span<const NodeId* const> nodes) const override;
  std::vector<NodeId> nodes(std::span<const NodeId> ids) const override {
    return {ids.begin(), ids.end()};
  }
  std::vector<Listed> list(const std::string& prefix, const std::optional<NodeId>& after,
                           size_t limit) const override;
  std::vector<bool> have_prefix(std::span<const NodeId> ids,
                                const std::string& prefix) const override;
  std::vector<storage::Incidence> edges(NodeId node, const storage::Selection& selection,
                                        const std::optional<storage::Incidence>& after,
                                        size_t limit) const override;
  std::unique_ptr<storage::Graph> graph(const storage::Selection& selection) const override;

 private:
  const std::vector<NodeId>& prefixed(const std::string& prefix) const;

  SharedGraph graph_;
  std::shared_ptr<const storage::NodeCache> cache_;  // holding it tells a forked child of its use
  Prefixed prefixed_;
};

}  // namespace biwalk::memory
