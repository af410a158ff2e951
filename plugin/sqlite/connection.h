#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "plugin/sqlite/host.h"
#include "plugin/sqlite/name_collation.h"
#include "plugin/sqlite/table_finder.h"
#include "storage/store.h"

namespace biwalk::sqlite {

class Transaction;

// One connection's use of one store, whichever tables name it. SQLite replaces its table objects
// whenever the schema changes, even in mid-transaction; this stays, and so does the store's cache.
struct StoreLink {
  std::string path;
  std::optional<storage::Store> store = {};  // opened at the first use
  std::weak_ptr<Transaction> transaction = {};
  uint64_t commit_count = 0;
};

// What the extension keeps for one database connection. SQLite serialises all calls on it.
class Connection {
 public:
  // Null if the extension is already loaded there.
  static std::shared_ptr<Connection> attach(sqlite3* db);
  ~Connection();

  // SQLite holds one of these for each function, module and collation, and frees it with `release`.
  static void* share(const std::shared_ptr<Connection>& connection);
  static const std::shared_ptr<Connection>& from(void* share);
  static void release(void* share);

  sqlite3* db() const { return db_; }
  TableFinder& finder() { return finder_; }
  NameCollation& collation() { return collation_; }

  // The file that a table of `schema` goes with, which for `temp` is the main one. Empty if none.
  std::string home_file(const std::string& schema) const;
  // `path` is relative to that file. Nothing is opened.
  std::shared_ptr<StoreLink> link(const std::string& schema, const std::string& path,
                                  bool for_new_table);
  // The store closes when the last table that uses the link goes.
  void let_go(const StoreLink& link);

  const std::string& memory_identity();

 private:
  explicit Connection(sqlite3* db);

  sqlite3* db_;
  TableFinder finder_;
  NameCollation collation_;
  std::string memory_identity_;
  // A table of a database in memory keeps its store when the working folder changes.
  std::map<std::string, std::string> resolved_paths_;
  std::map<std::string, std::weak_ptr<StoreLink>> links_;
  std::map<std::string, std::shared_ptr<StoreLink>> kept_open_;
};

}  // namespace biwalk::sqlite
