#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "storage/cache/node_cache.h"
#include "storage/format/batch.h"
#include "storage/format/records.h"
#include "storage/format/view.h"
#include "storage/process.h"

namespace biwalk::storage {

// What a Snapshot holds, and the cache's source of lists.
struct SnapshotState : ListSource {
  SnapshotState(std::shared_ptr<const View> shown, Catalog its_catalog,
                std::shared_ptr<const NodeCache> its_cache, uint64_t version_in_cache)
      : view(std::move(shown)),
        catalog(std::move(its_catalog)),
        cache(std::move(its_cache)),
        cache_version(version_in_cache) {}

  void read_lists(const Selection& selection, std::span<const NodeId> nodes,
                  const Receiver& receive) const override;
  void read_totals(const Selection& selection, std::span<const uint32_t> pages,
                   std::span<double> totals) const override;
  std::span<const NodeId> unused_ids() const override;

  const std::shared_ptr<const View> view;
  const Catalog catalog;
  const std::shared_ptr<const NodeCache> cache;
  const uint64_t cache_version;  // the store's version, except in an overlay

 private:
  mutable ForkSafe<std::mutex> unused_mutex_;
  mutable std::vector<NodeId> unused_;
};

// Tells the cache of the names that `batch`, which makes `version`, changes.
void forget_changed_names(const NodeCache& cache, uint64_t version, const Batch& batch);

}  // namespace biwalk::storage
