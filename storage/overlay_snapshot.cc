#include "storage/overlay_snapshot.h"

#include <algorithm>

#include "storage/edit/editor.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kOverlayCacheBytes = uint64_t{64} << 20;

}  // namespace

void OverlaySnapshot::apply(std::span<const Edit> edits) {
  require_edits(edits);
  if (edits.empty()) return;
  require_editable(catalog_.summary);
  EditPlan plan = Editor(*overlay_.view(), catalog_, edits).plan();
  shown_.reset();
  overlay_.apply(plan.batch);
  catalog_ = std::move(plan.catalog);
  ++generation_;
  if (auto cache = std::move(cache_)) {
    cache->apply(generation_, plan.changes);
    forget_changed_names(*cache, generation_, plan.batch);
    cache_ = std::move(cache);
  }
}

Snapshot OverlaySnapshot::snapshot() {
  if (generation_ == 0) return base_;
  if (!cache_) {
    const uint64_t budget = std::min(kOverlayCacheBytes, base_.cache_stats().budget_bytes);
    cache_ = std::make_shared<NodeCache>(budget, generation_);
  }
  if (!shown_) {
    shown_ = std::make_shared<SnapshotState>(overlay_.view(), catalog_, cache_, generation_);
  }
  return Snapshot(shown_);
}

}  // namespace biwalk::storage
