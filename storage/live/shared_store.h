#pragma once

#include <memory>
#include <string>

#include "storage/folder/staging.h"
#include "storage/live/writer.h"

namespace biwalk::storage {

// What all of a process's handles on one store share.
class SharedStore : public Backend {
 public:
  // The one that is open on this folder already, or a new one.
  static std::shared_ptr<SharedStore> at(const std::string& path, uint64_t cache_bytes);

  Snapshot snapshot() override { return Snapshot(versions.newest()); }
  WriteResult write(std::span<const Edit> edits, const WriteOptions& options) override {
    return writer.write(edits, options);
  }
  std::string load_folder() override { return path(); }
  std::string path() override {
    folder.require_in_place();
    return folder.path();
  }
  WriteResult load(const Loader& loader, const WriteOptions& options) override {
    return writer.load(loader, options);
  }

  const Folder folder;
  Versions versions;
  Writer writer;

 private:
  SharedStore(Folder opened, uint64_t cache_bytes)
      : folder(std::move(opened)), versions(folder, cache_bytes), writer(folder, versions) {}
};

// Makes a store of `tables`, which lie in the staged folder and hold `catalog`, and publishes it.
void publish_store(StagedStore& staged, const Tables& tables, const Catalog& catalog);

}  // namespace biwalk::storage
