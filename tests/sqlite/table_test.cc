#include <filesystem>
#include <fstream>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

using SqlTable = SqlTest;

TEST_F(SqlTable, InsertsAddAndUpdatesSet) {
  db_.run("INSERT INTO g(source, target) VALUES ('a', 'b'), ('a', 'b'), ('b', 'c')");
  db_.run("INSERT INTO g VALUES ('a', 'b', 0.5, NULL)");
  db_.run("INSERT INTO g VALUES ('a', 'b', '4', ''), ('c', 'd', 0, '')");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|6.5 b|c|1.0");
  EXPECT_EQ(stored("nodes"), "4");
  EXPECT_EQ(db_.run("UPDATE g SET weight = weight * 2; SELECT changes()"), "2");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|13.0 b|c|2.0");
  db_.run("UPDATE g SET weight = 0 WHERE source = 'b'");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|13.0");
  db_.run("DELETE FROM g");
  EXPECT_EQ(db_.run(kAllEdges), "");
  EXPECT_EQ(stored("edges"), "0");
}

TEST_F(SqlTable, RefusesWhatTheStoreWouldAndKeepsNoneOfTheStatement) {
  db_.run("BEGIN; INSERT INTO g VALUES ('a', 'b', 1e308, '')");
  for (const char* row :
       {"NULL, 'b', 1", "'', 'b', 1", "'a', x'62', 1", "1.5, 'b', 1", "CAST(x'ff' AS TEXT), 'b', 1",
        "'a', 'b', -1", "'a', 'b', 9e999", "'a', 'b', 'heavy'", "'a', 'c', 1e308"}) {
    const std::string insert = "INSERT OR IGNORE INTO g(source, target, weight) VALUES ";
    EXPECT_TRUE(fails(db_.attempt(insert + '(' + row + ')'), "bad_request")) << row;
    EXPECT_TRUE(fails(db_.attempt(insert + "('x', 'y', 1), (" + row + ')'), "bad_request")) << row;
  }
  EXPECT_TRUE(
      fails(db_.attempt("INSERT INTO g VALUES (hex(zeroblob(40000)), 'b', 1, '')"), "too_large"));
  EXPECT_TRUE(
      fails(db_.attempt("INSERT INTO g VALUES ('a', 'b', 1, hex(zeroblob(40000)))"), "too_large"));
  EXPECT_TRUE(fails(db_.attempt("INSERT INTO g VALUES ('a', 'b', 1e308, '')"), "bad_request"));
  EXPECT_TRUE(fails(db_.attempt("UPDATE g SET weight = NULL"), "bad_request", "weight"));
  EXPECT_TRUE(fails(db_.attempt("UPDATE g SET target = ''"), "bad_request"));
  EXPECT_TRUE(fails(db_.attempt("UPDATE g SET biwalk_key = x'00'"), "bad_request", "biwalk_key"));
  db_.run("COMMIT");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0e+308");
  EXPECT_EQ(stored("nodes"), "2");
}

TEST_F(SqlTable, KeepsOddNamesExactly) {
  const std::string names =
      "WITH odd(name) AS (VALUES ('007'), ('7'), (' a '), ('é'), ('A'), ('a'), ('it''s'), "
      "('a' || char(0) || 'b'), (hex(zeroblob(2048)))) ";
  db_.run(names + "INSERT INTO g SELECT name, name, 1, name FROM odd");
  EXPECT_EQ(db_.run(names + "SELECT hex(name) FROM odd ORDER BY 1"),
            db_.run("SELECT hex(target) FROM g WHERE source = type ORDER BY 1"));
  EXPECT_EQ(db_.run("SELECT source FROM g WHERE source = 'a' COLLATE NOCASE AND "
                    "length(hex(source)) = 2 ORDER BY 1"),
            "A a");
  db_.run(names + "DELETE FROM g WHERE target IN odd");
  EXPECT_EQ(stored("edges"), "0");
}

