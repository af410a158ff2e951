#include "storage/live/versions.h"

namespace biwalk::storage {

Versions::State Versions::newest() {
  // The marker of a store that was replaced never changes, so it cannot tell.
  folder_.require_in_place();
  const std::lock_guard lock(mutex_);
  if (leading_) return current_;
  const CommitStatus status = folder_.status();
  const bool doubtful = status.state == CommitStatus::kDoubtful;
  // Otherwise a write that was read from the log may have been taken back since.
  const bool log_stands = !doubtful && seen_ && seen_->epoch == status.epoch;
  if (current_ && (status == seen_ || (!doubtful && status.stamp == cached_stamp_) ||
                   (log_stands && status.version <= cached_version_))) {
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

Versions::State Versions::advance(std::shared_ptr<const View> view, Catalog catalog,
                                  std::span<const ListChange> changes) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<NodeCache> cache = std::move(cache_);
  // Readers go on meanwhile: while this process leads, no other thread changes anything here.
  lock.unlock();
  cache->apply(catalog.summary.version, changes);
  lock.lock();
  install(std::move(view), std::move(catalog), std::move(cache));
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

void Versions::show(std::shared_ptr<const View> view) {
  Catalog catalog = read_catalog(*view);
  std::shared_ptr<NodeCache> cache = std::move(cache_);
  if (!cache || !replay_log(*view, catalog, *cache)) {
    cache = std::make_shared<NodeCache>(cache_bytes_, catalog.summary.version);
  }
  install(std::move(view), std::move(catalog), std::move(cache));
}

// Brings the cache to the view's version, if the log leads there from the cached one.
bool Versions::replay_log(const View& view, const Catalog& catalog, NodeCache& cache) const {
  const uint64_t newest = catalog.summary.version;
  if (newest <= cached_version_) return catalog.stamp == cached_stamp_;
  if (newest - cached_version_ > kLoggedWrites) return false;
  for (uint64_t version = cached_version_ + 1; version <= newest; ++version) {
    const auto write = read_logged_write(view, version);
    if (!write || (version == cached_version_ + 1 && write->stamp_before != cached_stamp_)) {
      return false;
    }
    cache.apply(version, write->changes);
  }
  return true;
}

void Versions::install(std::shared_ptr<const View> view, Catalog catalog,
                       std::shared_ptr<NodeCache> cache) {
  const uint64_t version = catalog.summary.version;
  current_ = std::make_shared<SnapshotState>(std::move(view), std::move(catalog), cache, version);
  cached_version_ = version;
  cached_stamp_ = current_->catalog.stamp;
  cache_ = std::move(cache);
}

}  // namespace biwalk::storage
