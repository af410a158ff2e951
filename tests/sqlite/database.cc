#include "tests/sqlite/database.h"

#include <stdexcept>

namespace biwalk::tests {

Database::Database(const std::string& path, int flags) {
  if (sqlite3_open_v2(path.c_str(), &db_, flags, nullptr) != SQLITE_OK) {
    throw std::runtime_error("cannot open " + path);
  }
  sqlite3_enable_load_extension(db_, 1);
  char* message = nullptr;
  if (sqlite3_load_extension(db_, BIWALK_EXTENSION, nullptr, &message) != SQLITE_OK) {
    throw std::runtime_error(message);
  }
}

Database::~Database() {
  // A statement that the extension failed to finalize would show here.
  if (sqlite3_close(db_) != SQLITE_OK) std::terminate();
}

std::string Database::run(const std::string& sql) const {
  std::string rows;
  const auto add_row = [](void* output, int count, char** values, char**) {
    auto& text = *static_cast<std::string*>(output);
    for (int column = 0; column < count; ++column) {
      if (column > 0 || !text.empty()) text += column > 0 ? '|' : ' ';
      text += values[column] != nullptr ? values[column] : "NULL";
    }
    return 0;
  };
  if (sqlite3_exec(db_, sql.c_str(), add_row, &rows, nullptr) != SQLITE_OK) {
    throw std::runtime_error(sqlite3_errmsg(db_));
  }
  return rows;
}

std::string Database::attempt(const std::string& sql) const {
  try {
    return run(sql);
  } catch (const std::runtime_error& error) {
    return std::string("error: ") + error.what();
  }
}

std::string with_numbers(int count) {
  return "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < " +
         std::to_string(count) + ") ";
}

}  // namespace biwalk::tests
