#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "plugin/sqlite/statement.h"

namespace biwalk::sqlite {

struct ReadView;

// What `biwalk_remove_node` inserts as a table's key. The table fills in `found`.
struct NodeRemoval {
  static constexpr const char* kPointerTag = "biwalk_node_removal";

  std::string name;
  std::optional<bool> found = {};
};

// How a function gets at the table that it names: it runs `WHERE biwalk_key MATCH ?` with a pointer
// bound, which the table fills. That leaves names, changes of schema and authorisation to SQLite.
class TableFinder {
 public:
  static constexpr const char* kPointerTag = "biwalk_view";
  using Slot = std::shared_ptr<const ReadView>;  // what the pointer points to

  explicit TableFinder(sqlite3* db) : db_(db) {}

  // What the running statement sees of the table `name` or `schema.name`.
  std::shared_ptr<const ReadView> view_of(std::string_view name);
  // False if there is no such node. It goes through an INSERT, by which the table joins the
  // transaction.
  bool remove_node(std::string_view table, std::string node);

  // A kept statement would stop the connection from closing. So statements are kept only while a
  // table-valued function is connected: SQLite disconnects those before it looks.
  void function_connected() { ++connected_functions_; }
  void function_disconnected();

 private:
  // Calls `reach` with each way to read `name` as SQL, until it says that the table has answered.
  void find(std::string_view name, const std::function<bool(const std::string&)>& reach);
  // Runs `sql` with a pointer bound, unless it names no table that could be one of ours.
  void run(const std::string& sql, void* pointer, const char* tag);
  bool can_keep_statements() const;

  sqlite3* db_;
  bool finding_ = false;
  int connected_functions_ = 0;
  std::map<std::string, std::unique_ptr<Statement>> statements_;
};

}  // namespace biwalk::sqlite
