// The entry points, which are all that the library exports.
#include <mutex>

#include "plugin/sqlite/registration.h"

namespace {

constexpr int kOldestSqlite = 3'031'000;

}  // namespace

extern "C" BIWALK_API int sqlite3_biwalk_init(sqlite3* db, char** message,
                                              const sqlite3_api_routines* routines) {
  using namespace biwalk::sqlite;
  // Written only once, since other threads may be inside the extension during a later load.
  static std::once_flag first_load;
  std::call_once(first_load, [&] { sqlite3_api = routines; });
  if (routines != sqlite3_api) {
    *message = routines->mprintf("bad_request: another copy of SQLite in this process uses biwalk");
    return SQLITE_ERROR;
  }
  return guard(message, [&] {
    if (sqlite3_libversion_number() < kOldestSqlite) {
      throw biwalk::Error(biwalk::ErrorCode::kBadRequest, "biwalk needs SQLite 3.31 or newer");
    }
    if (const auto connection = Connection::attach(db)) {
      register_edge_module(connection);
      register_scalar_functions(connection);
      register_table_functions(connection);
    }
  });
}

// SQLite tries this name first, and then one that it makes from the name of the file.
extern "C" BIWALK_API int sqlite3_extension_init(sqlite3* db, char** message,
                                                 const sqlite3_api_routines* routines) {
  return sqlite3_biwalk_init(db, message, routines);
}
