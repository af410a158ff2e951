#pragma once

#include <memory>
#include <string>
#include <vector>

#include "plugin/memory/arc_lists.h"
#include "storage/cache/node_cache.h"
#include "storage/summary.h"

namespace biwalk::memory {

// An unchanging graph whose nodes are numbered from 0. It is safe on any thread and in a forked
// child. Its lists stand where a store's would, behind a cache that holds them all, so the operator
// reads it just as it reads a warm store.
class MemoryGraph final : public storage::ListSource {
 public:
  // `types` are the names of the edges' types, by number. The weights are such as a store takes.
  MemoryGraph(size_t nodes, const EdgeColumns& edges, const std::vector<std::string>& types,
              bool directed, uint64_t version = 0);

  // In order of source, target and type. An undirected edge starts at its lower number.
  EdgeTable edges() const;
  // It is made when it is first needed.
  std::shared_ptr<const storage::NodeCache> cache() const;

  void read_lists(const storage::Selection& selection, std::span<const NodeId> nodes,
                  const Receiver& receive) const override;
  void read_totals(const storage::Selection& selection, std::span<const uint32_t> pages,
                   std::span<double> totals) const override;
  std::span<const NodeId> unused_ids() const override { return {}; }

  const SortedArcs arcs;
  const storage::Summary summary;
  const double least_weight;

 private:
  struct CacheSlot;
  const std::shared_ptr<CacheSlot> slot_;
};

using SharedGraph = std::shared_ptr<const MemoryGraph>;

}  // namespace biwalk::memory
