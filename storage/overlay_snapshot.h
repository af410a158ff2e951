#pragma once

#include <memory>
#include <span>

#include "biwalk/edit.h"
#include "storage/edit/overlay.h"
#include "storage/snapshot.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {

// Edits laid over a snapshot in memory, so that a transaction can read its own writes. Nothing
// reaches the store, and no writer lock is needed. For one thread.
class OverlaySnapshot {
 public:
  explicit OverlaySnapshot(const Snapshot& base)
      : base_(base), catalog_(base.state()->catalog), overlay_(base.state()->view) {}

  // All or none, with the same rules and errors as Store::write. The cost follows `edits`, not
  // what was applied before.
  void apply(std::span<const Edit> edits);

  // The base with the edits so far. Later edits leave it as it is.
  Snapshot snapshot();

 private:
  Snapshot base_;
  Catalog catalog_;
  Overlay overlay_;
  uint64_t generation_ = 0;
  std::shared_ptr<NodeCache> cache_;  // made when first read
  std::shared_ptr<const SnapshotState> shown_;
};

}  // namespace biwalk::storage
