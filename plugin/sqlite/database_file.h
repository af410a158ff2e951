// What the extension does with a database's file behind its connection's back.
#pragma once

#include <memory>
#include <string>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

// Empty for a database that is temporary or in memory.
std::string database_file(sqlite3* db, const std::string& schema);

// Puts the record of the last commit on disk: the write-ahead log, or the end of the rollback
// journal. With its default pragmas SQLite does not, so a power cut could undo that commit.
void sync_last_commit(const std::string& file);

struct CloseDatabase {
  void operator()(sqlite3* db) const { sqlite3_close(db); }
};

// A connection that reads the same file, and sees commits that an open transaction of `db` cannot.
std::unique_ptr<sqlite3, CloseDatabase> open_again(sqlite3* db, const std::string& schema);

}  // namespace biwalk::sqlite
