#pragma once

#include <rocksdb/db.h>

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "storage/engine/background_env.h"
#include "storage/engine/fenced_file_system.h"
#include "storage/format/view.h"

namespace biwalk::storage {

// One open RocksDB database. Its views keep it alive.
struct Instance {
  enum class Mode {
    kCreate,
    kWrite,
    kSecondary,   // reads the log as it grows, and changes nothing
    kTablesOnly,  // reads no log, and changes nothing
  };

  static std::shared_ptr<Instance> open(const std::string& folder, Mode mode);

  Instance() = default;
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  rocksdb::ColumnFamilyHandle* handle(Family family) const {
    return handles[static_cast<size_t>(family) + 1];
  }

  Fence fence;
  std::unique_ptr<BackgroundEnv> env;
  std::atomic<bool> failed = false;  // in the background
  std::unique_ptr<rocksdb::DB> db;
  std::vector<rocksdb::ColumnFamilyHandle*> handles;
};

// What the instance shows now. Only a writer's has snapshots: any other must not change while the
// view lives.
std::shared_ptr<const View> view_of(std::shared_ptr<Instance> instance, bool take_snapshot);

// Throws `storage` if the view lacks any write up to its own version or up to `least_version`.
void require_every_write(const View& view, uint64_t least_version);

}  // namespace biwalk::storage
