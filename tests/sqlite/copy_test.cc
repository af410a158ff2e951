// Databases and stores that are copied, moved or restored, together or apart.
#include <filesystem>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;

constexpr const char* kAddOne = "INSERT INTO g VALUES ('a', 'b', 1, '');";

// The folder `live` has a database and its store, with one commit. No connection stays open.
class SqlCopies : public testing::Test {
 protected:
  SqlCopies() {
    fs::create_directory(at("live"));
    EXPECT_EQ(on("live/db", std::string(kCreateGraph) + kAddOne), "");
  }

  std::string at(const std::string& path) const { return folder_ / path; }
  std::string on(const std::string& file, const std::string& sql) const {
    return Database(at(file)).attempt("PRAGMA synchronous = OFF;" + sql);
  }
  std::string add_one(const std::string& file) const {
    return on(file, std::string(kAddOne) + "SELECT weight FROM g");
  }
  void copy(const std::string& from, const std::string& to) const {
    fs::remove_all(at(to));
    fs::copy(at(from), at(to), fs::copy_options::recursive);
  }
  void expect_mismatch(const std::string& file, const std::string& cause) const {
    for (const char* sql : {kAllEdges, kAddOne, "SELECT biwalk_score('g', 'a', 'b')"}) {
      const std::string outcome = on(file, sql);
      EXPECT_TRUE(fails(outcome, "storage: the store", cause)) << sql;
      EXPECT_TRUE(fails(outcome, "", "drop table g and create it again")) << sql;
    }
  }

  ScratchFolder folder_;
};

TEST_F(SqlCopies, ACopyReadsButDoesNotEditTheOriginalsStore) {
  copy("live/db", "live/copied");
  on("live/db", "VACUUM INTO '" + at("live/vacuumed") + "'");
  {
    const Database original(at("live/db"));
    const Database in_memory(":memory:");
    original.run("CREATE VIRTUAL TABLE h USING biwalk('" + at("live/store") + "')");
    sqlite3_backup* backup =
        sqlite3_backup_init(in_memory.handle(), "main", original.handle(), "main");
    EXPECT_EQ(sqlite3_backup_step(backup, -1), SQLITE_DONE);
    sqlite3_backup_finish(backup);
    EXPECT_TRUE(fails(in_memory.attempt("DELETE FROM h"), "bad_request", "is a copy"));
  }
  for (const char* file : {"live/copied", "live/vacuumed"}) {
    EXPECT_EQ(on(file, kAllEdges), "a|b|1.0");
    EXPECT_TRUE(fails(on(file, "DELETE FROM g"), "bad_request", "is a copy"));
  }
  fs::rename(at("live/db"), at("live/renamed"));
  EXPECT_TRUE(fails(add_one("live/copied"), "bad_request", "is a copy"));
  EXPECT_EQ(add_one("live/renamed"), "2.0");
  expect_mismatch("live/copied", "that this database lacks");
}

TEST_F(SqlCopies, ADatabaseThatGoesWithItsStoreJustWorks) {
  copy("live/db", "live/spare");
  copy("live", "copied");
  EXPECT_TRUE(fails(add_one("copied/spare"), "bad_request", "is a copy"));
  EXPECT_EQ(add_one("copied/db"), "2.0");

  fs::create_directory(at("backup"));
  on("live/db", "VACUUM INTO '" + at("backup/monday") + "'");
  ASSERT_EQ(Child({BIWALK_COMMAND, "backup", at("live/store"), at("backup/store")}).finish(), 0);
  EXPECT_EQ(add_one("backup/monday"), "2.0");

  fs::rename(at("live"), at("moved"));
  EXPECT_EQ(add_one("moved/db"), "2.0");
}

TEST_F(SqlCopies, TheFileInTheOriginalsPlaceIsTheOriginal) {
  fs::rename(at("live/db"), at("live/old"));
  copy("live/old", "live/db");
  EXPECT_TRUE(fails(add_one("live/old"), "bad_request", "is a copy"));
  EXPECT_EQ(add_one("live/db"), "2.0");
}

TEST_F(SqlCopies, ARestoredDatabaseIsAnErrorUntilItsStoreIsAcceptedOrRestored) {
  for (const std::string mode : {"delete", "wal"}) {
    on("live/db", "PRAGMA journal_mode = " + mode + "; UPDATE g SET weight = 1");
    copy("live", "backup");
    add_one("live/db");
    copy("backup/db", "live/db");
    expect_mismatch("live/db", "that this database lacks");
    EXPECT_EQ(on("live/db", std::string("DROP TABLE g;") + kCreateGraph), "");
    EXPECT_EQ(add_one("live/db"), "3.0");
    copy("backup/db", "live/db");
    copy("backup/store", "live/store");
    EXPECT_EQ(add_one("live/db"), "2.0");
  }
}

TEST_F(SqlCopies, ARestoredStoreGetsOneTransactionAgainButNotTwo) {
  copy("live/store", "backup");
  add_one("live/db");
  copy("backup", "live/store");
  EXPECT_EQ(add_one("live/db"), "3.0");
  copy("backup", "live/store");
  expect_mismatch("live/db", "lacks transactions");
  fs::remove_all(at("live/store"));
  ASSERT_EQ(Child({BIWALK_COMMAND, "create", at("live/store")}).finish(), 0);
  expect_mismatch("live/db", "lacks transactions");
}

TEST_F(SqlCopies, HistoriesThatPartedNeverPassForEachOther) {
  copy("live", "other");
  add_one("live/db");
  for (int commits = 1; commits <= 2; ++commits) {  // as many as the store has, and one more
    on("other/db", "UPDATE g SET weight = 9");
    copy("other/db", "live/db");
    expect_mismatch("live/db", "lacks transactions");
  }
}

}  // namespace
}  // namespace biwalk::tests
