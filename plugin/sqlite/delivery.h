#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "plugin/sqlite/outbox.h"
#include "storage/store.h"

namespace biwalk::sqlite {

// A transaction's edits on their way from the outbox to the store. They are copied out, to a
// temporary file if they are many, because the database cannot be read from the commit hook.
class Delivery {
 public:
  Delivery(Outbox& outbox, TransactionId id);

  // Too many edits to hold in memory without need.
  bool large() const;

  // Makes them one write, unless someone else already has.
  void apply(const storage::Store& store) const;
  // The same in memory only.
  storage::Snapshot lay_over(const storage::Snapshot& base) const;

 private:
  struct CloseFile {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  void keep(std::string_view part);
  void for_each_part(const std::function<void(const std::vector<Edit>&)>& visit) const;
  std::vector<Edit> all_edits() const;
  // The options for a write now, or nothing if the store has these edits.
  std::optional<storage::WriteOptions> claim(const storage::Store& store) const;
  void write(const storage::Store& store) const;
  void load_in_bulk(const storage::Store& store) const;

  TransactionId id_;
  size_t edit_count_ = 0;
  bool only_additions_ = true;
  std::string first_parts_;
  std::unique_ptr<std::FILE, CloseFile> spill_;
  std::vector<size_t> spilled_sizes_;
};

// Throws as a write would now, because another process keeps the writer lock or the store cannot
// be written. Otherwise this process has the lock, and nothing has changed.
void take_writer_lock(const storage::Store& store);

}  // namespace biwalk::sqlite
