#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

// A prepared statement of our own on the host's connection. A failure throws SqlError.
class Statement {
 public:
  // One execution. Its end resets the statement, which would otherwise keep the database locked.
  class Run {
   public:
    explicit Run(const Statement& statement);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;
    ~Run();

    // Each fills the next parameter. Nothing is copied, so the value must outlive the run.
    Run& bind_integer(int64_t value);
    Run& bind_text(std::string_view text);
    Run& bind_blob(std::string_view bytes);
    Run& bind_pointer(void* pointer, const char* tag);

    // True if there is a row.
    bool step();
    int64_t integer(int column) const;
    std::string_view bytes(int column) const;  // valid until the next step

   private:
    sqlite3* db_;
    sqlite3_stmt* handle_;
    int bound_ = 0;
  };

  Statement(sqlite3* db, const std::string& sql);
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement();

  Run run() const { return Run(*this); }
  // How often SQLite has had to prepare it again.
  int preparations() const { return sqlite3_stmt_status(handle_, SQLITE_STMTSTATUS_REPREPARE, 0); }

 private:
  sqlite3* db_;
  sqlite3_stmt* handle_ = nullptr;
};

void execute(sqlite3* db, const std::string& sql);
// As text, and empty if there is no row.
std::string first_value(sqlite3* db, const std::string& sql);

// A name as SQL must spell it.
std::string identifier(std::string_view name);

}  // namespace biwalk::sqlite
