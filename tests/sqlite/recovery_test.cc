#include <chrono>
#include <csignal>
#include <filesystem>
#include <functional>
#include <map>
#include <random>
#include <thread>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;

constexpr const char* kInsertAb = "INSERT INTO g VALUES ('a', 'b', 1, '');";

class SqlRecovery : public SqlTest {
 protected:
  // Leaves what `sql` did committed in the database, but not yet in the store.
  void crash(const std::string& sql, const std::string& when = "after") const {
    Child host({BIWALK_SQL_HOST, file_});
    host.ask(".die " + when);
    ASSERT_EQ(host.ask(sql), "ended");
    ASSERT_EQ(host.finish(), -SIGKILL);
  }

  // Calls `mishap` after the extension has agreed to the commit, and before it writes the store.
  void commit_with(const std::string& sql, std::function<void()> mishap) const {
    sqlite3_commit_hook(
        db_.handle(),
        [](void* action) {
          (*static_cast<std::function<void()>*>(action))();
          return 0;
        },
        &mishap);
    db_.run(sql);
    sqlite3_commit_hook(db_.handle(), nullptr, nullptr);
  }

  void update_store(const std::string& action, const std::string& weight) const {
    call_command(store_, R"({"op": "update", "edits": [{"source": "a", "target": "b", "do": ")" +
                             action + R"(", "weight": )" + weight + "}]}");
  }

  std::map<fs::path, uintmax_t> files() const {
    std::map<fs::path, uintmax_t> sizes;
    for (const auto& entry : fs::recursive_directory_iterator(folder_.path())) {
      sizes[entry.path()] = entry.is_regular_file() ? entry.file_size() : 0;
    }
    return sizes;
  }
};

TEST_F(SqlRecovery, ACommitIsReplayedExactlyOnce) {
  crash(kInsertAb, "before");
  EXPECT_EQ(db_.run(kAllEdges), "");
  crash(kInsertAb);
  EXPECT_EQ(stored("edges"), "0");
  {
    std::vector<std::jthread> readers;
    for (int reader = 0; reader < 2; ++reader) {
      readers.emplace_back([&] { EXPECT_EQ(Database(file_).attempt(kAllEdges), "a|b|1.0"); });
      readers.emplace_back([&] {
        EXPECT_EQ(Child({BIWALK_SQL_HOST, file_}).ask(kAllEdges), "a|b|1.0");
      });
    }
  }
  EXPECT_EQ(stored("edges"), "1");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
}

TEST_F(SqlRecovery, AWriteOrADropDeliversWhatWasLeft) {
  crash(kInsertAb);
  db_.run(kInsertAb);
  crash(kInsertAb);
  db_.run(std::string("DROP TABLE g;") + kCreateGraph);
  crash(kInsertAb);  // the first transaction of a table on a store that was already there
  EXPECT_EQ(db_.run(kAllEdges), "a|b|4.0");
}

