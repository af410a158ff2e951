#include "storage/store.h"

#include "storage/live/shared_store.h"
#include "storage/process.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kKeysPerPoll = 4096;

// Makes a store of the keys and values that `fill` writes, among them `catalog`.
void write_store(const std::string& path, const Privacy& privacy, const Catalog& catalog,
                 const std::function<void()>& poll, const std::function<void(Sink&)>& fill) {
  StagedStore staged(path, privacy);
  TableWriter writer(staged.path(), false);
  fill(writer);
  Tables tables;
  writer.finish(tables);
  if (poll) poll();
  publish_store(staged, tables, catalog);
}

// A pointer to the same store, which keeps the writer lock for as long as any copy of it lives.
std::shared_ptr<SharedStore> with_pinned_lock(const std::shared_ptr<SharedStore>& shared) {
  shared->writer().pin_lock();
  return {shared.get(), [owner = shared, pinner = OwningProcess()](SharedStore* store) mutable {
            if (pinner.is_this() && !is_exiting()) store->writer().unpin_lock();
            owner.reset();
          }};
}

}  // namespace

Store Store::open(const std::string& path, const OpenOptions& options) {
  auto shared = SharedStore::at(path, options.cache_bytes);
  shared->snapshot();  // refuses a damaged store before any writer can touch it
  if (options.keep_writer_lock && !options.read_only) shared = with_pinned_lock(shared);
  Store store(shared);
  store.read_only_ = options.read_only;
  if (options.preload) {
    const Snapshot snapshot = store.unchecked_snapshot();
    snapshot.state()->cache->preload(*snapshot.graph(snapshot.select(Direction::kOut)));
  }
  return store;
}

Store Store::create(const std::string& path, bool directed, const OpenOptions& options,
                    const Privacy& privacy) {
  Catalog catalog = empty_catalog(directed);
  catalog.stamp = random_word();
  write_store(path, privacy, catalog, {}, [&](Sink& sink) { write_catalog({}, catalog, sink); });
  return open(path, options);
}

bool Store::exists(const std::string& path) {
  return !path.empty() && Folder::identity_at(path).second != FileId();
}

std::string Store::path() const {
  return backend_->path();
}

Snapshot Store::snapshot() const {
  Snapshot snapshot = unchecked_snapshot();
  require_copied(snapshot.summary());
  return snapshot;
}

Snapshot Store::unchecked_snapshot() const {
  return backend_->snapshot();
}

WriteResult Store::write(std::span<const Edit> edits, const WriteOptions& options) const {
  return backend().write(edits, options);
}

Compacted Store::compact(const std::function<void()>& poll) const {
  return backend().compact(poll);
}

// Copying keys, not files, needs no lock, verifies every checksum and leaves the copy compact.
uint64_t Store::backup(const std::string& destination, const std::function<void()>& poll) const {
  const auto state = snapshot().state();
  // A second follower needs a slot of its own, so the copy follows no table.
  Catalog catalog = state->catalog;
  change_origin(catalog.summary, {});
  write_store(destination, Privacy::copy_of({path()}), catalog, poll, [&](Sink& sink) {
    uint64_t keys = 0;
    for (size_t index = 0; index < kFamilies; ++index) {
      const auto family = static_cast<Family>(index);
      state->view->scan(family, [&](std::string_view key, std::string_view value) {
        if (poll && ++keys % kKeysPerPoll == 0) poll();
        if (family == Family::kMeta) {
          if (key == kCatalogKey) return write_catalog(catalog, catalog, sink);
          if (key == kLeastTotalKey || key.starts_with(kLogPrefix) ||
              key.starts_with(kAmountPrefix))
            return;
        }
        sink.put(family, key, value);
      });
    }
  });
  return state->catalog.summary.version;
}

Backend& Store::backend() const {
  if (read_only_) throw Error(ErrorCode::kBadRequest, "the store was opened read-only");
  return *backend_;
}

}  // namespace biwalk::storage
