#include "storage/spilled_edits.h"

#include "storage/backend.h"
#include "storage/edit/disk_overlay.h"
#include "storage/edit/editor.h"
#include "storage/folder/staging.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {

struct SpilledEdits::State {
  void require_whole() const {
    if (!whole) throw Error(ErrorCode::kStorage, "this write has failed; start another");
  }

  Store store;
  std::shared_ptr<const SnapshotState> base = store.unchecked_snapshot().state();
  Catalog catalog = base->catalog;
  Staging staging{store.backend().path()};
  DiskOverlay overlay{base->view, staging.path()};
  bool whole = true;  // false if a failure may have left a part of some edits
};

SpilledEdits::SpilledEdits(const Store& store) : state_(new State{store}) {}

SpilledEdits::~SpilledEdits() = default;

void SpilledEdits::apply(std::span<const Edit> edits) {
  require_edits(edits);
  State& state = *state_;
  state.require_whole();
  state.whole = false;
  state.overlay.apply([&](Sink& first, Sink& second) {
    EditPlan plan = Editor(state.overlay, state.catalog, edits).stream(first, second);
    plan.batch.send_to(first);
    state.catalog = std::move(plan.catalog);
  });
  state.whole = true;
}

void SpilledEdits::commit(WriteOptions options) {
  State& state = *state_;
  state.require_whole();
  const uint64_t version = state.base->catalog.summary.version;
  require_version(options, version);
  options.if_version = version;
  const Batch meta = closing_records(state.base->catalog, state.catalog, options);
  state.overlay.apply([&](Sink& sink, Sink&) { meta.send_to(sink); });
  load_keys(state.store, options,
            [&](const SnapshotState&, Sink& sink) { state.overlay.send_to(sink); });
}

WriteResult load_keys(const Store& store, const WriteOptions& options,
                      const std::function<void(const SnapshotState&, Sink&)>& fill) {
  const Staging staging(store.backend().path());
  const auto make_tables = [&](const SnapshotState& newest) {
    TableWriter writer(staging.path(), true);
    fill(newest, writer);
    Tables tables;
    writer.finish(tables);
    return tables;
  };
  return store.backend().load(make_tables, options);
}

}  // namespace biwalk::storage