TEST_F(SqlRecovery, ALargeLoadIsReplayed) {
  crash(with_numbers(200'000) + "INSERT INTO g SELECT i % 100, i % 7, 1, '' FROM n");
  EXPECT_EQ(db_.run("SELECT count(*), sum(weight) FROM g"), "700|200000.0");
  EXPECT_EQ(stored("edges"), "700");
}

TEST_F(SqlRecovery, TablesAndGraphAgreeAfterAKillAtAnyPoint) {
  db_.run(
      "CREATE TABLE t(n INTEGER PRIMARY KEY); CREATE TRIGGER added AFTER INSERT ON t BEGIN "
      "INSERT INTO g VALUES (NEW.n % 5, NEW.n % 7, NEW.n, ''); END;"
      "CREATE TRIGGER removed AFTER DELETE ON t BEGIN UPDATE g SET weight = weight - OLD.n "
      "WHERE source = OLD.n % 5 AND target = OLD.n % 7; END");
  const std::string transaction =
      "BEGIN; INSERT INTO t VALUES (NULL), (NULL), (NULL); DELETE FROM t WHERE n = (SELECT min(n) "
      "FROM t); COMMIT";
  std::mt19937 random(1);
  int acknowledged = 0;
  for (int round = 0; round < 24; ++round) {
    if (round == 12) db_.run("PRAGMA journal_mode = WAL");
    Child host({BIWALK_SQL_HOST, file_});
    for (int queued = 0; queued < 200; ++queued) host.send(transaction);
    // Some kills come while it is still opening the store, or replaying.
    if (round % 4 != 0) {
      ASSERT_EQ(host.receive(), "");
      ++acknowledged;
    }
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 40'000));
    host.kill();
    while (host.receive() == "") ++acknowledged;
    if (round % 4 == 3) continue;  // the next writer must cope by itself
    ASSERT_EQ(db_.run(kAllEdges),
              db_.run("SELECT n % 5, n % 7, total(n) FROM t GROUP BY 1, 2 ORDER BY 1, 2"));
    ASSERT_GE(db_.number("SELECT count(*) FROM t"), 2 * acknowledged);
    ASSERT_EQ(stored("edges"), db_.run("SELECT count(*) FROM g"));
  }
  EXPECT_EQ(Child({BIWALK_COMMAND, "check", store_}).finish(), 0);
}

TEST_F(SqlRecovery, AReadOnlyConnectionSeesWhatWasLeftAndWritesNothing) {
  crash(kInsertAb);
  const auto before = files();
  const Database reader(file_, SQLITE_OPEN_READONLY);
  EXPECT_EQ(reader.run(kAllEdges), "a|b|1.0");
  EXPECT_TRUE(fails(reader.attempt(kInsertAb), "", "readonly"));
  EXPECT_EQ(files(), before);
}

TEST_F(SqlRecovery, ADirtyReadDeliversNothing) {
  const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_SHAREDCACHE;
  const Database writer(file_, flags);
  const Database reader(file_, flags);
  writer.run(std::string("BEGIN;") + kInsertAb + "SAVEPOINT s");
  EXPECT_EQ(reader.run(std::string("PRAGMA read_uncommitted = 1;") + kAllEdges), "a|b|1.0");
  writer.run("ROLLBACK");
  EXPECT_EQ(stored("edges"), "0");
}

TEST_F(SqlRecovery, AWriterThatKeepsItsTurnFailsTheCommitAndLosesNothing) {
  const std::string other_file = folder_ / "other.db";
  const Database other(other_file);
  other.run(kCreateGraph);
  crash(kInsertAb);
  Child server({BIWALK_COMMAND, "serve", store_, "--listen", "127.0.0.1:0"});
  ASSERT_TRUE(server.receive());
  {
    // Each waits some seconds for the lock.
    Child reader({BIWALK_SQL_HOST, file_});
    reader.send(kAllEdges);
    other.run("BEGIN; INSERT INTO g VALUES ('x', 'y', 1, '')");
    EXPECT_TRUE(fails(other.attempt("COMMIT"), "busy: "));
    EXPECT_EQ(sqlite3_errcode(other.handle()), SQLITE_BUSY);
    EXPECT_EQ(reader.receive(), "a|b|1.0");
  }
  server.kill();
  other.run("COMMIT");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0 x|y|1.0");
}

TEST_F(SqlRecovery, AnOverflowCausedByAnotherWriterFailsTheCommit) {
  db_.run("BEGIN; INSERT INTO g VALUES ('a', 'b', 1e308, '')");
  update_store("add", "1.5e308");
  EXPECT_TRUE(fails(db_.attempt("COMMIT"), "bad_request"));
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.5e+308");
}

TEST_F(SqlRecovery, ACommitThatTheStoreThenRefusesIsNeitherLostNorHidden) {
  commit_with("INSERT INTO g VALUES ('a', 'b', 1e308, '')", [&] { update_store("add", "1e308"); });
  EXPECT_TRUE(fails(db_.attempt(kAllEdges), "bad_request", "is committed but"));
  EXPECT_TRUE(fails(db_.attempt(kInsertAb), "bad_request", "is committed but"));
  EXPECT_TRUE(fails(db_.attempt("DROP TABLE g"), ""));
  update_store("set", "1e307");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.1e+308");
}

TEST_F(SqlRecovery, ACommitSurvivesAStoreThatFailsAtTheLastMoment) {
  commit_with(kInsertAb, [&] { fs::rename(store_, folder_ / "away"); });
  EXPECT_TRUE(fails(db_.attempt(kInsertAb), "storage"));
  fs::rename(folder_ / "away", store_);
  EXPECT_EQ(stored("edges"), "0");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
  EXPECT_EQ(stored("edges"), "1");
}

TEST_F(SqlRecovery, AStoreThatCannotBeWrittenFailsTheStatementAndCanBeRead) {
  db_.run(kInsertAb);
  const std::string copy = folder_ / "copy";
  ASSERT_EQ(Child({BIWALK_COMMAND, "backup", store_, copy}).finish(), 0);
  fs::permissions(folder_.path(), fs::perms{0755});
  fs::permissions(copy, fs::perms{0555});
  for (const auto& file : fs::directory_iterator(copy)) fs::permissions(file, fs::perms{0444});
  Child host({BIWALK_SQL_HOST, ":memory:"});
  ASSERT_EQ(host.ask(".unprivileged"), "");
  EXPECT_EQ(host.ask("CREATE VIRTUAL TABLE g USING biwalk('" + copy + "'); BEGIN"), "");
  EXPECT_TRUE(fails(host.ask(kInsertAb), "storage", "cannot write"));
  EXPECT_EQ(host.ask(std::string("COMMIT;") + kAllEdges), "a|b|1.0");
  fs::permissions(copy, fs::perms::owner_all);
}

TEST_F(SqlRecovery, ACopyAndItsOriginalDeliverWhatWasLeftOnlyOnce) {
  crash(kInsertAb);
  fs::copy_file(file_, folder_ / "copy.db");
  EXPECT_EQ(Database(folder_ / "copy.db").run(kAllEdges), "a|b|1.0");
  EXPECT_EQ(db_.run(std::string(kInsertAb) + kAllEdges), "a|b|2.0");
}

TEST_F(SqlRecovery, AReadThatDeliversLeavesTheCountersAlone) {
  db_.run("CREATE TABLE t(id INTEGER PRIMARY KEY); INSERT INTO t VALUES (5), (6), (7)");
  const std::string counters = "SELECT changes(), total_changes(), last_insert_rowid()";
  const std::string before = db_.run(counters);
  crash(kInsertAb);
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
  EXPECT_EQ(db_.run(counters), before);
}

TEST_F(SqlRecovery, ADamagedOutboxIsAnError) {
  crash(kInsertAb);
  for (const char* bytes : {"x'000100610900'", "x'f0010061010062'"}) {
    db_.run(std::string("UPDATE g_outbox SET edits = ") + bytes);
    EXPECT_TRUE(fails(db_.attempt(kAllEdges), "storage", "damaged"));
  }
  db_.run("UPDATE g_outbox SET stream = '3' || substr(stream, 2)");
  EXPECT_TRUE(fails(db_.attempt(kAllEdges), "storage", "newer biwalk"));
  db_.run("DELETE FROM g_outbox");
  EXPECT_TRUE(fails(db_.attempt(kInsertAb), "storage", "emptied"));
  EXPECT_EQ(db_.attempt("DROP TABLE g"), "");
}

TEST_F(SqlRecovery, SomeoneElsesDatabaseCreatesAndChangesNothing) {
  // Its outbox holds an edit for a store of the same name, which it has never written to.
  crash(kInsertAb);
  const ScratchFolder theirs;
  fs::rename(store_, theirs / "store");
  auto before = files();
  EXPECT_TRUE(fails(Database(file_).attempt(kAllEdges), "", store_));
  EXPECT_TRUE(fails(Database(file_).attempt(kInsertAb), "", store_));
  EXPECT_EQ(files(), before);

  ASSERT_EQ(Child({BIWALK_COMMAND, "create", store_}).finish(), 0);
  before = files();
  EXPECT_TRUE(fails(Database(file_).attempt(kAllEdges), "storage", "another store"));
  EXPECT_EQ(files(), before);
  Database(file_).run("DROP TABLE g");
  before[file_] = fs::file_size(file_);
  EXPECT_EQ(files(), before);
}

TEST_F(SqlRecovery, AnUntrustedSchemaCannotReachAStore) {
  db_.run(
      "CREATE TABLE t(x); CREATE VIEW v AS SELECT biwalk_score('g', 1, 2);"
      "CREATE TRIGGER trap AFTER INSERT ON t BEGIN DELETE FROM g; END");
  db_.run(kInsertAb);
  const Database wary(file_);
  wary.run("PRAGMA trusted_schema = OFF");
  EXPECT_TRUE(fails(wary.attempt("INSERT INTO t VALUES (1)"), "unsafe use"));
  EXPECT_TRUE(fails(wary.attempt("SELECT * FROM v"), "unsafe use"));
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
}

TEST_F(SqlRecovery, ASchemaThatLeadsInACircleIsAnError) {
  db_.run("CREATE VIEW v AS SELECT biwalk_score('v', 1, 2) AS biwalk_key");
  EXPECT_TRUE(fails(db_.attempt("SELECT * FROM v"), "bad_request", "view"));
  db_.run(
      "DROP TABLE g_outbox; CREATE VIEW g_outbox AS SELECT source AS stream, weight AS number FROM "
      "g");
  EXPECT_TRUE(fails(db_.attempt(kAllEdges), "storage", "back to its table"));
  EXPECT_EQ(db_.attempt("DROP VIEW g_outbox; DROP TABLE g"), "");
}

TEST_F(SqlRecovery, AHostCanExitWithoutClosing) {
  Child host({BIWALK_SQL_HOST, file_});
  EXPECT_EQ(host.ask(std::string(kInsertAb) + "SELECT count(*) FROM biwalk_top('g', 'a'); BEGIN;" +
                     kInsertAb),
            "2");
  host.send(".exit");
  EXPECT_EQ(host.finish(), 0);
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
}

TEST_F(SqlRecovery, AForkedChildReadsAndWrites) {
  Child host({BIWALK_SQL_HOST, file_});
  EXPECT_EQ(host.ask(kInsertAb), "");
  EXPECT_EQ(host.ask(std::string(".fork ") + kAllEdges), "a|b|1.0");
  EXPECT_EQ(host.ask(std::string(".fork ") + kInsertAb + kAllEdges), "a|b|2.0");
  EXPECT_EQ(host.ask(std::string(kInsertAb) + kAllEdges), "a|b|3.0");
  EXPECT_EQ(host.finish(), 0);
}

TEST_F(SqlRecovery, AStoreThatIsReplacedWhileOpenIsAnError) {
  db_.run(kInsertAb);
  const std::string copy = folder_ / "copy";
  ASSERT_EQ(Child({BIWALK_COMMAND, "backup", store_, copy}).finish(), 0);
  fs::remove_all(store_);
  fs::rename(copy, store_);
  EXPECT_TRUE(fails(db_.attempt(kAllEdges), "storage", "replaced"));
}

}  // namespace
}  // namespace biwalk::tests
