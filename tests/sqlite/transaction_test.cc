#include <random>
#include <thread>
#include <vector>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

using SqlTransactions = SqlTest;

constexpr const char* kAddAb = "INSERT INTO g VALUES ('a', 'b', 1, '');";

// Runs random statements on the graph and on an ordinary table `twin`, whose rows add up to it.
// SQLite's own transactions are the oracle.
class Model {
 public:
  Model(const Database& db, unsigned seed) : db_(db), random_(seed) {}

  void step() {
    switch (pick(16)) {
      case 0:
        return allow("BEGIN", "within a transaction");
      case 1:
        return allow(pick(3) == 0 ? "ROLLBACK" : "COMMIT", "no transaction is active");
      case 2:
      case 3:
        return allow("SAVEPOINT " + savepoint());
      case 4:
        return allow("RELEASE " + savepoint(), "no such savepoint");
      case 5:
      case 6:
        return allow("ROLLBACK TO " + savepoint(), "no such savepoint");
      case 7:
        return on_both("DELETE FROM ", " WHERE " + condition());
      case 8:
        return on_both("UPDATE ", " SET " + change() + " WHERE " + condition());
      case 9:
        EXPECT_TRUE(fails(db_.attempt("INSERT INTO g VALUES " + row() + ", (0, 0, -1, '')"),
                          "bad_request"));
        return;
      case 10:  // the second row fails after its trigger has edited the graph
        return allow(
            "INSERT INTO feed VALUES " + row() + ", " + (pick(2) ? row() : "(0, 0, 99, '')"),
            "too heavy");
      case 11:  // rolling this back makes SQLite connect to the table anew
        return allow(pick(2) ? "CREATE TABLE IF NOT EXISTS extra(x)"
                             : "DROP TABLE IF EXISTS extra");
      case 12:
        return allow("ALTER TABLE g RENAME TO h; ALTER TABLE h RENAME TO g");
      default:
        return on_both("INSERT INTO ", " VALUES " + row() + (pick(2) ? "" : ", " + row()));
    }
  }

  unsigned pick(unsigned count) { return static_cast<unsigned>(random_() % count); }

 private:
  std::string node() { return std::to_string(pick(5)); }
  std::string savepoint() { return "s" + std::to_string(pick(3)); }
  std::string row() {
    std::string text = "(" + node();
    text += ", " + node();
    text += ", " + std::to_string(1 + pick(3));
    return text + (pick(2) ? ", '')" : ", 'x')");
  }
  std::string condition() {
    const std::string column = pick(2) ? "source = " : "target = ";
    return column + node();
  }
  std::string change() {
    const char* changes[] = {"weight = weight * 2", "source = (source + 1) % 5", "type = 'x'",
                             "source = target, target = source"};
    return changes[pick(4)];
  }

  void allow(const std::string& sql, const std::string& excuse = "none") {
    const std::string outcome = db_.attempt(sql);
    EXPECT_TRUE(outcome.empty() || outcome.find(excuse) != std::string::npos) << sql << outcome;
  }
  void on_both(const std::string& before, const std::string& after) {
    allow(before + "g" + after + ';' + before + "twin" + after);
  }

  const Database& db_;
  std::mt19937 random_;
};

TEST_F(SqlTransactions, AgreeWithAnOrdinaryTableThroughRandomStatements) {
  const std::string graph = "SELECT * FROM g ORDER BY 1, 2, 4";
  const std::string twin =
      "SELECT source, target, sum(weight), type FROM twin GROUP BY 1, 2, 4 ORDER BY 1, 2, 4";
  db_.run(
      "PRAGMA journal_mode = WAL;"
      "CREATE TABLE twin(source TEXT, target TEXT, weight REAL, type TEXT);"
      "CREATE TABLE feed(s, t, w, k); CREATE TRIGGER fed AFTER INSERT ON feed BEGIN "
      "INSERT INTO g VALUES (NEW.s, NEW.t, NEW.w, NEW.k); INSERT INTO twin VALUES (NEW.s, NEW.t, "
      "NEW.w, NEW.k);"
      "SELECT RAISE(ABORT, 'too heavy') WHERE NEW.w = 99; END");
  const Database observer(file_);
  for (unsigned seed = 1; seed <= 4; ++seed) {
    {
      const Database writer(file_);
      writer.run("PRAGMA synchronous = OFF");
      Model model(writer, seed);
      for (int step = 0; step < 600 && !HasFailure(); ++step) {
        SCOPED_TRACE("seed " + std::to_string(seed) + ", step " + std::to_string(step));
        model.step();
        // Reading builds the draft, so most steps go without.
        if (model.pick(4) > 0) continue;
        EXPECT_EQ(writer.run(graph), writer.run(twin));
        EXPECT_EQ(writer.run(R"(SELECT biwalk_call('g', '{"op": "info"}') ->> 'edges')"),
                  writer.run("SELECT count(*) FROM (" + twin + ")"));
        EXPECT_EQ(observer.run(graph), observer.run(twin));
      }
    }
    EXPECT_EQ(stored("edges"), observer.run("SELECT count(*) FROM (" + twin + ")"));
    EXPECT_EQ(observer.run(graph), observer.run(twin));
  }
}

