#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "plugin/protocol/catalog.h"
#include "plugin/python/native/arc_lists.h"
#include "storage/cache/node_cache.h"

namespace biwalk::python {

// An unchanging graph whose nodes are numbered from 0. It stands where a store's lists would,
// behind a cache that holds all of it, so the operator reads it just as it reads a warm store.
class MemoryGraph {
 public:
  class Catalog;

  // `types` are the names of the edges' types, by number.
  MemoryGraph(size_t nodes, const EdgeColumns& edges, std::vector<std::string> types, bool directed,
              uint64_t version);

  NodeId nodes() const;
  const ArcLists& arcs(Direction direction) const;  // kOut or kIn
  const std::vector<uint64_t>& edges_by_type() const;
  storage::CacheStats cache_stats() { return cache()->stats(); }

 private:
  struct Lists;
  using Cache = std::shared_ptr<const storage::NodeCache>;

  const Cache& cache();
  void make_room_for_cache() const;

  std::shared_ptr<const Lists> lists_;
  uint64_t version_;
  std::shared_ptr<Cache> cache_ = std::make_shared<Cache>();  // another graph may empty it
  pid_t cache_process_ = 0;
};

// For one query. A number beyond the graph's nodes stands for a node that it lacks. Only one thread
// at a time may make a catalog of any graph, and never during a fork; any may then use it.
class MemoryGraph::Catalog final : public protocol::Catalog<NodeId> {
 public:
  // `prefixed` are the nodes that the request's prefix admits, ascending, if it has one.
  Catalog(MemoryGraph& graph, std::shared_ptr<const std::vector<NodeId>> prefixed);

  uint64_t version() const override { return version_; }
  std::vector<std::optional<NodeId>> find(std::span<const NodeId* const> nodes) const override;
  std::vector<NodeId> nodes(std::span<const NodeId> ids) const override {
    return {ids.begin(), ids.end()};
  }
  std::vector<std::unique_ptr<storage::Graph>> path(const EdgeFilter& edges) const override;
  void narrow(query::TopQuestion& question, const std::string& prefix) const override;

  // The node that an `unknown_node` error is about.
  NodeId unknown_node() const { return unknown_node_; }

 private:
  std::unique_ptr<storage::Graph> graph(std::span<const std::string> types,
                                        Direction direction) const;

  std::shared_ptr<const Lists> lists_;
  Cache cache_;
  std::shared_ptr<const std::vector<NodeId>> prefixed_;
  uint64_t version_;
  mutable NodeId unknown_node_ = 0;
};

}  // namespace biwalk::python
