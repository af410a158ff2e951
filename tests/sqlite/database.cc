#include "tests/sqlite/database.h"

#include <memory>
#include <stdexcept>

namespace biwalk::tests {
namespace {

void bind_value(sqlite3_stmt* statement, int index, const Value& value) {
  if (const auto* integer = std::get_if<int64_t>(&value)) {
    sqlite3_bind_int64(statement, index, *integer);
  } else if (const auto* number = std::get_if<double>(&value)) {
    sqlite3_bind_double(statement, index, *number);
  } else if (const auto* text = std::get_if<std::string>(&value)) {
    sqlite3_bind_text64(statement, index, text->data(), text->size(), SQLITE_STATIC, SQLITE_UTF8);
  } else if (const auto* blob = std::get_if<Blob>(&value)) {
    sqlite3_bind_blob64(statement, index, blob->data(), blob->size(), SQLITE_STATIC);
  }
}

}  // namespace

Database::Database(const std::string& path, int flags, Extension extension) {
  if (sqlite3_open_v2(path.c_str(), &db_, flags, nullptr) != SQLITE_OK) {
    throw std::runtime_error("cannot open " + path);
  }
  if (extension == Extension::kLinked) return;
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

std::string Database::run(const std::string& sql, const std::vector<Value>& values) const {
  std::string rows;
  size_t bound = 0;
  for (const char* rest = sql.c_str(); *rest != '\0';) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(db_, rest, -1, &statement, &rest) != SQLITE_OK) {
      throw std::runtime_error(sqlite3_errmsg(db_));
    }
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> owner(statement, sqlite3_finalize);
    if (!owner) continue;
    for (int index = 1; index <= sqlite3_bind_parameter_count(statement); ++index) {
      bind_value(statement, index, values.at(bound++));
    }
    for (int status = 0; (status = sqlite3_step(statement)) != SQLITE_DONE;) {
      if (status != SQLITE_ROW) throw std::runtime_error(sqlite3_errmsg(db_));
      for (int column = 0; column < sqlite3_column_count(statement); ++column) {
        if (column > 0 || !rows.empty()) rows += column > 0 ? '|' : ' ';
        const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement, column));
        rows += text != nullptr ? text : "NULL";
      }
    }
  }
  return rows;
}

std::string Database::attempt(const std::string& sql, const std::vector<Value>& values) const {
  try {
    return run(sql, values);
  } catch (const std::runtime_error& error) {
    return std::string("error: ") + error.what();
  }
}

std::string with_numbers(int count) {
  return "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < " +
         std::to_string(count) + ") ";
}

}  // namespace biwalk::tests
