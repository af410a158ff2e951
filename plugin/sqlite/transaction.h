#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "plugin/sqlite/delivery.h"
#include "plugin/sqlite/outbox.h"
#include "plugin/sqlite/presence.h"
#include "storage/overlay_snapshot.h"

namespace biwalk::sqlite {

// The edits of one SQL transaction to one store, from the first of them on. They gather in a buffer
// and go to the outbox before each savepoint, so that SQLite itself undoes the right ones.
class Transaction {
 public:
  // `base` must hold every transaction before `id`.
  Transaction(sqlite3* db, const Outbox& outbox, storage::Store store, storage::Snapshot base,
              TransactionId id);

  const Outbox& outbox() const { return outbox_; }
  const storage::Snapshot& base() const { return base_; }
  bool directed() const { return base_.summary().directed; }
  bool has_edits() const { return edit_count_ > 0; }

  // Takes all of the edits, or throws and takes none. Each has passed the store's rules by itself.
  void record(std::span<const Edit> edits);
  // What is there after every edit so far, those of the running statement included.
  const Presence& presence();
  // The graph with the edits of every statement that has ended. SQLite keeps an INSERT from seeing
  // its own rows only if it reads the very table, not a function or another table on the store.
  storage::Snapshot view();

  // Whether the statement, or step of a trigger, that made the last edit is still running.
  bool is_in_statement() const;
  bool is_in_first_statement() const { return visible_count_ == 0 && is_in_statement(); }

  void follow_rename(const std::string& table) { outbox_.point_at(table); }
  void open_savepoint(int level);
  void release_savepoint();
  // False if that savepoint is older than the first edit, so that nothing is left.
  bool roll_back_to(int level);

  // Does all that can fail while the commit can still be refused. It may be called again.
  void prepare();
  // Once SQLite has committed. If this throws, the edits stay in the outbox for the next reader.
  void deliver();

 private:
  struct Savepoint {
    int level = 0;
    uint64_t edit_count = 0;
    std::string table;  // rolling back may undo a change of name
  };

  void show_edits();
  void show_ended_statement();
  storage::OverlaySnapshot& draft_of_first(uint64_t count);
  void drop_draft();
  // `for_writer` says that a running statement will set changes() when it ends.
  void flush(bool for_writer);

  sqlite3* db_;
  Outbox outbox_;
  storage::Store store_;
  storage::Snapshot base_;
  TransactionId id_;

  std::string buffer_;
  uint64_t edit_count_ = 0;
  uint64_t visible_count_ = 0;
  // SQLite adds to total_changes() when a statement or a step of a trigger ends, and gives no other
  // sign of that. This is its value after our last edit or write.
  int total_changes_ = 0;
  bool may_overflow_ = false;
  std::vector<Savepoint> savepoints_;
  std::optional<Delivery> delivery_;

  // Only a transaction that reads its own edits pays for these.
  std::unique_ptr<storage::OverlaySnapshot> draft_;
  std::vector<Edit> undrafted_;            // the last edits, which the draft lacks
  std::optional<storage::Snapshot> view_;  // of the visible edits

  // Only OR IGNORE and the removal of a node pay for this.
  std::optional<Presence> presence_;
};

}  // namespace biwalk::sqlite
