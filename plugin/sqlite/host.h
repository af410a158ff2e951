// The boundary with SQLite: its routines, which the host lends us, and the one place where an
// exception becomes an SQL error.
#pragma once

#include <sqlite3ext.h>

#include <stdexcept>
#include <string>
#include <string_view>

#include "biwalk/error.h"

SQLITE_EXTENSION_INIT3

namespace biwalk::sqlite {

// A failure that already has SQLite's result code and its final message.
class SqlError : public std::runtime_error {
 public:
  SqlError(int status, const std::string& message) : std::runtime_error(message), status_(status) {}

  int status() const { return status_; }

 private:
  int status_;
};

// Throws the connection's last failure, unless `status` is SQLITE_OK.
void check(sqlite3* db, int status);

// For a catch block: replaces `*message` with that of the exception, and returns its result code.
int report_exception(char** message) noexcept;

template <class Action>
int guard(char** message, const Action& action) noexcept {
  try {
    action();
    return SQLITE_OK;
  } catch (...) {
    return report_exception(message);
  }
}

// The same for an SQL function.
template <class Action>
void guard(sqlite3_context* context, const Action& action) noexcept {
  char* message = nullptr;
  const int status = guard(&message, action);
  if (status == SQLITE_OK) return;
  if (message != nullptr) sqlite3_result_error(context, message, -1);
  sqlite3_result_error_code(context, status);
  sqlite3_free(message);
}

void return_text(sqlite3_context* context, std::string_view text);

}  // namespace biwalk::sqlite
