// What OR IGNORE and OR REPLACE ask of a row. SQLite hands a statement's clause down to the steps
// of its triggers, and does not say that it has. But an `INSERT OR IGNORE INTO orders` is about
// orders, and a trigger must still add its weight. So a step goes by the clause that it was written
// with.
#pragma once

#include <array>
#include <optional>
#include <set>
#include <string>

#include "plugin/sqlite/statement.h"

namespace biwalk::sqlite {

// What becomes of a row whose edge is there already.
enum class OnConflict { kAdd, kIgnore, kReplace };

class ConflictClauses {
 public:
  ConflictClauses(sqlite3* db, std::string schema) : db_(db), schema_(std::move(schema)) {}

  // Before a statement's first row. Reads the triggers that edit `table`, if they may have changed.
  void follow_schema(const std::string& table);

  // For the row that is being inserted or updated. Throws if a trigger cannot keep the graph equal
  // to its table in this statement.
  OnConflict of_row(bool inserted);

 private:
  struct Triggers {
    std::array<std::set<OnConflict>, 2> clauses;  // of the steps that update, and that insert
    bool on_delete = false;
    bool on_table_that_replaces = false;  // by an ON CONFLICT REPLACE of its own
  };
  struct Caller {
    std::string sql;
    bool runs_triggers = false;
    bool has_clause = false;
  };

  const Caller& caller();
  void require_delete_triggers() const;

  sqlite3* db_;
  std::string schema_;
  std::optional<Statement> select_schema_;
  int preparations_ = -1;
  Triggers triggers_;
  Caller caller_;
};

}  // namespace biwalk::sqlite
