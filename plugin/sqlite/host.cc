#include "plugin/sqlite/host.h"

#include <new>

SQLITE_EXTENSION_INIT1

namespace biwalk::sqlite {
namespace {

int report(char** message, int status, char* text) {
  sqlite3_free(*message);
  *message = text;
  return status;
}

}  // namespace

void check(sqlite3* db, int status) {
  if (status == SQLITE_OK) return;
  const std::string cause = sqlite3_errmsg(db);
  switch (status & 0xff) {
    case SQLITE_NOMEM:
      throw std::bad_alloc();
    case SQLITE_INTERRUPT:
    case SQLITE_AUTH:
      throw SqlError(status, cause);
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
      throw SqlError(status, "busy: " + cause);
    default:
      throw SqlError(status, "storage: " + cause);
  }
}

int report_exception(char** message) noexcept {
  try {
    throw;
  } catch (const Error& error) {
    // SQLITE_BUSY leaves the transaction open after COMMIT, and hosts know to try again.
    return report(message, error.code() == ErrorCode::kBusy ? SQLITE_BUSY : SQLITE_ERROR,
                  sqlite3_mprintf("%s: %s", error_name(error.code()), error.what()));
  } catch (const SqlError& error) {
    return report(message, error.status(), sqlite3_mprintf("%s", error.what()));
  } catch (const std::bad_alloc&) {
    return report(message, SQLITE_NOMEM, nullptr);
  } catch (const std::exception& error) {
    return report(message, SQLITE_ERROR, sqlite3_mprintf("storage: %s", error.what()));
  } catch (...) {
    return report(message, SQLITE_ERROR, sqlite3_mprintf("storage: an unknown failure"));
  }
}

void return_text(sqlite3_context* context, std::string_view text) {
  // A null pointer would give NULL in place of the empty string.
  sqlite3_result_text64(context, text.empty() ? "" : text.data(), text.size(), SQLITE_TRANSIENT,
                        SQLITE_UTF8);
}

}  // namespace biwalk::sqlite
