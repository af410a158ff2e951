#include "storage/spilled_edits.h"

#include "storage/backend.h"
#include "storage/edit/disk_overlay.h"
#include "storage/edit/editor.h"
#include "storage/folder/staging.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {

struct SpilledEdits::State {
  Store store;
  std::shared_ptr<const SnapshotState> base = store.unchecked_snapshot().state();
  Catalog catalog = base->catalog;
  Staging staging{store.backend().load_folder()};
  DiskOverlay overlay{base->view, staging.path()};
};

SpilledEdits::SpilledEdits(const Store& store) : state_(new State{store}) {}

SpilledEdits::~SpilledEdits() = default;

void SpilledEdits::apply(std::span<const Edit> edits) {
  require_edits(edits);
  EditPlan plan = plan_edits(state_->overlay, state_->catalog, edits);
  state_->overlay.apply(plan.batch);
  state_->catalog = std::move(plan.catalog);
}

void SpilledEdits::commit(WriteOptions options) {
  State& state = *state_;
  const uint64_t version = state.base->catalog.summary.version;
  require_version(options, version);
  options.if_version = version;
  state.overlay.apply(closing_records(state.base->catalog, state.catalog, options));
  load_keys(state.store, options,
            [&](const SnapshotState&, Sink& sink) { state.overlay.send_to(sink); });
}

Batch closing_records(const Catalog& before, Catalog& after, const WriteOptions& options) {
  Batch meta;
  write_next_version(before, after, options, meta);
  meta.put(Family::kMeta, kTallyKey, encode_counter(after.summary.version));
  return meta;
}

void load_keys(const Store& store, const WriteOptions& options,
               const std::function<void(const SnapshotState&, Sink&)>& fill) {
  const Staging staging(store.backend().load_folder());
  const auto make_tables = [&](const SnapshotState& newest) {
    TableWriter writer(staging.path(), true);
    fill(newest, writer);
    Tables tables;
    writer.finish(tables);
    return tables;
  };
  store.backend().load(make_tables, options);
}

}  // namespace biwalk::storage
