// What the connection is in the middle of. SQLite does not tell a virtual table which statement
// calls it, so these look at all that have begun and not yet ended.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

std::vector<sqlite3_stmt*> running_statements(sqlite3* db);

// COMMIT, SAVEPOINT and the like do not count as writing.
bool is_writing(sqlite3* db);

// The text of those that write.
std::string writing_sql(sqlite3* db);

// With its parameters filled in. Empty if SQLite was built without tracing, or it is too long.
std::string expanded_sql(sqlite3_stmt* statement);

// Whether sqlite3_interrupt has asked them to stop.
bool is_interrupted(sqlite3* db);

// Whether a running statement has triggers. One that edits a virtual table directly has none.
bool runs_triggers(sqlite3* db);

// Whether the text of one has this word, in either case. What its views and triggers have is not in
// it.
bool is_in_running_sql(sqlite3* db, std::string_view lower_case_word);

// Whether `sql` turns a value into text to compare it with a virtual table's column, under another
// collation than `collation`. SQLite does so if a column of a subquery stands on the left.
bool compares_text_without(sqlite3* db, std::string_view sql, std::string_view collation);

// Whether a running statement inserts a row into `table`, spelled just as Python's iterdump does.
bool inserts_dumped_row(sqlite3* db, const std::string& table);

}  // namespace biwalk::sqlite
