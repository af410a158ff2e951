#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "plugin/sqlite/statement.h"
#include "plugin/sqlite/transaction_id.h"

namespace biwalk::sqlite {

// The shadow table through which edits commit and roll back with the rest of the database. It holds
// one transaction, in parts: the open one once that has written a part, else the last to commit.
class Outbox {
 public:
  static constexpr const char* kSuffix = "outbox";

  Outbox(sqlite3* db, std::string schema, std::string table)
      : db_(db), schema_(std::move(schema)), table_(std::move(table)) {}

  const std::string& schema() const { return schema_; }
  const std::string& table() const { return table_; }
  // The database's, or empty if it has none.
  std::string file() const;

  void create();
  bool exists() const;
  void drop();
  void rename(const std::string& table);
  // Follows a change of name that has already happened.
  void point_at(const std::string& table);

  TransactionId transaction_id();
  // Whether others have committed transactions since `id` that this connection does not see yet.
  bool has_gone_beyond(const TransactionId& id);
  // Gives each part of that transaction in order; none if the outbox holds another.
  void read(const TransactionId& id, const std::function<void(std::string_view)>& receive);
  // Leaves it with a transaction that has no edits, and changes() as it was.
  void begin(const TransactionId& id);
  // The first part of a transaction replaces the one before, which must be applied by then.
  void append(const TransactionId& id, std::string_view edits);
  // After `append`, makes changes() say `count` again. SQLite has no call for that, so this writes
  // one empty part that many times.
  void restore_changes(const TransactionId& id, int count);

  // Makes SQLite open and release a statement savepoint, and changes nothing.
  void run_empty_statement();

 private:
  std::string sql_name() const;
  const Statement& prepared(std::optional<Statement>& slot, const char* before, const char* after);
  void forget_statements();

  sqlite3* db_;
  std::string schema_;
  std::string table_;
  std::optional<Statement> select_id_, select_parts_, insert_part_, delete_parts_;
};

}  // namespace biwalk::sqlite
