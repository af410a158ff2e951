#include "storage/live/shared_store.h"

#include <map>

#include "storage/folder/process.h"

namespace biwalk::storage {

std::shared_ptr<SharedStore> SharedStore::at(const std::string& path, uint64_t cache_bytes) {
  struct Registry {
    std::mutex mutex;
    std::map<Folder::Identity, std::weak_ptr<SharedStore>> stores;
  };
  require_original_process();
  static auto* const registry = new Registry;

  Folder folder(path);
  std::shared_ptr<SharedStore> store;  // outlives the lock, as closing one can take a while
  std::shared_ptr<SharedStore> moved;
  const std::lock_guard lock(registry->mutex);
  std::erase_if(registry->stores, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<SharedStore>& known = registry->stores[folder.identity()];
  store = known.lock();
  if (store && Folder::identity_at(store->folder.path()) != folder.identity()) moved.swap(store);
  if (!store) {
    store.reset(new SharedStore(std::move(folder), cache_bytes), DeleteUnlessLeaking());
    known = store;
  }
  return store;
}

void publish_store(StagedStore& staged, const Tables& tables, const Catalog& catalog) {
  Primary(staged.path(), Primary::Create()).ingest(tables);
  staged.publish({catalog.summary.version, catalog.stamp, CommitStatus::kSettled});
}

}  // namespace biwalk::storage
