// The extension linked into the test, so that what lies under it can be replaced.
#define SQLITE_CORE  // the table of routines, without the macros that call through it
#include <sqlite3ext.h>

#include <cstdarg>
#include <filesystem>
#include <functional>

#include "storage/folder/file.h"
#include "storage/follower_write.h"
#include "storage/store.h"
#include "tests/sqlite/fixture.h"
#include "tests/storage/faulty_disk.h"

extern "C" int sqlite3_biwalk_init(sqlite3*, char**, const sqlite3_api_routines*);

// The linker sends the extension's calls here, and not those of SQLite or RocksDB.
static std::function<void(int)> before_sync;
extern "C" int __real_fdatasync(int descriptor);
extern "C" int __wrap_fdatasync(int descriptor) {
  if (before_sync) before_sync(descriptor);
  return __real_fdatasync(descriptor);
}

namespace biwalk::tests {
namespace {

int pretended_version = 0;
int pretended_trust = 1;

// Only the extension hears this, so that a newer SQLite does not refuse a trigger first.
int report_trust(sqlite3*, int option, ...) {
  EXPECT_EQ(option, SQLITE_DBCONFIG_TRUSTED_SCHEMA);
  va_list arguments;
  va_start(arguments, option);
  EXPECT_EQ(va_arg(arguments, int), -1);
  *va_arg(arguments, int*) = pretended_trust;
  va_end(arguments);
  return SQLITE_OK;
}

int start_extension(sqlite3* db, char** message, const sqlite3_api_routines* routines) {
  static const sqlite3_api_routines changed = [&] {
    sqlite3_api_routines copy = *routines;
    copy.libversion_number = [] { return pretended_version; };
    copy.db_config = report_trust;
    return copy;
  }();
  return sqlite3_biwalk_init(db, message, &changed);
}

class SqlLinked : public testing::Test {
 protected:
  SqlLinked() {
    pretended_version = sqlite3_libversion_number();
    pretended_trust = 1;
    sqlite3_auto_extension(reinterpret_cast<void (*)()>(start_extension));
  }

  static Database connect(const std::string& file) {
    return Database(file, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, Extension::kLinked);
  }
};

TEST_F(SqlLinked, ACommitNeverSkipsOneThatAFailedSyncTookBack) {
  int refusals = 0;
  for (uint64_t point = 0;; ++point) {
    SCOPED_TRACE(point);
    const ScratchFolder folder;
    FaultyDisk disk;
    const Database db = connect(folder / "shop.db");
    db.run(std::string("PRAGMA synchronous = OFF;") + kCreateGraph);
    db.run("INSERT INTO g VALUES ('a', 'b', 1, '')");

    disk.fail_after(point, FaultyDisk::Fault::kPowerCut);
    db.run("INSERT INTO g VALUES ('a', 'b', 2, '')");
    if (!disk.has_failed()) break;
    disk.mend();

    // If the sync was the first to fail, the next transaction begins on a write that is then lost.
    const std::string next = "BEGIN; INSERT INTO g VALUES ('a', 'b', 4, '');";
    db.run(next);
    disk.lose_unsynced_writes();
    if (const std::string outcome = db.attempt("COMMIT"); !outcome.empty()) {
      EXPECT_TRUE(fails(outcome, "storage", "the transaction before this one"));
      ++refusals;
      db.run(next + "COMMIT");
    }
    EXPECT_EQ(db.attempt(kAllEdges), "a|b|7.0");
  }
  EXPECT_GT(refusals, 0);
}

TEST_F(SqlLinked, TheRecordOfACommitIsOnDiskBeforeTheStoreHasItsEdits) {
  namespace fs = std::filesystem;
  for (const auto& [mode, record] : {std::pair{"DELETE", "."},
                                     {"TRUNCATE", "shop.db-journal"},
                                     {"PERSIST", "shop.db-journal"},
                                     {"WAL", "shop.db-wal"}}) {
    const ScratchFolder folder;
    const Database db = connect(folder / "shop.db");
    db.run(std::string("PRAGMA journal_mode = ") + mode + ';' + kCreateGraph);
    const storage::Store store = storage::Store::open(folder / "store");
    const fs::path wanted = fs::canonical(folder / record);
    std::string counts;
    before_sync = [&](int descriptor) {
      if (fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor)) != wanted) return;
      counts += connect(folder / "shop.db").attempt("SELECT number FROM g_outbox") +
                " committed, " + std::to_string(store.snapshot().summary().edges) + " stored";
    };
    EXPECT_EQ(db.attempt("INSERT INTO g VALUES ('a', 'b', 1, '')"), "");
    before_sync = {};
    EXPECT_EQ(counts, "1 committed, 0 stored") << mode;
  }
}

