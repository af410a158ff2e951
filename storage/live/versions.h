#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "storage/edit/editor.h"
#include "storage/engine/secondary.h"
#include "storage/process.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {

// The newest version of one store in this process, and the cache that goes with it. While this
// process is the writer it is told of each version; otherwise it watches the commit status.
class Versions {
 public:
  using State = std::shared_ptr<const SnapshotState>;

  Versions(const Folder& folder, uint64_t cache_bytes)
      : folder_(folder), cache_bytes_(cache_bytes), secondary_(folder) {}

  State newest();

  // For the writer: shows `view`, after opening or a bulk load, and stops watching.
  State lead(std::shared_ptr<const View> view);
  // Shows the version after the last one, which `plan` made.
  State advance(std::shared_ptr<const View> view, const EditPlan& plan);
  // Goes back to watching. After a failed write, what is shown may not be what is on disk.
  void follow(bool after_failure);
  // The same for a forked child, which keeps the cache unless a query was using it.
  void follow_after_fork();

 private:
  void show(std::shared_ptr<const View> view);
  bool replay_log(const View& view, const Catalog& catalog, NodeCache& cache) const;
  void install(std::shared_ptr<const View> view, Catalog catalog, std::shared_ptr<NodeCache> cache);

  const Folder& folder_;
  const uint64_t cache_bytes_;

  ForkSafe<std::mutex> mutex_;
  Secondary secondary_;
  bool leading_ = false;
  State current_;
  std::optional<CommitStatus> seen_;  // the status for which `current_` was read

  // Null while it is being changed, so that a failure leaves no cache that is partly right.
  std::shared_ptr<NodeCache> cache_;
  Catalog cached_;  // of the version that it holds
};

}  // namespace biwalk::storage
