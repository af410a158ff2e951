#include "storage/live/shared_store.h"

#include <map>

namespace biwalk::storage {

namespace {

struct Registry {
  ForkSafe<std::mutex> mutex;
  std::map<Folder::Identity, std::weak_ptr<SharedStore>> stores;
};

Registry& open_stores() {
  const CriticalSection section;  // so that no child finds it half made
  static auto* const registry = new Registry;
  return *registry;
}

}  // namespace

std::shared_ptr<SharedStore> SharedStore::at(const std::string& path, uint64_t cache_bytes) {
  Registry& registry = open_stores();
  Folder folder(path);
  std::shared_ptr<SharedStore> store;  // outlives the lock, as closing one can take a while
  std::shared_ptr<SharedStore> moved;
  const std::lock_guard lock(registry.mutex);
  std::erase_if(registry.stores, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<SharedStore>& known = registry.stores[folder.identity()];
  store = known.lock();
  if (store && Folder::identity_at(store->folder_.path()) != folder.identity()) moved.swap(store);
  if (!store) {
    store.reset(new SharedStore(std::move(folder), cache_bytes), DeleteUnlessExiting());
    known = store;
  }
  return store;
}

SharedStore::~SharedStore() {
  if (!owner_.is_this()) abandon_writer();
}

std::string SharedStore::path() {
  folder_.require_in_place();
  return folder_.path();
}

Snapshot SharedStore::snapshot() {
  adopt_if_inherited();
  return Snapshot(versions_.newest());
}

Writer& SharedStore::writer() {
  adopt_if_inherited();
  return *writer_;
}

void SharedStore::adopt_if_inherited() {
  if (owner_.is_this()) return;
  const std::lock_guard lock(adoption_mutex_);
  if (owner_.is_this()) return;
  auto own_writer = std::make_unique<Writer>(folder_, versions_);
  abandon_writer();
  writer_ = std::move(own_writer);
  versions_.follow_after_fork();
  owner_ = OwningProcess();
}

void SharedStore::abandon_writer() {
  writer_->abandon();
  leak(writer_.release());
}

void publish_store(StagedStore& staged, const Tables& tables, const Catalog& catalog) {
  Primary(staged.path(), Primary::Create()).ingest(tables);
  staged.publish({catalog.summary.version, catalog.stamp, CommitStatus::kSettled});
}

}  // namespace biwalk::storage