// Format 1 had a stream for each file, and a mark in the store for each stream.
TEST_F(SqlLinked, AnOutboxOfFormat1GoesOnWhole) {
  for (const auto& [applied, outcome] : {std::pair{"3", "a|b|3.0"},
                                         {"2", "a|b|4.0"},  // a crash left its edit in the outbox
                                         {"1", "lacks transactions"},
                                         {"4", "that this database lacks"}}) {
    const ScratchFolder folder;
    const Database db = connect(folder / "shop.db");
    const storage::FileId file = storage::file_id(folder / "shop.db");
    const std::string stream =
        "5c74-0e1f@" + std::to_string(file.device) + '.' + std::to_string(file.inode);
    const Edit stored = {Edit::Action::kAdd, "a", "b", 2, ""};
    storage::Store::create(folder / "store", true)
        .write({&stored, 1},
               {.marks = {{"sqlite/" + stream, applied}, {"sqlite-table/5c74", "1"}}});
    db.run(
        std::string(kCreateGraph) +
            "UPDATE g_outbox SET stream = ?, number = 3, edits = x'00010061010062'; VACUUM INTO ?",
        {stream, folder / "copy.db"});
    const std::string add = std::string("INSERT INTO g VALUES ('a', 'b', 1, '');") + kAllEdges;
    if (outcome[0] != 'a') {
      EXPECT_TRUE(fails(db.attempt(add), "storage", outcome));
      continue;
    }
    EXPECT_TRUE(fails(connect(folder / "copy.db").attempt(add), "bad_request", "is a copy"));
    EXPECT_EQ(db.attempt(add), outcome);
    EXPECT_EQ(db.run("SELECT substr(stream, 1, 7), number FROM g_outbox"), "2 5c74 |4");
  }
}

TEST_F(SqlLinked, AFollowersStoreIsNoGraphBeforeItsFirstCopy) {
  const ScratchFolder folder;
  storage::set_origin(storage::Store::create(folder / "store", true), {.table = "public.edges"});
  const Database db = connect(folder / "shop.db");
  db.run(kCreateGraph);
  for (const char* sql : {"SELECT count(*) FROM g", "SELECT * FROM biwalk_top('g')",
                          "SELECT biwalk_score('g', 'a', 'b')"}) {
    EXPECT_TRUE(fails(db.attempt(sql), "busy: ", "public.edges")) << sql;
  }
  EXPECT_EQ(db.attempt("DROP TABLE g"), "");
}

TEST_F(SqlLinked, AFollowerThatIsBehindIsBusyAndNotShortOfANode) {
  const ScratchFolder folder;
  storage::set_origin(storage::Store::create(folder / "store", true),
                      {.table = "public.edges", .position = 5});
  const Database db = connect(folder / "shop.db");
  db.run(kCreateGraph);
  for (const std::string call :
       {"SELECT biwalk_score('g', 'a', 'b'", "SELECT * FROM biwalk_top('g', 'a'",
        "SELECT * FROM biwalk_top('g', json_array('a')"}) {
    const std::string sql = call + R"(, '{"wait_for": "0/6", "timeout_ms": 1}'))";
    EXPECT_TRUE(fails(db.attempt(sql), "busy: ", "0/6")) << sql;
  }
}

TEST_F(SqlLinked, AnOldSqliteDoesNotLetAnUntrustedTriggerEdit) {
  pretended_version = std::min(pretended_version, 3'039'004);
  const ScratchFolder folder;
  const Database db = connect(folder / "shop.db");
  db.run(std::string(kCreateGraph) + "CREATE TABLE t(x); BEGIN");
  for (const std::string edit :
       {"INSERT INTO g VALUES ('a', 'b', 1, '')", "UPDATE g SET weight = 9", "DELETE FROM g"}) {
    pretended_trust = 0;
    db.run("INSERT INTO g VALUES ('a', 'b', 1, '')");
    db.run("DROP TRIGGER IF EXISTS trap; CREATE TRIGGER trap BEFORE INSERT ON t BEGIN " + edit +
           "; END");
    const std::string before = db.run(kAllEdges);
    EXPECT_TRUE(fails(db.attempt("INSERT INTO t VALUES (1)"), "unsafe use")) << edit;
    EXPECT_EQ(db.run(kAllEdges), before);
    pretended_trust = 1;
    db.run("INSERT INTO t VALUES (1)");
    EXPECT_NE(db.run(kAllEdges), before);
  }
}

}  // namespace
}  // namespace biwalk::tests
