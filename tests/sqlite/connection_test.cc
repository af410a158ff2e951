// What the extension leaves of its connection: the counters, and no files that it does not need.
#include <atomic>
#include <deque>
#include <filesystem>
#include <thread>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

constexpr const char* kOneEdge = "INSERT INTO g VALUES ('a', 'b', 1, '');";

class SqlConnection : public SqlTest {
 protected:
  size_t open_store_files() const {
    namespace fs = std::filesystem;
    size_t count = 0;
    for (const auto& descriptor : fs::directory_iterator("/proc/self/fd")) {
      std::error_code closed;
      count += fs::read_symlink(descriptor, closed).parent_path() == fs::canonical(store_);
    }
    return count;
  }
};

TEST_F(SqlConnection, KeepsItsLastRowidAndItsCountOfChanges) {
  db_.run(
      "CREATE TABLE t(id INTEGER PRIMARY KEY); INSERT INTO t VALUES (75), (76), (77);"
      "CREATE TABLE u(x); INSERT INTO u(rowid) VALUES (1), (2), (77);"
      "CREATE TRIGGER fired AFTER UPDATE ON u BEGIN" +
      std::string(" ") + kOneEdge + "END");
  for (const auto& [statement, count] : {
           std::pair{kOneEdge, "1"},
           {"INSERT INTO g(source, target) VALUES (1, 2), (1, 3), (1, 4), (1, 5);", "4"},
           {"UPDATE g SET weight = 2 WHERE source = 1;", "4"},
           {"DELETE FROM g WHERE target IN (2, 3);", "2"},
           {"DELETE FROM g WHERE source = 'nobody';", "0"},
           {"UPDATE t SET id = id WHERE 0;", "0"},
           {"UPDATE OR IGNORE t SET id = id;", "3"},
           {"UPDATE u SET x = 1;", "3"},
       }) {
    for (const char* end : {"COMMIT", "ROLLBACK", "SAVEPOINT t; COMMIT", "RELEASE s; COMMIT",
                            "ROLLBACK TO s; COMMIT", "SELECT 1 FROM g WHERE weight < 0; COMMIT",
                            "CREATE VIRTUAL TABLE h USING biwalk('store'); DROP TABLE h; COMMIT"}) {
      db_.run("DELETE FROM g; INSERT INTO g(source, target) VALUES (1, 2), (1, 3), (1, 4), (1, 5)");
      db_.run(std::string("BEGIN; SAVEPOINT s;") + kOneEdge + statement + end);
      EXPECT_EQ(db_.run("SELECT changes(), last_insert_rowid()"), std::string(count) + "|77")
          << statement << end;
    }
  }
}

TEST_F(SqlConnection, CountsOnlyTheOutboxBeyondTheCallersRows) {
  db_.run("BEGIN");
  const int before = sqlite3_total_changes(db_.handle());
  for (int row = 0; row < 10; ++row) db_.run(kOneEdge);
  EXPECT_EQ(sqlite3_total_changes(db_.handle()), before + 10);
  db_.run(with_numbers(100) + "INSERT INTO g SELECT i, i, 1, '' FROM n; COMMIT");
  // The old part is deleted, and two are written.
  EXPECT_EQ(sqlite3_total_changes(db_.handle()), before + 110 + 3);
}

TEST_F(SqlConnection, HoldsNoFilesWhileIdleButKeepsItsGraphWhileReading) {
  db_.run("PRAGMA journal_mode = WAL");
  Child writer({BIWALK_SQL_HOST, file_});
  ASSERT_EQ(writer.ask(kOneEdge), "");
  const Database reader(file_);
  EXPECT_EQ(reader.run(std::string("BEGIN;") + kAllEdges), "a|b|1.0");
  std::deque<Database> pool;
  size_t early_count = 0;
  for (int index = 0; index < 24; ++index) {
    ASSERT_EQ(writer.ask(kOneEdge), "");
    const int mutex = index % 3 == 0 ? SQLITE_OPEN_NOMUTEX : SQLITE_OPEN_FULLMUTEX;
    pool.emplace_back(file_, SQLITE_OPEN_READWRITE | mutex)
        .run(std::string("BEGIN;") + kAllEdges + (index % 3 == 1 ? "COMMIT; BEGIN" : "ROLLBACK"));
    if (index == 5) early_count = open_store_files();
  }
  EXPECT_GT(early_count, 0);
  EXPECT_LT(open_store_files(), early_count + 6);
  EXPECT_EQ(reader.run(kAllEdges), "a|b|1.0");
}

TEST_F(SqlConnection, ConcurrentReadersEachKeepTheirGraph) {
  db_.run(std::string("PRAGMA journal_mode = WAL;") + kOneEdge);
  std::vector<std::jthread> readers(3);
  std::atomic<int> running = 3;
  for (std::jthread& reader : readers) {
    reader = std::jthread([&] {
      for (int round = 0; round < 10; ++round) {
        const Database db(file_);
        sqlite3_busy_timeout(db.handle(), 60'000);
        const std::string first = db.attempt(std::string("BEGIN;") + kAllEdges);
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        EXPECT_EQ(db.attempt(std::string(kAllEdges) + "COMMIT"), first);
      }
      --running;
    });
  }
  sqlite3_busy_timeout(db_.handle(), 60'000);
  while (running > 0) EXPECT_EQ(db_.attempt(kOneEdge), "");
}

}  // namespace
}  // namespace biwalk::tests
