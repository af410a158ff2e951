#pragma once

#include <memory>
#include <string>
#include <vector>

#include "plugin/memory/arc_lists.h"
#include "storage/cache/node_cache.h"
#include "storage/summary.h"

namespace biwalk::memory {

// An unchanging graph whose nodes are numbered from 0. Cheap to copy, and safe on any thread and
// in a forked child. Its lists stand where a store's would, behind a cache that holds them all, so
// the operator reads it just as it reads a warm store.
class MemoryGraph {
 public:
  // `types` are the names of the edges' types, by number. The weights are such as a store takes.
  MemoryGraph(size_t nodes, const EdgeColumns& edges, std::vector<std::string> types, bool directed,
              uint64_t version = 0);

  const storage::Summary& summary() const;
  const SortedArcs& arcs() const;
  // In order of source, target and type. An undirected edge starts at its lower number.
  EdgeTable edges() const;

  std::shared_ptr<const storage::ListSource> lists() const;
  // It is made when it is first needed.
  std::shared_ptr<const storage::NodeCache> cache() const;

 private:
  struct Lists;
  struct CacheSlot;

  std::shared_ptr<const Lists> lists_;
  std::shared_ptr<CacheSlot> slot_;
};

}  // namespace biwalk::memory
