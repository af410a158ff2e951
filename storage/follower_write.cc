#include "storage/follower_write.h"

#include "storage/edit/editor.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {

void require_followable(const Summary& summary) {
  if (summary.origin || summary.nodes == 0) return;
  throw Error(ErrorCode::kBadRequest,
              "the store holds a graph of its own, which following a table would replace; give a "
              "new path");
}

void set_origin(const Store& store, const Origin& origin) {
  const Snapshot snapshot = store.unchecked_snapshot();
  require_followable(snapshot.summary());
  store.write({}, {.if_version = snapshot.summary().version, .origin = origin});
}

void erase_origin(const Store& store) {
  const WriteOptions options = {.origin = Origin()};
  load_keys(store, options, [&](const SnapshotState& newest, Sink& sink) {
    const auto amounts = newest.view->cursor(Family::kMeta, Access::kScan);
    for (amounts->seek(kAmountPrefix);
         amounts->valid() && amounts->key().starts_with(kAmountPrefix); amounts->next()) {
      sink.erase(Family::kMeta, amounts->key());
    }
    Catalog after = newest.catalog;
    closing_records(newest.catalog, after, options).send_to(sink);
  });
}

Snapshot at_position(const Snapshot& snapshot, uint64_t position) {
  const SnapshotState& state = *snapshot.state();
  Catalog catalog = state.catalog;
  if (std::exchange(catalog.summary.origin->position, position) == position) return snapshot;
  return Snapshot(std::make_shared<SnapshotState>(state.view, std::move(catalog), state.cache,
                                                  state.cache_version));
}

void FollowerWrite::add(const Edit& row) {
  rows_.push_back(row);
  row_bytes_ += sizeof row + row.source.size() + row.target.size() + row.type.size();
  ++changes_;
  if (row_bytes_ > held_bytes_) spill();
}

void FollowerWrite::clear() {
  reset();
  set_origin(replacement_.emplace(store_).store(), *store_.summary().origin);
  changes_ = 1;
}

void FollowerWrite::commit(const Origin& origin) {
  if (replacement_ || spilled_) spill();
  if (replacement_) {
    replacement_->commit({.origin = origin});
  } else if (spilled_) {
    spilled_->commit({.origin = origin});
  } else {
    store_.write(rows_, {.origin = origin});
  }
  reset();
}

void FollowerWrite::spill() {
  if (replacement_) {
    const Store& scratch = replacement_->store();
    scratch.write(rows_, {.origin = scratch.summary().origin});
  } else {
    if (!spilled_) spilled_.emplace(store_);
    spilled_->apply(rows_);
  }
  rows_.clear();
  row_bytes_ = 0;
}

void FollowerWrite::reset() {
  rows_.clear();
  row_bytes_ = changes_ = 0;
  spilled_.reset();
  replacement_.reset();
}

FollowerCopy::FollowerCopy(const Store& store, std::function<void(double)> progress) {
  const Summary summary = store.summary();
  if (summary.id_bound > 0) set_origin(replacement_.emplace(store).store(), *summary.origin);
  load_.emplace(replacement_ ? replacement_->store() : store,
                BulkOptions{.progress = std::move(progress)});
}

void FollowerCopy::commit(const Origin& origin) {
  load_->commit({.origin = origin});
  load_.reset();
  if (replacement_) replacement_->commit({.origin = origin});
}

}  // namespace biwalk::storage
