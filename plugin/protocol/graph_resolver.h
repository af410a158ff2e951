#pragma once

#include "plugin/protocol/resolver.h"
#include "storage/snapshot.h"

namespace biwalk::protocol {

// One version of a whole graph, in a store or in memory. Unlike a chain that is explored, it has
// edge types.
template <class Node>
class GraphResolver : public Resolver<Node> {
 public:
  using Listed = typename Resolver<Node>::Listed;

  virtual const storage::Summary& summary() const = 0;
  virtual storage::CacheStats cache_stats() const = 0;
  virtual std::vector<bool> have_prefix(std::span<const storage::NodeId> ids,
                                        const std::string& prefix) const = 0;
  // These two are as a Snapshot's.
  virtual std::vector<storage::Incidence> edges(storage::NodeId node,
                                                const storage::Selection& selection,
                                                const std::optional<storage::Incidence>& after,
                                                size_t limit) const = 0;
  virtual std::unique_ptr<storage::Graph> graph(const storage::Selection& selection) const = 0;

  uint64_t version() const final { return summary().version; }
  std::vector<std::unique_ptr<storage::Graph>> path(const EdgeFilter& edges) const final;
  void narrow(query::TopQuestion& question, const std::string& prefix) const final;
  std::unique_ptr<storage::Graph> undirected_graph() const final {
    return graph(select({}, Direction::kBoth));
  }

  // No `types` means all. One that the graph has never had is a `bad_request`.
  storage::Selection select(std::span<const std::string> types, Direction direction) const;
};

extern template class GraphResolver<std::string>;
extern template class GraphResolver<storage::NodeId>;

}  // namespace biwalk::protocol
