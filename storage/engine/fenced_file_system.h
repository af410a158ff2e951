#pragma once

#include <rocksdb/file_system.h>

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <string_view>

#include "storage/process.h"

namespace biwalk::storage {

class OpenTables;

// Once closed, it lets no change through. A writer that gave way can thus live on for the snapshots
// that hold it, and close at any time, beside the next writer. It is closed in a forked child.
class Fence {
 public:
  // Waits for the changes under way.
  void close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }

  template <typename Change>
  rocksdb::IOStatus guard(const Change& change) {
    const std::shared_lock lock(mutex_);
    if (closed_ || !owner_.is_this())
      return rocksdb::IOStatus::IOError("this process is no longer the writer");
    return change();
  }

 private:
  std::shared_mutex mutex_;
  bool closed_ = false;
  OwningProcess owner_;
};

bool is_log_or_manifest(std::string_view path);

// The files as one RocksDB instance sees them. One that is to read the tables alone `hides_logs`.
//
// - Every change goes through `fence`, and fails too while the path leads to some other store.
// - A new file gets the marker's permissions before its first byte.
// - RocksDB's own lock does nothing, since WriterLock takes its place.
// - The log and the manifest are read through CheckedLog, and a table must pass check_table. It
//   is then among `tables`.
// - A failed write to the log or the manifest is cut off again, so that it cannot turn up later.
// - If such a write may stand nonetheless, nothing more is deleted. RocksDB would delete the tables
//   of a failed step, while the manifest on disk might name them.
std::shared_ptr<rocksdb::FileSystem> fenced_file_system(const std::string& folder, Fence& fence,
                                                        OpenTables& tables, bool hides_logs);

}  // namespace biwalk::storage
