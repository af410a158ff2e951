#pragma once

#include <sqlite3.h>

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace biwalk::tests {

using Blob = std::vector<char>;
using Value = std::variant<std::nullptr_t, int64_t, double, std::string, Blob>;

// A program that links the extension registers it with sqlite3_auto_extension.
enum class Extension { kLoaded, kLinked };

// A connection with the built extension.
class Database {
 public:
  explicit Database(const std::string& path, int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE,
                    Extension extension = Extension::kLoaded);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  sqlite3* handle() const { return db_; }

  // Runs statements and returns their rows, as in "a|b|1.0 a|c|NULL". Throws the error's message.
  // Their parameters take `values` in order.
  std::string run(const std::string& sql, const std::vector<Value>& values = {}) const;
  // The same, but an error is returned as "error: MESSAGE".
  std::string attempt(const std::string& sql, const std::vector<Value>& values = {}) const;
  double number(const std::string& sql) const { return std::stod(run(sql)); }

 private:
  sqlite3* db_ = nullptr;
};

inline constexpr const char* kCreateGraph = "CREATE VIRTUAL TABLE g USING biwalk('store');";
inline constexpr const char* kAllEdges = "SELECT source, target, weight FROM g ORDER BY 1, 2;";

// A table `n` of the integers `i` from 1 to `count`, to put before a statement.
std::string with_numbers(int count);

}  // namespace biwalk::tests
