#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "plugin/sqlite/connection.h"
#include "plugin/sqlite/outbox.h"
#include "plugin/sqlite/repeatable_read.h"
#include "plugin/sqlite/table_settings.h"
#include "plugin/sqlite/transaction.h"

namespace biwalk::sqlite {

// The graph as one statement sees it. While one is held, the connection stays at its version.
struct ReadView {
  storage::Snapshot snapshot;
  unsigned threads = 1;
  std::optional<storage::Store> follower = {};  // its store, if `wait_for` can ask for more of it
};

// A view of committed edits, and the state of the database that it goes with.
struct PinnedView : ReadView {
  TransactionId id;
  uint64_t commit_count = 0;
};

// One virtual table: keeps its store in step with the database, and says what a statement sees.
class GraphTable {
 public:
  // `create` makes the outbox, and the store if there is none. Otherwise no file is touched yet.
  GraphTable(std::shared_ptr<Connection> connection, const std::string& schema,
             const std::string& name, TableSettings settings, bool create);

  sqlite3* db() const { return connection_->db(); }
  NameCollation& collation() const { return connection_->collation(); }
  const std::string& name() const { return outbox_.table(); }

  std::shared_ptr<const ReadView> view();
  // The open transaction, begun if need be. The caller holds SQLite's write lock.
  std::shared_ptr<Transaction> transaction();
  // To add, unless the row comes from a dump that is being restored.
  Edit::Action action_of_insert(const Transaction& transaction);

  void rename(const std::string& name);
  void drop();

  // SQLite calls these on every table object in the transaction. Only the one that made the first
  // edit acts, since it alone has seen every savepoint since.
  void open_savepoint(int level);
  void release_savepoint(int level);
  void roll_back_to(int level);
  void prepare_commit();
  void commit();
  void roll_back();

 private:
  void create_or_open_store();
  const storage::Store& store();
  Owner owner();
  std::shared_ptr<const ReadView> current_view();
  // The link's transaction, if it writes to this table's outbox.
  std::shared_ptr<Transaction> transaction_here() const;
  std::shared_ptr<Transaction> begin_transaction();
  void require_trusted_caller() const;

  std::shared_ptr<const PinnedView> pin(const TransactionId& id);
  bool is_ahead_of_transaction(const PinnedView& earlier, const TransactionId& id,
                               const storage::Snapshot& snapshot) const;
  [[noreturn]] void refuse_mismatch(Standing standing) const;
  bool may_deliver_on_read() const;
  storage::Snapshot catch_up_for_reading(const TransactionId& id, storage::Snapshot snapshot);
  storage::Snapshot catch_up(const TransactionId& id);

  std::shared_ptr<Connection> connection_;
  TableSettings settings_;
  std::shared_ptr<StoreLink> link_;
  Outbox outbox_;
  bool just_created_;
  bool restored_on_full_store_ = false;

  std::shared_ptr<Transaction> own_transaction_;
  std::weak_ptr<const PinnedView> pin_;
  RepeatableRead repeatable_;
  // The last pair found to agree, which spares the next statement a read of the store.
  TransactionId settled_id_;
  std::weak_ptr<const storage::SnapshotState> settled_state_;
  std::chrono::steady_clock::time_point next_delivery_attempt_ = {};
};

}  // namespace biwalk::sqlite