TEST_F(SqlTransactions, AreSeenByThemselvesAtOnceAndByOthersAsOneVersion) {
  const std::string score =
      R"(SELECT round(biwalk_score('g', 'a', 'b', '{"measure": "transition", "steps": 1, "method": "exact"}'), 6))";
  const Database other(file_);
  const int version = std::stoi(stored("version"));
  db_.run(std::string("BEGIN;") + kAddAb + "INSERT INTO g VALUES ('a', 'c', 3, '')");
  EXPECT_EQ(db_.run(score), "0.25");
  EXPECT_EQ(other.run(score), "NULL");
  EXPECT_EQ(stored("edges"), "0");
  db_.run("COMMIT");
  EXPECT_EQ(stored("edges"), "2");
  EXPECT_EQ(other.run(score), "0.25");
  db_.run("BEGIN; DELETE FROM g; ROLLBACK");
  EXPECT_EQ(stored("version"), std::to_string(version + 1));
}

TEST_F(SqlTransactions, AStatementScoresTheGraphAsItWasBefore) {
  const std::string exact = R"('{"method": "exact"}')";
  const auto top = [&](const std::string& node) {
    return "SELECT target, source, value, '' FROM biwalk_top('g', '" + node + "', 5, " + exact +
           ')';
  };
  const std::string pairs = "SELECT column1, column2, 1 + biwalk_score('g', column1, column2, " +
                            exact + "), '' FROM (VALUES ('a', 'c'), ('c', 'a'), ('b', 'a'))";
  const std::string late_score = "SELECT 'c', 'a', 9, '' UNION ALL " + pairs;
  const std::string correlated =
      "SELECT column1, 'c', (SELECT value FROM biwalk_scores('g', column1, 'c', " + exact +
      ")), '' FROM (VALUES ('b'), ('a'), ('b'))";
  const std::string after_heavy = "SELECT 'a', 'x', 1e300, '' UNION ALL " + top("a");
  const std::string sums =
      "SELECT source, target, printf('%.9g', sum(weight)) FROM %s GROUP BY 1, 2 ORDER BY 1, 2";
  const auto sums_of = [&](const char* table) {
    return db_.run(std::string(sums).replace(sums.find("%s"), 2, table));
  };
  const std::string edges =
      "INSERT INTO g VALUES ('a', 'b', 1, ''), ('b', 'a', 2, ''), ('b', 'c', 4, '');";
  db_.run("CREATE TABLE plain(source, target, weight, type); CREATE TABLE t(x)");
  for (const std::string& rows :
       {top("a") + " UNION ALL " + top("b"), pairs, late_score, correlated, after_heavy}) {
    const std::string insert = "INSERT INTO g " + rows + ';';
    db_.run("DELETE FROM g; DELETE FROM plain; DROP TRIGGER IF EXISTS fired;" + edges);
    db_.run("INSERT INTO plain SELECT * FROM g; INSERT INTO plain " + rows);
    db_.run("CREATE TRIGGER fired AFTER INSERT ON t BEGIN DELETE FROM g;" + edges +
            (insert + "END"));
    // By itself, after edits that it has not read yet, and as a later step of a trigger.
    for (const std::string& sql : {insert, "BEGIN; DELETE FROM g;" + edges + (insert + "COMMIT"),
                                   std::string("INSERT INTO t VALUES (1)")}) {
      db_.run(sql);
      EXPECT_EQ(sums_of("g"), sums_of("plain")) << sql << rows;
    }
  }
}

TEST_F(SqlTransactions, UpdatesAndDeletesScoreTheGraphAsItWasBefore) {
  const std::string step =
      R"(source, target, '{"measure": "transition", "steps": 1, "method": "exact"}')";
  db_.run("BEGIN; INSERT INTO g VALUES ('a', 'b', 1, ''), ('a', 'c', 3, ''), ('a', 'd', 4, '')");
  db_.run("UPDATE g SET weight = round(biwalk_score('g', " + step + "), 6)");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|0.125 a|c|0.375 a|d|0.5");
  db_.run("DELETE FROM g WHERE (SELECT value FROM biwalk_scores('g', g.source, g." +
          step.substr(8) + ")) < 0.4");
  EXPECT_EQ(db_.run(kAllEdges), "a|d|0.5");
}

