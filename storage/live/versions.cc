#include "storage/live/versions.h"

#include <algorithm>

#include "storage/cache/name_cache.h"
#include "storage/snapshot.h"

namespace biwalk::storage {
namespace {

// The log does not say which names another process changed, so this goes by the counts. If true,
// the ids below the earlier bound mean what they did.
bool keeps_names(const Catalog& before, const Catalog& after) {
  const Summary& was = before.summary;
  const Summary& is = after.summary;
  const uint64_t unused = is.id_bound - is.nodes;
  if (unused != was.id_bound - was.nodes) return false;
  // An id is not reused by the write that frees it.
  if (unused == 0 && is.version == was.version + 1) return true;
  // Each removal of an edge or a node counts as discarded, and lost edges may explain them all.
  return after.discarded - before.discarded == was.edges - std::min(was.edges, is.edges);
}

}  // namespace

Versions::State Versions::newest() {
  // The marker of a store that was replaced never changes, so it cannot tell.
  folder_.require_in_place();
  const std::lock_guard lock(mutex_);
  if (leading_) return current_;
  const CommitStatus status = folder_.status();
  const bool doubtful = status.state == CommitStatus::kDoubtful;
  // Otherwise a write that was read from the log may have been taken back since.
  const bool log_stands = !doubtful && seen_ && seen_->epoch == status.epoch;
  if (current_ && (status == seen_ || (!doubtful && status.stamp == cached_.stamp) ||
                   (log_stands && status.version <= cached_.summary.version))) {
    return current_;
  }
  if (!log_stands) secondary_.forget();
  current_.reset();  // frees its instance to move on
  show(secondary_.newest(status.version));
  seen_ = status;
  return current_;
}

Versions::State Versions::lead(std::shared_ptr<const View> view) {
  const std::lock_guard lock(mutex_);
  show(std::move(view));
  leading_ = true;
  seen_.reset();
  secondary_.forget();
  return current_;
}

Versions::State Versions::advance(std::shared_ptr<const View> view, const EditPlan& plan) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<NodeCache> cache = std::move(cache_);
  // Readers go on meanwhile: while this process leads, no other thread changes anything here.
  lock.unlock();
  cache->apply(plan.catalog.summary.version, plan.changes);
  forget_changed_names(*cache, plan.catalog.summary.version, plan.batch);
  lock.lock();
  install(std::move(view), plan.catalog, std::move(cache));
  return current_;
}

void Versions::follow(bool after_failure) {
  const std::lock_guard lock(mutex_);
  leading_ = false;
  if (after_failure) {
    current_.reset();
    seen_.reset();
  }
}

void Versions::follow_after_fork() {
  const std::lock_guard lock(mutex_);
  leading_ = false;
  // A reader that never ends would keep the cache from making room.
  if (cache_ && !cache_->has_readers()) return;
  cache_.reset();
  current_.reset();
}

void Versions::show(std::shared_ptr<const View> view) {
  Catalog catalog = read_catalog(*view);
  std::shared_ptr<NodeCache> cache = std::move(cache_);
  if (!cache || !replay_log(*view, catalog, *cache)) {
    cache = std::make_shared<NodeCache>(cache_bytes_, catalog.summary.version,
                                        [this] { Snapshot(newest()).preload_names(); });
  }
  install(std::move(view), std::move(catalog), std::move(cache));
}

// Brings the cache to the view's version, if the log leads there from the cached one.
bool Versions::replay_log(const View& view, const Catalog& catalog, NodeCache& cache) const {
  const uint64_t newest = catalog.summary.version;
  const uint64_t cached = cached_.summary.version;
  if (newest <= cached) return catalog.stamp == cached_.stamp;
  if (newest - cached > kLoggedWrites) return false;
  for (uint64_t version = cached + 1; version <= newest; ++version) {
    const auto write = read_logged_write(view, version);
    if (!write || (version == cached + 1 && write->stamp_before != cached_.stamp)) {
      return false;
    }
    cache.apply(version, write->changes);
  }
  cache.names().forget(newest, keeps_names(cached_, catalog) ? cached_.summary.id_bound : 0,
                       catalog.summary.id_bound);
  return true;
}

void Versions::install(std::shared_ptr<const View> view, Catalog catalog,
                       std::shared_ptr<NodeCache> cache) {
  const uint64_t version = catalog.summary.version;
  current_ = std::make_shared<SnapshotState>(std::move(view), std::move(catalog), cache, version);
  cached_ = current_->catalog;
  cache_ = std::move(cache);
}

}  // namespace biwalk::storage
