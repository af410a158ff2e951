#include <random>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

class SqlRemoveNode : public SqlTest {
 protected:
  SqlRemoveNode() {
    db_.run("INSERT INTO g(source, target) VALUES ('a', 'b'), ('b', 'c'), ('c', 7)");
  }
};

TEST_F(SqlRemoveNode, RemovesTheNodeWithItsEdgesAndSaysIfItWasThere) {
  EXPECT_EQ(db_.run("SELECT biwalk_remove_node('g', 'b'), BIWALK_REMOVE_NODE('main.g', 'b'), "
                    "biwalk_remove_node('g', NULL)"),
            "1|0|NULL");
  EXPECT_EQ(db_.run(kAllEdges), "c|7|1.0");
  EXPECT_EQ(stored("nodes"), "3");
  EXPECT_EQ(db_.run("SELECT biwalk_remove_node('g', target) FROM g"), "1");
  EXPECT_EQ(stored("nodes"), "2");
}

TEST_F(SqlRemoveNode, IsPartOfTheTransaction) {
  const std::string version = stored("version");
  db_.run(
      "BEGIN; SELECT biwalk_remove_node('g', 'a'); SAVEPOINT s; "
      "SELECT biwalk_remove_node('g', 7.0)");
  EXPECT_EQ(db_.run(kAllEdges), "b|c|1.0");
  EXPECT_EQ(stored("nodes"), "4");
  db_.run("ROLLBACK TO s; INSERT INTO g(source, target) VALUES ('a', 'c'); COMMIT");
  EXPECT_EQ(db_.run(kAllEdges), "a|c|1.0 b|c|1.0 c|7|1.0");
  EXPECT_EQ(std::stoi(stored("version")), std::stoi(version) + 1);
  db_.run("BEGIN; SELECT biwalk_remove_node('g', 'c'); ROLLBACK");
  EXPECT_EQ(stored("edges"), "3");
}

TEST_F(SqlRemoveNode, WorksInATriggerAndIsUndoneWithItsStatement) {
  db_.run(R"(
    PRAGMA trusted_schema = ON;
    CREATE TABLE people(name TEXT);
    INSERT INTO people VALUES ('a'), ('b'), ('c');
    CREATE TRIGGER forget AFTER DELETE ON people BEGIN
      SELECT biwalk_remove_node('g', OLD.name);
      SELECT RAISE(ABORT, 'not c') WHERE OLD.name = 'c';
    END;)");
  for (const std::string begin : {"", "BEGIN; ", "INSERT INTO g(source, target) VALUES (1, 2); "}) {
    EXPECT_EQ(db_.attempt(begin + "DELETE FROM people"), "error: not c");
    EXPECT_EQ(db_.run("SELECT count(*) FROM g WHERE source <> '1'"), "3") << begin;
  }
  EXPECT_EQ(db_.run("DELETE FROM people WHERE name < 'c'; SELECT changes(); COMMIT"), "2");
  EXPECT_EQ(db_.run(kAllEdges), "1|2|1.0 c|7|1.0");
  db_.run("INSERT INTO people VALUES (7); DELETE FROM people WHERE name = '7'");
  EXPECT_EQ(stored("edges"), "1");
  db_.run("INSERT INTO people VALUES (1); PRAGMA trusted_schema = OFF");
  EXPECT_TRUE(fails(db_.attempt("DELETE FROM people WHERE name = '1'"), "", "unsafe use"));
}

TEST_F(SqlRemoveNode, CannotBeCalledByReadingAView) {
  db_.run(
      "PRAGMA trusted_schema = ON; CREATE VIEW v AS SELECT biwalk_remove_node('g', 'a') AS x; "
      "CREATE TABLE t(x)");
  EXPECT_TRUE(fails(db_.attempt("SELECT * FROM v"), "bad_request", "a view cannot"));
  EXPECT_TRUE(fails(db_.attempt("INSERT INTO t SELECT * FROM v"), "bad_request", "a view cannot"));
  EXPECT_EQ(stored("nodes"), "4");
}

TEST_F(SqlRemoveNode, SaysWhatIsWrongWithACall) {
  db_.run(
      "CREATE TABLE t(x); CREATE VIEW v AS SELECT * FROM g; "
      "CREATE VIRTUAL TABLE r USING biwalk('store', read_only)");
  for (const char* table : {"none", "t", "v"}) {
    EXPECT_TRUE(fails(db_.attempt("SELECT biwalk_remove_node(?, 'a')", {table}), "bad_request",
                      "no biwalk table"));
  }
  EXPECT_TRUE(
      fails(db_.attempt("SELECT biwalk_remove_node('r', 'a')"), "bad_request", "read_only"));
  EXPECT_TRUE(fails(db_.attempt("SELECT biwalk_remove_node('g', '')"), "bad_request", "empty"));
  EXPECT_TRUE(fails(db_.attempt("SELECT biwalk_remove_node('g', 1.5)"), "bad_request", "name"));
  EXPECT_TRUE(fails(db_.attempt("SELECT biwalk_remove_node('g')"), "bad_request", "use "));
  EXPECT_EQ(stored("nodes"), "4");
}

TEST_F(SqlRemoveNode, AgreesWithOrdinaryTablesUnderOrIgnore) {
  db_.run(R"(
    CREATE TABLE e(source TEXT, target TEXT, weight REAL, UNIQUE (source, target));
    INSERT INTO e SELECT source, target, weight FROM g;
    CREATE TABLE n(name TEXT UNIQUE);
    INSERT INTO n VALUES ('a'), ('b'), ('c'), ('7');
    BEGIN)");
  std::mt19937 random(1);
  const auto name = [&] { return std::string(1, static_cast<char>('a' + random() % 4)); };
  for (int64_t step = 1; step < 300; ++step) {
    const std::string node = name();
    if (random() % 4 == 0) {
      const std::string found = db_.run(
          "DELETE FROM e WHERE ? IN (source, target); DELETE FROM n WHERE name = ?; SELECT "
          "changes()",
          {node, node});
      ASSERT_EQ(db_.run("SELECT biwalk_remove_node('g', ?)", {node}), found) << step;
    } else {
      const std::string other = name();
      for (const std::string table : {"g", "e"}) {
        db_.run("INSERT OR IGNORE INTO " + table + "(source, target, weight) VALUES (?, ?, ?)",
                {node, other, step});
      }
      db_.run("INSERT OR IGNORE INTO n VALUES (?), (?)", {node, other});
    }
    if (step % 40 == 0) db_.run("COMMIT; BEGIN");
    if (step % 7 != 0) continue;
    ASSERT_EQ(db_.run(kAllEdges), db_.run("SELECT * FROM e ORDER BY 1, 2")) << step;
    ASSERT_EQ(info("nodes"), db_.run("SELECT count(*) FROM n")) << step;
  }
}

TEST_F(SqlRemoveNode, GoesThroughALargeTransaction) {
  db_.run("BEGIN;" + with_numbers(60000) +
          "INSERT INTO g(source, target) SELECT i % 2, i + 7 FROM n;"
          "SELECT biwalk_remove_node('g', 1); SELECT biwalk_remove_node('g', 'a'); COMMIT");
  EXPECT_EQ(stored("edges"), "30002");
  EXPECT_EQ(stored("nodes"), "60004");
}

}  // namespace
}  // namespace biwalk::tests
