#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "storage/cache/list_source.h"
#include "storage/graph.h"

namespace biwalk::storage {

class CacheRing;
class NameCache;

struct CacheStats {
  uint64_t budget_bytes = 0;
  uint64_t used_bytes = 0;
  uint64_t hits = 0;
  uint64_t misses = 0;  // lists and pages read from the store
  uint64_t evictions = 0;
};

// Decoded lists and out-weights of hot nodes within a budget, shared by every thread and version
// of one store. It holds the newest version; a reader of an older one reads what differs from its
// own snapshot. Hits take no lock. A sixteenth of the budget is for names.
class NodeCache {
 public:
  // `version` is the oldest that will be read through this cache. After a write whose changes are
  // not known list by list, such as a bulk load, start a new cache. `preload` calls
  // `preload_names`, if there is one. Under a limit on address space, the budget is cut to fit.
  NodeCache(uint64_t budget_bytes, uint64_t version, std::function<void()> preload_names = {});

  // Brings the cache to `version`. Call it for every write, in order and one at a time, after the
  // write is durable and before anyone can read that version.
  void apply(uint64_t version, std::span<const ListChange> changes);

  // The selected edges of `source`, which shows `version`, read through this cache. The graph keeps
  // both alive. The shares and the `multiplicity` of `shape` are filled in here; `symmetric` must
  // be set for an undirected store and for kBoth.
  std::unique_ptr<Graph> graph(std::shared_ptr<const ListSource> source, uint64_t version,
                               const Selection& selection, GraphShape shape) const;

  // Reads `graph` in order of id until it is all cached or the budget is full.
  void preload(Graph& graph) const;

  // They must be told of each write too.
  NameCache& names() const { return *names_; }

  CacheStats stats() const;
  // Whether a graph is open on it. In a forked child, that of another thread never ends.
  bool has_readers() const;

 private:
  uint64_t budget_bytes_;
  uint64_t name_bytes_;
  std::shared_ptr<CacheRing> ring_;
  std::shared_ptr<NameCache> names_;
  std::function<void()> preload_names_;
};

}  // namespace biwalk::storage
