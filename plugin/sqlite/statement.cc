#include "plugin/sqlite/statement.h"

#include <new>

namespace biwalk::sqlite {

Statement::Statement(sqlite3* db, const std::string& sql) : db_(db) {
  check(db, sqlite3_prepare_v2(db, sql.c_str(), -1, &handle_, nullptr));
}

Statement::~Statement() {
  sqlite3_finalize(handle_);
}

Statement::Run::Run(const Statement& statement) : db_(statement.db_), handle_(statement.handle_) {
  if (sqlite3_stmt_busy(handle_)) {
    throw Error(ErrorCode::kStorage, "a view or trigger leads from the outbox back to its table");
  }
}

Statement::Run::~Run() {
  sqlite3_reset(handle_);
  sqlite3_clear_bindings(handle_);
}

Statement::Run& Statement::Run::bind_integer(int64_t value) {
  check(db_, sqlite3_bind_int64(handle_, ++bound_, value));
  return *this;
}

Statement::Run& Statement::Run::bind_text(std::string_view text) {
  check(db_, sqlite3_bind_text64(handle_, ++bound_, text.data(), text.size(), SQLITE_STATIC,
                                 SQLITE_UTF8));
  return *this;
}

Statement::Run& Statement::Run::bind_blob(std::string_view bytes) {
  check(db_, sqlite3_bind_blob64(handle_, ++bound_, bytes.data(), bytes.size(), SQLITE_STATIC));
  return *this;
}

Statement::Run& Statement::Run::bind_pointer(void* pointer, const char* tag) {
  check(db_, sqlite3_bind_pointer(handle_, ++bound_, pointer, tag, nullptr));
  return *this;
}

bool Statement::Run::step() {
  const int status = sqlite3_step(handle_);
  if (status != SQLITE_ROW && status != SQLITE_DONE) check(db_, status);
  return status == SQLITE_ROW;
}

int64_t Statement::Run::integer(int column) const {
  return sqlite3_column_int64(handle_, column);
}

std::string_view Statement::Run::bytes(int column) const {
  // Text read as a blob would come in the database's encoding, which may be UTF-16.
  const void* data = sqlite3_column_type(handle_, column) != SQLITE_BLOB
                         ? sqlite3_column_text(handle_, column)
                         : sqlite3_column_blob(handle_, column);
  if (data == nullptr) {
    if (sqlite3_errcode(db_) == SQLITE_NOMEM) throw std::bad_alloc();
    return {};
  }
  return {static_cast<const char*>(data),
          static_cast<size_t>(sqlite3_column_bytes(handle_, column))};
}

void execute(sqlite3* db, const std::string& sql) {
  check(db, sqlite3_exec(db, sql.c_str(), nullptr, nullptr, nullptr));
}

std::string first_value(sqlite3* db, const std::string& sql) {
  const Statement query(db, sql);
  auto run = query.run();
  return run.step() ? std::string(run.bytes(0)) : "";
}

std::string identifier(std::string_view name) {
  std::string quoted = "\"";
  for (const char letter : name) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

}  // namespace biwalk::sqlite
