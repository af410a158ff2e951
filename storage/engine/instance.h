#pragma once

#include <rocksdb/db.h>

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "storage/engine/background_env.h"
#include "storage/engine/direct_reader.h"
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

  // RocksDB is not written for exceptions, such as that of a failed allocation. After one has
  // passed through it, the instance changes no file, wakes all who wait for its work, and is never
  // closed.
  void give_up();

  rocksdb::ColumnFamilyHandle* handle(Family family) const {
    return handles[static_cast<size_t>(family) + 1];
  }

  Fence fence;
  OpenTables tables;
  std::array<DirectFamily, 2> lists;  // of Family::kOut and kIn
  std::unique_ptr<BackgroundEnv> env;
  std::atomic<bool> failed = false;  // in the background
  std::atomic<bool> given_up = false;
  std::atomic<bool> opened = false;
  std::unique_ptr<rocksdb::DB> db;
  std::vector<rocksdb::ColumnFamilyHandle*> handles;
};

// Throws `too_large` unless the process's limits leave `bytes`, and what RocksDB's threads need.
void require_address_space(uint64_t bytes = 0);

// What the instance shows now. Only a writer's has snapshots: any other must not change while the
// view lives.
std::shared_ptr<const View> view_of(std::shared_ptr<Instance> instance, bool take_snapshot);

// Throws `storage` if the view lacks any write up to its own version or up to `least_version`.
void require_every_write(const View& view, uint64_t least_version);

}  // namespace biwalk::storage