TEST_F(SqlTransactions, ALongInsertStillReadsTheGraphAsItWasBefore) {
  db_.run(std::string("CREATE VIRTUAL TABLE h USING biwalk('store'); BEGIN;") + kAddAb);
  // More rows than one part of the outbox holds.
  db_.run(
      with_numbers(40'000) +
      "INSERT INTO g SELECT 'a', 'b', 1, '' FROM n UNION ALL SELECT 'x', 'y', weight, '' FROM h");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|40001.0 x|y|1.0");
}

TEST_F(SqlTransactions, RowsBeforeARaiseOfFailAreSeen) {
  db_.run(
      "CREATE TABLE t(x); CREATE TRIGGER fired BEFORE INSERT ON t BEGIN INSERT INTO g SELECT 'a', "
      "'b', 1, '' UNION ALL SELECT 'x', 'y', RAISE(FAIL, 'enough'), ''; END; BEGIN;" +
      std::string(kAddAb) + "SAVEPOINT s");
  EXPECT_TRUE(fails(db_.attempt("INSERT INTO t VALUES (1)"), "enough"));
  EXPECT_EQ(db_.run(kAllEdges), "a|b|2.0");
}

TEST_F(SqlTransactions, AReaderInWalModeKeepsItsGraph) {
  db_.run("PRAGMA journal_mode = WAL");
  const Database reader(file_);
  EXPECT_EQ(reader.run(std::string("BEGIN;") + kAllEdges), "");
  db_.run(kAddAb);
  EXPECT_EQ(reader.run(kAllEdges), "");
  EXPECT_EQ(reader.run(std::string("COMMIT; BEGIN;") + kAllEdges), "a|b|1.0");
  call_command(store_,
               R"({"op": "update", "edits": [{"do": "add", "source": "a", "target": "b"}]})");
  EXPECT_EQ(reader.run(std::string("COMMIT; BEGIN;") + kAllEdges), "a|b|2.0");
}

TEST_F(SqlTransactions, ACommitThatSqliteRefusesChangesNothing) {
  sqlite3_commit_hook(
      db_.handle(), [](void*) { return 1; }, nullptr);
  EXPECT_TRUE(fails(db_.attempt(kAddAb), "constraint"));
  sqlite3_commit_hook(db_.handle(), nullptr, nullptr);
  EXPECT_EQ(stored("edges"), "0");

  const Database reader(file_);
  reader.run("BEGIN; SELECT * FROM sqlite_schema");
  db_.run(std::string("BEGIN;") + kAddAb + "SAVEPOINT s; INSERT INTO g VALUES ('x', 'y', 1, '')");
  EXPECT_TRUE(fails(db_.attempt("COMMIT"), "database is locked"));
  EXPECT_EQ(stored("edges"), "0");
  reader.run("COMMIT");
  db_.run(std::string("ROLLBACK TO s;") + kAddAb + "COMMIT");
  EXPECT_EQ(reader.run(kAllEdges), "a|b|2.0");
}

TEST_F(SqlTransactions, AFullDatabaseFailsTheStatement) {
  db_.run("PRAGMA max_page_count = 10");
  for (const int rows : {10'000, 60'000}) {  // at the commit, and on the way
    EXPECT_TRUE(fails(db_.attempt(with_numbers(rows) + "INSERT INTO g SELECT i, i, 1, '' FROM n"),
                      "storage", "full"));
  }
  db_.run(kAddAb);
  EXPECT_EQ(stored("edges"), "1");
}

TEST_F(SqlTransactions, RollingBackACreateTakesItsEditsAlong) {
  db_.run(std::string("DROP TABLE g; BEGIN; SAVEPOINT s;") + kCreateGraph + kAddAb +
          "ROLLBACK TO s;" + kCreateGraph);
  EXPECT_EQ(db_.run(kAllEdges), "");
  db_.run("INSERT INTO g VALUES ('x', 'y', 1, ''); COMMIT");
  EXPECT_EQ(db_.run(kAllEdges), "x|y|1.0");
}

TEST_F(SqlTransactions, FollowARenameAndItsRollback) {
  const std::string renamed = "ALTER TABLE g RENAME TO h; INSERT INTO h VALUES ('a', 'b', 1, '');";
  db_.run(std::string("BEGIN;") + kAddAb + "SAVEPOINT s;" + renamed + "ROLLBACK TO s;" + kAddAb +
          "COMMIT");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|2.0");
  db_.run(std::string("BEGIN;") + kAddAb + renamed + "COMMIT");
  EXPECT_EQ(db_.run("SELECT weight FROM h"), "4.0");
}

TEST_F(SqlTransactions, ATableWithUncommittedEditsCannotBeDropped) {
  db_.run(std::string("BEGIN;") + kAddAb);
  EXPECT_TRUE(fails(db_.attempt("DROP TABLE g"), "", "locked"));
  db_.run("COMMIT");
  EXPECT_EQ(stored("edges"), "1");
}

TEST_F(SqlTransactions, TwoTablesOnOneStoreShowOneGraph) {
  db_.run(std::string("CREATE VIRTUAL TABLE h USING biwalk('./store/'); BEGIN;") + kAddAb);
  EXPECT_EQ(db_.run("SELECT weight FROM h"), "1.0");
  EXPECT_TRUE(fails(db_.attempt("DELETE FROM h"), "bad_request", "through table g"));
  db_.run("COMMIT; UPDATE h SET weight = 5");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|5.0");
}

TEST_F(SqlTransactions, ManyEditsOfAllKindsAreOneWriteEvenBesideAnotherWriter) {
  db_.run(with_numbers(30'000) + "INSERT INTO g SELECT i % 100, i, 1, '' FROM n");
  const int version = std::stoi(stored("version"));
  db_.run("BEGIN; UPDATE g SET weight = 3, type = 'x'; DELETE FROM g WHERE source <> 7");
  // This write comes after the edits have been worked out on disk, so they must be again.
  sqlite3_commit_hook(
      db_.handle(),
      [](void* store) {
        call_command(*static_cast<std::string*>(store),
                     R"({"op": "update", "edits": [{"do": "add", "source": "7", "target": "z"}]})");
        return 0;
      },
      &store_);
  db_.run("COMMIT");
  EXPECT_EQ(stored("version"), std::to_string(version + 2));
  EXPECT_EQ(db_.run("SELECT type, count(*), sum(weight) FROM g GROUP BY 1"), "|1|1.0 x|300|900.0");
  EXPECT_EQ(Child({BIWALK_COMMAND, "check", store_}).finish(), 0);
}

TEST_F(SqlTransactions, ALargeLoadIsOneWriteAndLeavesTheOutboxAtTheNext) {
  db_.run(kAddAb);
  const int version = std::stoi(stored("version"));
  db_.run(with_numbers(210'000) +
          "INSERT INTO g SELECT i % 1000, i % 7, 0.5, 't' || (i % 2) FROM n");
  EXPECT_EQ(stored("version"), std::to_string(version + 1));
  EXPECT_EQ(db_.run("SELECT count(*), sum(weight) FROM g"), "7001|105001.0");
  db_.run(kAddAb);
  EXPECT_EQ(db_.run("SELECT count(*), number, hex(edits) FROM g_outbox"), "1|3|00010061010062");
}

// The format is released: a later version must still read what this one leaves in an outbox.
TEST_F(SqlTransactions, TheOutboxHasItsDocumentedForm) {
  db_.run(
      "BEGIN; INSERT INTO g VALUES ('a', 'b', 2, 't'); UPDATE g SET weight = 1; DELETE FROM g; "
      "COMMIT");
  EXPECT_EQ(db_.run("SELECT hex(edits) FROM g_outbox ORDER BY part"),
            "0C0100610100620000000000000040010074 09010061010062010074 0A010061010062010074");
}

TEST_F(SqlTransactions, ConcurrentThreadsAndProcessesLoseNoIncrement) {
  db_.run(std::string("PRAGMA journal_mode = WAL; CREATE TABLE t(n); INSERT INTO t VALUES (1);") +
          kAddAb);
  const std::string increment =
      "BEGIN IMMEDIATE; UPDATE g SET weight = weight + 1; UPDATE t SET n = n + 1;"
      "SELECT n - weight FROM t, g; COMMIT";
  {
    std::vector<std::jthread> clients;
    for (int pair = 0; pair < 2; ++pair) {
      clients.emplace_back([&] {
        const Database db(file_);
        sqlite3_busy_timeout(db.handle(), 60'000);
        for (int round = 0; round < 20; ++round) EXPECT_EQ(db.attempt(increment), "0.0");
      });
      clients.emplace_back([&] {
        Child host({BIWALK_SQL_HOST, file_});
        for (int round = 0; round < 10; ++round) EXPECT_EQ(host.ask(increment), "0.0");
        EXPECT_EQ(host.finish(), 0);
      });
    }
  }
  EXPECT_EQ(db_.run(kAllEdges), "a|b|61.0");
}

TEST_F(SqlTransactions, AViewFromAnEarlierTransactionHidesNoWrite) {
  db_.run("PRAGMA journal_mode = WAL");
  const Database reader(file_);
  EXPECT_EQ(reader.run(std::string("BEGIN;") + kAllEdges + "COMMIT"), "");
  call_command(store_,
               R"({"op": "update", "edits": [{"do": "add", "source": "x", "target": "y"}]})");
  reader.run("BEGIN; SELECT * FROM sqlite_schema");
  db_.run(kAddAb);
  EXPECT_EQ(reader.run("SELECT weight FROM g WHERE source = 'x'"), "1.0");
}

}  // namespace
}  // namespace biwalk::tests
