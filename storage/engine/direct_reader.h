// Reads lists straight from the last level of a family's tables, where RocksDB keeps nine tenths of
// them. That takes a third of the time of its own look-up. A node that may have a key anywhere
// else, in a higher level or a memtable, is left to RocksDB.
//
// Invariant: whatever is read here is what RocksDB would give at the same sequence number.
#pragma once

#include <rocksdb/db.h>

#include <memory>
#include <mutex>

#include "storage/engine/open_tables.h"
#include "storage/engine/watched_memtables.h"
#include "storage/format/view.h"
#include "storage/process.h"

namespace biwalk::storage {

// A family's tables at one moment.
class TableLayout;

// What one view knows of a family. Any thread may read.
class DirectReader {
 public:
  DirectReader(std::vector<std::shared_ptr<const WrittenNodes>> in_memory,
               std::shared_ptr<const TableLayout> tables, uint64_t sequence)
      : in_memory_(std::move(in_memory)), tables_(std::move(tables)), sequence_(sequence) {}

  // As View::scan_lists.
  std::vector<uint32_t> read(const ListsWanted& wanted, const View::FoundKey& found) const;

 private:
  std::vector<std::shared_ptr<const WrittenNodes>> in_memory_;
  std::shared_ptr<const TableLayout> tables_;
  uint64_t sequence_;
};

// Keeps the layout of one family up to date, for all the views of an instance.
class DirectFamily {
 public:
  const std::shared_ptr<WatchedMemtables>& memtables() const { return memtables_; }

  // For a view that is about to read so many lists. Only a writer's has a `snapshot`, and any other
  // instance is dropped when its tables change. Null while scanning new tables would cost more than
  // RocksDB's look-ups have since they came.
  std::unique_ptr<DirectReader> reader(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family,
                                       const OpenTables& files, const rocksdb::Snapshot* snapshot,
                                       size_t lists);

 private:
  const std::shared_ptr<WatchedMemtables> memtables_ = std::make_shared<WatchedMemtables>();
  ForkSafe<std::mutex> mutex_;
  std::shared_ptr<const TableLayout> layout_;
  uint64_t lists_since_ = 0;  // that RocksDB has read since the layout went out of date
  uint64_t lists_to_wait_ = 0;
};

}  // namespace biwalk::storage
