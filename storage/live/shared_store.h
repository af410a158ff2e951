#pragma once

#include <memory>
#include <string>

#include "storage/folder/staging.h"
#include "storage/live/writer.h"
#include "storage/process.h"

namespace biwalk::storage {

// What all of a process's handles on one store share.
class SharedStore : public Backend {
 public:
  // The one that is open on this folder already, or a new one.
  static std::shared_ptr<SharedStore> at(const std::string& path, uint64_t cache_bytes);

  SharedStore(const SharedStore&) = delete;
  SharedStore& operator=(const SharedStore&) = delete;
  ~SharedStore() override;

  std::string path() override;
  Snapshot snapshot() override;
  WriteResult write(std::span<const Edit> edits, const WriteOptions& options) override {
    return writer().write(edits, options);
  }
  WriteResult load(const Loader& loader, const WriteOptions& options) override {
    return writer().load(loader, options);
  }
  Compacted compact(const std::function<void()>& poll) override { return writer().compact(poll); }

  Writer& writer();

 private:
  SharedStore(Folder opened, uint64_t cache_bytes)
      : folder_(std::move(opened)), versions_(folder_, cache_bytes) {}

  // In a forked child the parent is just another process, and this one needs a writer of its own.
  void adopt_if_inherited();
  void abandon_writer();

  const Folder folder_;
  Versions versions_;
  std::unique_ptr<Writer> writer_ = std::make_unique<Writer>(folder_, versions_);
  OwningProcess owner_;
  ForkSafe<std::mutex> adoption_mutex_;
};

// Makes a store of `tables`, which lie in the staged folder and hold `catalog`, and publishes it.
void publish_store(StagedStore& staged, const Tables& tables, const Catalog& catalog);

}  // namespace biwalk::storage