TEST_F(SqlTable, TakesIntegersAsTheirDigits) {
  db_.run(
      "INSERT INTO g(source, target) VALUES (42, -1), ('42', 7.0), ('007', 9223372036854775807)");
  EXPECT_EQ(db_.run(kAllEdges), "007|9223372036854775807|1.0 42|-1|1.0 42|7|1.0");
  EXPECT_EQ(db_.run("SELECT count(*) FROM g WHERE source = 42"), "2");
  EXPECT_EQ(db_.run("SELECT count(*) FROM g WHERE source IN (42, '42', 7, NULL)"), "2");
  EXPECT_EQ(db_.run("SELECT count(*) FROM g WHERE source IS NULL OR target = NULL"), "0");
  for (const char* type : {"INTEGER PRIMARY KEY", "INTEGER", "TEXT", ""}) {
    db_.run(std::string("DROP TABLE IF EXISTS t; CREATE TABLE t(id ") + type +
            "); INSERT INTO t VALUES (42), (7)");
    EXPECT_EQ(db_.run("SELECT id, target FROM t JOIN g ON source = id ORDER BY 2"), "42|-1 42|7")
        << type;
    EXPECT_EQ(db_.run("SELECT source FROM g JOIN t ON id = target"), "42") << type;
  }
}

TEST_F(SqlTable, LookUpsUseTheAdjacencyAndAgreeWithAnOrdinaryTable) {
  // More nodes, and more edges at node 0, than one page holds.
  db_.run("CREATE TABLE t(source TEXT, target TEXT, weight REAL, type TEXT);" + with_numbers(3072) +
          "INSERT INTO t SELECT 0, i, i, 'x' || (i % 2) FROM n UNION ALL SELECT i, 0, 1, '' FROM n "
          "UNION ALL SELECT 0, i, 2, 'y' FROM n WHERE i < 9; INSERT INTO g SELECT * FROM t");
  for (const auto& [condition, plan] : {std::pair{"1", "every edge"},
                                        {"source = 0", "by source"},
                                        {"target = 0", "by target"},
                                        {"source = 0 AND target = 5", "pair"},
                                        {"source = 0 AND target = 5 AND type = 'y'", "pair"},
                                        {"type = 'x1'", "every edge"},
                                        {"source = 0 AND type = 'none'", "by source"},
                                        {"source = 'nobody'", "by source"},
                                        {"source = 0 AND target = 'nobody'", "pair"},
                                        {"source = 0 OR target = 5", "by target"},
                                        {"source > '9' AND weight = 1", "every edge"}}) {
    const std::string rest = std::string(" WHERE ") + condition + " ORDER BY 1, 2, 4";
    EXPECT_EQ(db_.run("SELECT * FROM g" + rest), db_.run("SELECT * FROM t" + rest)) << condition;
    EXPECT_NE(db_.run("EXPLAIN QUERY PLAN SELECT * FROM g" + rest).find(plan), std::string::npos)
        << condition;
  }
  db_.run(
      "UPDATE g SET weight = weight + 1 WHERE source = 0 OR target = 5; DELETE FROM g WHERE target "
      "= 0");
  EXPECT_EQ(db_.run("SELECT count(*), sum(weight) FROM g"),
            db_.run("SELECT count(*), sum(weight + 1) FROM t WHERE source = 0"));
}

TEST_F(SqlTable, UpdatesMoveEdgesWhateverTheOrderOfRows) {
  db_.run("INSERT INTO g(source, target, weight) VALUES ('a', 1, 1), ('a', 2, 2), ('a', 3, 4)");
  db_.run("UPDATE g SET target = target + 1");
  EXPECT_EQ(db_.run(kAllEdges), "a|2|1.0 a|3|2.0 a|4|4.0");
  db_.run("UPDATE g SET target = 6 - target");
  EXPECT_EQ(db_.run(kAllEdges), "a|2|4.0 a|3|2.0 a|4|1.0");
  db_.run("UPDATE g SET target = 3");
  EXPECT_EQ(db_.run(kAllEdges), "a|3|7.0");
  db_.run("UPDATE g SET source = 'b' FROM (VALUES (3), (3)) AS twice WHERE target = column1");
  EXPECT_EQ(db_.run(kAllEdges), "b|3|7.0");
}

