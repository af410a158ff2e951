#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "plugin/sqlite/statement.h"

namespace biwalk::sqlite {

struct View;

// How a function gets at the table that it names: it runs `WHERE biwalk_key MATCH ?` with a pointer
// bound, which the table fills. That leaves names, changes of schema and authorisation to SQLite.
class TableFinder {
 public:
  static constexpr const char* kPointerTag = "biwalk_view";
  using Slot = std::shared_ptr<const View>;  // what the pointer points to

  explicit TableFinder(sqlite3* db) : db_(db) {}

  // What the running statement sees of the table `name` or `schema.name`.
  std::shared_ptr<const View> view_of(std::string_view name);

  // A kept statement would stop the connection from closing. So statements are kept only while a
  // table-valued function is connected: SQLite disconnects those before it looks.
  void function_connected() { ++connected_functions_; }
  void function_disconnected();

 private:
  // Null if there is no such table, or it is not one of ours.
  Slot ask(const std::string& sql_name);
  bool can_keep_statements() const;

  sqlite3* db_;
  bool finding_ = false;
  int connected_functions_ = 0;
  std::map<std::string, std::unique_ptr<Statement>> statements_;
};

}  // namespace biwalk::sqlite
