#include "storage/follower_write.h"

#include <optional>
#include <vector>

#include "storage/backend.h"
#include "storage/bulk_load.h"
#include "storage/edit/editor.h"
#include "storage/replacement.h"
#include "storage/snapshot_state.h"
#include "storage/spilled_edits.h"

namespace biwalk::storage {
namespace {

// A replacement that follows the same table.
struct FollowerReplacement : Replacement {
  explicit FollowerReplacement(const Store& replaced) : Replacement(replaced) {
    set_origin(store(), *replaced.summary().origin);
  }
};

}  // namespace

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

struct FollowerWrite::State {
  // Moves the rows out of memory.
  void spill() {
    if (replacement) {
      const Store& scratch = replacement->store();
      scratch.write(rows, {.origin = scratch.summary().origin});
    } else {
      if (!spilled) spilled.emplace(store);
      spilled->apply(rows);
    }
    rows.clear();
    row_bytes = 0;
  }

  void reset() {
    rows.clear();
    row_bytes = changes = 0;
    spilled.reset();
    replacement.reset();
  }

  Store store;
  size_t held_bytes = 0;
  std::vector<Edit> rows = {};
  size_t row_bytes = 0;
  size_t changes = 0;
  std::optional<SpilledEdits> spilled = {};
  std::optional<FollowerReplacement> replacement = {};  // after `clear`
};

FollowerWrite::FollowerWrite(Store store, size_t held_bytes)
    : state_(new State{std::move(store), held_bytes}) {}

FollowerWrite::~FollowerWrite() = default;

void FollowerWrite::add(const Edit& row) {
  State& state = *state_;
  state.rows.push_back(row);
  state.row_bytes += sizeof row + row.source.size() + row.target.size() + row.type.size();
  ++state.changes;
  if (state.row_bytes > state.held_bytes) state.spill();
}

void FollowerWrite::clear() {
  state_->reset();
  state_->replacement.emplace(state_->store);
  state_->changes = 1;
}

size_t FollowerWrite::changes() const {
  return state_->changes;
}

void FollowerWrite::commit(const Origin& origin) {
  State& state = *state_;
  if (state.replacement || state.spilled) {
    state.spill();
    if (state.replacement) {
      state.replacement->commit({.origin = origin});
    } else {
      state.spilled->commit({.origin = origin});
    }
  } else {
    state.store.write(state.rows, {.origin = origin});
  }
  state.reset();
}

struct FollowerCopy::State {
  std::optional<FollowerReplacement> replacement;  // unless the store has never had a node
  std::optional<BulkLoad> load;
};

FollowerCopy::FollowerCopy(const Store& store, std::function<void(double)> progress)
    : state_(std::make_unique<State>()) {
  if (store.summary().id_bound > 0) state_->replacement.emplace(store);
  state_->load.emplace(state_->replacement ? state_->replacement->store() : store,
                       BulkOptions{.progress = std::move(progress)});
}

FollowerCopy::~FollowerCopy() = default;

void FollowerCopy::add(std::string_view source, std::string_view target, double weight,
                       std::string_view type) {
  state_->load->add_edge(source, target, weight, type);
}

void FollowerCopy::commit(const Origin& origin) {
  state_->load->commit({.origin = origin});
  state_->load.reset();
  if (state_->replacement) state_->replacement->commit({.origin = origin});
}

}  // namespace biwalk::storage