TEST_F(SqlTable, ShowsAnUndirectedEdgeFromBothEnds) {
  db_.run(
      "CREATE VIRTUAL TABLE u USING biwalk('other', undirected);"
      "INSERT INTO u(source, target) VALUES ('a', 'b'), ('b', 'a'), ('c', 'c')");
  const std::string all = "SELECT * FROM u ORDER BY 1, 2";
  EXPECT_EQ(db_.run(all), "a|b|2.0| b|a|2.0| c|c|1.0|");
  EXPECT_EQ(db_.run("SELECT source FROM u WHERE target = 'a'"), "b");
  db_.run("UPDATE u SET weight = weight + 1, type = 'x'");
  EXPECT_EQ(db_.run(all), "a|b|3.0|x b|a|3.0|x c|c|2.0|x");
  db_.run("DELETE FROM u WHERE source = 'b' AND target = 'a'");
  EXPECT_EQ(db_.run(all), "c|c|2.0|x");
}

TEST_F(SqlTable, AnOpenScanKeepsItsRowsWhileTheConnectionEdits) {
  db_.run(with_numbers(1500) + "INSERT INTO g(source, target) SELECT 0, i FROM n");
  sqlite3_stmt* scan = nullptr;
  ASSERT_EQ(sqlite3_prepare_v2(db_.handle(), "SELECT target FROM g", -1, &scan, nullptr),
            SQLITE_OK);
  ASSERT_EQ(sqlite3_step(scan), SQLITE_ROW);
  db_.run("DELETE FROM g");
  EXPECT_EQ(db_.run("SELECT count(*) FROM g"), "0");
  int rows = 1;
  while (sqlite3_step(scan) == SQLITE_ROW) ++rows;
  sqlite3_finalize(scan);
  EXPECT_EQ(rows, 1500);
}

TEST_F(SqlTable, OpensAnImportedStoreWithoutChangingIt) {
  std::ofstream(folder_ / "edges.csv") << "source,target,weight\na,b,2\nb,c,3\n";
  const std::string imported = folder_ / "it's here";
  ASSERT_EQ(Child({BIWALK_COMMAND, "import", imported, folder_ / "edges.csv"}).finish(), 0);
  const std::string before = call_command(imported, R"({"op": "nodes"})");
  db_.run(
      "DROP TABLE g; CREATE VIRTUAL TABLE g USING biwalk('it''s here', cache_mb = 8, threads=2, "
      "PRELOAD, read_only)");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|2.0 b|c|3.0");
  EXPECT_EQ(info("cache.budget_bytes"), "8388608");
  EXPECT_TRUE(fails(db_.attempt("DELETE FROM g"), "bad_request", "read_only"));
  EXPECT_EQ(call_command(imported, R"({"op": "nodes"})"), before);
}

TEST_F(SqlTable, RefusesBadArgumentsAndMakesNoStore) {
  const auto create = [&](const std::string& arguments) {
    return db_.attempt("CREATE VIRTUAL TABLE h USING biwalk" + arguments);
  };
  EXPECT_TRUE(fails(create(""), "bad_request", "folder"));
  EXPECT_TRUE(fails(create("('new', undirect)"), "bad_request", "undirected"));
  EXPECT_TRUE(fails(create("('new', threads=0)"), "bad_request", "threads"));
  EXPECT_TRUE(fails(create("('store', 'undirected')"), "bad_request", "is directed"));
  EXPECT_TRUE(fails(create("('new', read_only)"), "", "new"));
  EXPECT_TRUE(fails(create("('shop.db')"), "", "shop.db"));
  EXPECT_FALSE(std::filesystem::exists(folder_ / "new"));
  EXPECT_EQ(db_.run("SELECT name FROM sqlite_schema"), "g g_outbox");
}

TEST_F(SqlTable, ANewStoreIsAsPrivateAsItsDatabase) {
  namespace fs = std::filesystem;
  for (const auto mode : {fs::perms{0600}, fs::perms{0660}}) {
    fs::permissions(file_, mode);
    for (const std::string schema : {"main", "temp"}) {
      db_.run("CREATE VIRTUAL TABLE " + schema + ".h USING biwalk('new');" + with_numbers(2) +
              "INSERT INTO h SELECT i, i, 1, '' FROM n; DROP TABLE h");
      EXPECT_EQ(fs::status(folder_ / "new").permissions() & fs::perms{0666}, mode);
      EXPECT_EQ(fs::status(folder_ / "new").permissions() & fs::perms::others_all, fs::perms::none);
      for (const auto& file : fs::directory_iterator(folder_ / "new")) {
        EXPECT_EQ(file.status().permissions(), mode) << file;
      }
      fs::remove_all(folder_ / "new");
    }
  }
}

