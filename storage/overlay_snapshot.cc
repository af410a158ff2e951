#include "storage/overlay_snapshot.h"

#include <algorithm>

#include "storage/edit/editor.h"
#include "storage/edit/overlay.h"
#include "storage/rules.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kOverlayCacheBytes = uint64_t{64} << 20;

}  // namespace

struct OverlaySnapshot::State {
  explicit State(const Snapshot& snapshot)
      : base(snapshot), catalog(snapshot.state()->catalog), overlay(snapshot.state()->view) {}

  Snapshot base;
  Catalog catalog;
  Overlay overlay;
  uint64_t generation = 0;
  std::shared_ptr<NodeCache> cache;  // made when first read
  std::shared_ptr<const SnapshotState> shown;
};

OverlaySnapshot::OverlaySnapshot(const Snapshot& base) : state_(std::make_unique<State>(base)) {}

OverlaySnapshot::~OverlaySnapshot() = default;

void OverlaySnapshot::apply(std::span<const Edit> edits) {
  require_edits(edits);
  if (edits.empty()) return;
  require_editable(state_->catalog.summary);
  EditPlan plan = Editor(*state_->overlay.view(), state_->catalog, edits).plan();
  state_->shown.reset();
  state_->overlay.apply(plan.batch);
  state_->catalog = std::move(plan.catalog);
  ++state_->generation;
  if (auto cache = std::move(state_->cache)) {
    cache->apply(state_->generation, plan.changes);
    forget_changed_names(*cache, state_->generation, plan.batch);
    state_->cache = std::move(cache);
  }
}

Snapshot OverlaySnapshot::snapshot() const {
  State& state = *state_;
  if (state.generation == 0) return state.base;
  if (!state.cache) {
    const uint64_t budget = std::min(kOverlayCacheBytes, state.base.cache_stats().budget_bytes);
    state.cache = std::make_shared<NodeCache>(budget, state.generation);
  }
  if (!state.shown) {
    state.shown = std::make_shared<SnapshotState>(state.overlay.view(), state.catalog, state.cache,
                                                  state.generation);
  }
  return Snapshot(state.shown);
}

}  // namespace biwalk::storage
