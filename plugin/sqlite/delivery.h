#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "plugin/sqlite/outbox.h"
#include "storage/bulk_load.h"
#include "storage/folder/file.h"
#include "storage/spilled_edits.h"

namespace biwalk::sqlite {

// A transaction's edits on their way from the outbox to the store. They are copied out, to a
// temporary file if they are many, because the database cannot be read from the commit hook.
class Delivery {
 public:
  Delivery(Outbox& outbox, TransactionId id);

  // Too many edits to hold in memory without need.
  bool large() const;

  // Does beforehand the part of a large write that is the likeliest to run out of memory or disk.
  void stage(const storage::Store& store);
  // Once SQLite has committed them, makes them one write, unless someone else already has.
  void apply(const storage::Store& store);
  // The same in memory only.
  storage::Snapshot lay_over(const storage::Snapshot& base) const;

 private:
  void keep(std::string_view part);
  void for_each_batch(const std::function<void(const std::vector<Edit>&)>& visit) const;
  // The options for a write now, or nothing if the store has these edits.
  std::optional<storage::WriteOptions> claim(const storage::Store& store) const;
  void write(const storage::Store& store) const;
  void write_staged(const storage::Store& store);

  TransactionId id_;
  std::string database_file_;
  size_t edit_count_ = 0;
  bool spills_ = false;  // a large write goes through SpilledEdits, not the bulk loader
  storage::File copy_;
  std::vector<uint64_t> batch_starts_ = {0};  // in `copy_`, and then its end
  std::string last_batch_;
  std::unique_ptr<storage::SpilledEdits> spilled_;
  std::unique_ptr<storage::BulkLoad> load_;
};

// Throws as a write would now, because another process keeps the writer lock or the store cannot
// be written. Otherwise this process has the lock, and nothing has changed.
void take_writer_lock(const storage::Store& store);

}  // namespace biwalk::sqlite