TEST_F(SqlTable, DropLeavesTheStore) {
  db_.run("INSERT INTO g(source, target) VALUES ('a', 'b'); DROP TABLE g");
  EXPECT_EQ(db_.run("SELECT count(*) FROM sqlite_schema"), "0");
  db_.run(kCreateGraph);
  EXPECT_EQ(db_.run(kAllEdges), "a|b|1.0");
  db_.run("DROP TABLE g");
  std::filesystem::remove_all(store_);
  db_.run(kCreateGraph);
  EXPECT_EQ(db_.run(kAllEdges), "");
}

TEST_F(SqlTable, SurvivesRenameVacuumAttachAndDefensiveMode) {
  sqlite3_db_config(db_.handle(), SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr);
  const std::string row = " VALUES ('a', 'b', 1, '');";
  db_.run("INSERT INTO g" + row + R"(ALTER TABLE g RENAME TO "x""y"; VACUUM; INSERT INTO "x""y")" +
          row);
  EXPECT_TRUE(fails(db_.attempt(R"(DELETE FROM "x""y_outbox")"), "", "may not be modified"));
  EXPECT_EQ(db_.run("SELECT biwalk_score('x\"y', 'b', 'a')"), "0.0");

  const Database other(":memory:");
  other.run("ATTACH '" + file_ +
            R"(' AS shop; ALTER TABLE shop."x""y" RENAME TO g; INSERT INTO shop.g)" + row);
  EXPECT_EQ(other.run("SELECT target FROM biwalk_top('shop.g', 'b')"), "b");
  other.run("DETACH shop");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|3.0");
}

TEST_F(SqlTable, WorksInMemoryTemporaryAndUtf16Databases) {
  for (const char* table : {"g", "temp.g"}) {
    const Database other(":memory:");
    other.run(std::string("PRAGMA encoding = 'UTF-16'; CREATE VIRTUAL TABLE ") + table +
              " USING biwalk('" + store_ + "')");
    other.run(
        "BEGIN; INSERT INTO g VALUES ('é', 'b', 1, ''), ('é', 'b', 1, ''); UPDATE g SET weight = "
        "weight + 1; COMMIT");
  }
  EXPECT_EQ(db_.run(kAllEdges), "é|b|6.0");
}

TEST_F(SqlTable, ReadsTextAsANumberWhereAColumnOfNumbersWould) {
  db_.run("CREATE TABLE t(weight REAL)");
  for (const std::string text :
       {"2",    " 2.5\t", "+3", ".5", "5.", "1e2", "1E-2", "007", "1e",  "0x10",
        "2 kg", "",       " ",  ".",  "+",  "+-2", "inf",  "nan", "1,5", "1_0"}) {
    const std::string plain = db_.run(
        "DELETE FROM t; INSERT INTO t VALUES (?); SELECT weight FROM t WHERE typeof(weight) = "
        "'real'",
        {text});
    // The same value is also the type, which must stay as it was spelled.
    const std::string outcome = db_.attempt(
        "DELETE FROM g; INSERT INTO g VALUES ('a', 'b', ?1, ?1); SELECT weight, type FROM g",
        {text});
    if (plain.empty()) {
      EXPECT_TRUE(fails(outcome, "bad_request", "weight must be a number")) << text;
    } else {
      EXPECT_EQ(outcome, std::string(plain).append("|").append(text));
    }
  }
  db_.run("INSERT INTO g(source, target) VALUES (1, 2), (1, 3), (1, 4)");
  EXPECT_EQ(db_.run("SELECT typeof(arg_k) FROM biwalk_top('g', 1, '2')"), "text text");
}

}  // namespace
}  // namespace biwalk::tests
