#pragma once

#include <sqlite3.h>

#include <string>

namespace biwalk::tests {

// A connection with the built extension loaded.
class Database {
 public:
  explicit Database(const std::string& path,
                    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  sqlite3* handle() const { return db_; }

  // Runs statements and returns their rows, as in "a|b|1.0 a|c|NULL". Throws the error's message.
  std::string run(const std::string& sql) const;
  // The same, but an error is returned as "error: MESSAGE".
  std::string attempt(const std::string& sql) const;
  double number(const std::string& sql) const { return std::stod(run(sql)); }

 private:
  sqlite3* db_ = nullptr;
};

inline constexpr const char* kCreateGraph = "CREATE VIRTUAL TABLE g USING biwalk('store');";
inline constexpr const char* kAllEdges = "SELECT source, target, weight FROM g ORDER BY 1, 2;";

// A table `n` of the integers `i` from 1 to `count`, to put before a statement.
std::string with_numbers(int count);

}  // namespace biwalk::tests
