// OR IGNORE and OR REPLACE, on the table itself and on tables whose triggers edit it.
#include <fstream>
#include <random>
#include <sstream>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

class SqlConflicts : public SqlTest {
 protected:
  void create_manuals_shop(const std::string& key = "PRIMARY KEY") const {
    std::ostringstream file;
    file << std::ifstream(BIWALK_SQL_MANUAL).rdbuf();
    const std::string manual = file.str();
    const size_t start = manual.find("CREATE TABLE orders");
    std::string recipe = manual.substr(start, manual.find("```", start) - start);
    recipe.replace(recipe.find("PRIMARY KEY"), 11, key);
    db_.run("DROP TABLE g; PRAGMA trusted_schema = OFF;" + recipe);
  }

  std::string order_sums() const {
    return db_.run(
        "SELECT buyer, 'item:' || item, total(qty) FROM orders GROUP BY 1, 2 ORDER BY 1, 2");
  }
};

TEST_F(SqlConflicts, MeanWhatTheyDoInATableWithAUniqueEdge) {
  db_.run(
      "CREATE TABLE t(source TEXT, target TEXT, weight REAL, type TEXT, "
      "UNIQUE(source, target, type))");
  std::mt19937 random(1);
  const auto pick = [&](std::initializer_list<const char*> items) {
    return std::string(items.begin()[random() % items.size()]);
  };
  const auto node = [&] { return pick({"1", "2", "3"}); };
  const auto row = [&] {
    std::string text = '(' + node();
    text += ", " + node();
    text += pick({", 1", ", 2", ", 0.5"});
    return text + pick({", '')", ", 'x')"});
  };
  for (int step = 0; step < 600 && !HasFailure(); ++step) {
    std::string start = pick({"INSERT", "INSERT", "INSERT", "UPDATE", "DELETE FROM"});
    std::string rest = " WHERE source = " + node();
    if (start != "DELETE FROM") start += pick({" OR IGNORE", " OR REPLACE"});
    if (start.starts_with("INSERT")) {
      start += " INTO";
      rest = " VALUES " + row();
      while (random() % 2 == 0) rest += ", " + row();
    } else if (start.starts_with("UPDATE")) {
      rest.insert(0, " SET weight = weight + 1, source = " + node());
    }
    rest += "; SELECT changes()";
    const auto on = [&](const char* table) { return std::string(start).append(table) + rest; };
    EXPECT_EQ(db_.run(on(" g")), db_.run(on(" t"))) << on(" g");
    db_.attempt(pick({"BEGIN", "BEGIN", "COMMIT", "SAVEPOINT s", "ROLLBACK TO s", "", "", ""}));
    if (random() % 3 > 0) continue;
    EXPECT_EQ(db_.run("SELECT * FROM g ORDER BY 1, 2, 4"),
              db_.run("SELECT * FROM t ORDER BY 1, 2, 4"));
  }
}

TEST_F(SqlConflicts, TakeBothWaysOfAnUndirectedEdgeAsOne) {
  db_.run("DROP TABLE g; CREATE VIRTUAL TABLE g USING biwalk('other', undirected)");
  db_.run("INSERT OR IGNORE INTO g VALUES ('a', 'b', 2, ''), ('b', 'a', 3, '')");
  db_.run("INSERT OR IGNORE INTO g VALUES ('b', 'a', 4, '')");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|2.0 b|a|2.0");
  db_.run("REPLACE INTO g VALUES ('b', 'a', 5, '')");
  EXPECT_EQ(db_.run(kAllEdges), "a|b|5.0 b|a|5.0");
}

TEST_F(SqlConflicts, TheManualsTriggersKeepTheGraphInStep) {
  create_manuals_shop();
  for (const char* sql : {
           "INSERT INTO orders VALUES (1, 'ann', 7, 0.1), (2, 'ann', 7, 0.2), (3, 'bo', 7, 1)",
           "UPDATE orders SET qty = qty * 3",
           "UPDATE orders SET buyer = 'ann' WHERE id = 3",
           "INSERT OR REPLACE INTO orders VALUES (4, 'cy', 9, 5), (6, 'cy', 9, 2), (4, 'bo', 8, 1)",
           "INSERT OR IGNORE INTO orders VALUES (4, 'di', 9, 5), (5, 'cy', 9, 1)",
           "UPDATE OR REPLACE orders SET id = 4 WHERE id = 6",
           "UPDATE OR IGNORE orders SET id = id + 1, item = 9",
           "INSERT INTO orders VALUES (6, 'x', 0, 2) ON CONFLICT DO UPDATE SET qty = qty + 1",
           "BEGIN; DELETE FROM orders; ROLLBACK",
           "DELETE FROM orders WHERE id < 3",
           "DELETE FROM orders",
       }) {
    db_.run(sql);
    EXPECT_EQ(db_.run(kAllEdges), order_sums()) << sql;
  }
}

TEST_F(SqlConflicts, AReplaceThatWouldFireNoDeleteTriggerIsRefused) {
  create_manuals_shop();
  db_.run(
      "PRAGMA recursive_triggers = OFF; CREATE UNIQUE INDEX one_each ON orders(buyer);"
      "INSERT INTO orders VALUES (1, 'ann', 7, 2), (2, 'bo', 7, 1); CREATE TABLE inbox(buyer);"
      "CREATE TRIGGER got AFTER INSERT ON inbox BEGIN "
      "REPLACE INTO orders VALUES (NULL, NEW.buyer, 5, 5); END");
  for (const char* sql :
       {"INSERT OR REPLACE INTO orders VALUES (1, 'cy', 9, 2)",
        "replace into orders VALUES (3, 'ann', 9, 2)", "INSERT INTO inbox VALUES ('bo')",
        "UPDATE OR REPLACE orders SET buyer = 'ann' WHERE id = 2"}) {
    EXPECT_TRUE(fails(db_.attempt(sql), "bad_request", "recursive_triggers")) << sql;
    EXPECT_EQ(db_.run(kAllEdges), order_sums()) << sql;
  }
  db_.run("REPLACE INTO g VALUES ('x', 'y', 3, ''); REPLACE INTO g VALUES ('x', 'y', 0, '')");
  db_.run("DROP TRIGGER order_removed; REPLACE INTO orders VALUES (1, 'ann', 7, 3)");
  EXPECT_EQ(db_.run(kAllEdges), "ann|item:7|5.0 bo|item:7|1.0");
}

TEST_F(SqlConflicts, SoIsAnyEditOfATableThatReplacesByItself) {
  create_manuals_shop("PRIMARY KEY ON CONFLICT REPLACE");
  const std::string orders = "INSERT INTO orders VALUES (1, 'ann', 7, 2), (1, 'bo', 8, 1)";
  EXPECT_EQ(db_.run(orders + ';' + kAllEdges), "bo|item:8|1.0");
  db_.run("PRAGMA recursive_triggers = OFF");
  EXPECT_TRUE(fails(db_.attempt(orders), "bad_request", "recursive_triggers"));
}

TEST_F(SqlConflicts, AStepOfATriggerGoesByItsOwnClause) {
  const auto create_trigger = [&](const std::string& name, const std::string& verb) {
    db_.run("CREATE TEMP TRIGGER " + name + " AFTER INSERT ON t BEGIN\n" + verb +
            " INTO \"g\"(source, target, weight) VALUES ('a', '" + name + "', NEW.x); END");
  };
  db_.run("CREATE TABLE t(x); BEGIN");
  for (const auto& [verb, weight] : {std::pair{"INSERT", "7.0"},
                                     {"insert or\tignore", "1.0"},
                                     {"INSERT OR REPLACE", "4.0"},
                                     {"REPLACE", "4.0"}}) {
    for (const std::string outer : {"", "OR IGNORE", "OR REPLACE", "OR FAIL"}) {
      create_trigger("b", verb);
      EXPECT_EQ(db_.run("INSERT " + outer +
                        " INTO t VALUES (1), (2), (4); SELECT weight FROM g;"
                        "DELETE FROM g; DROP TRIGGER b"),
                weight)
          << verb << ' ' << outer;
    }
  }
  create_trigger("b", "INSERT");
  create_trigger("c", "INSERT OR IGNORE");
  EXPECT_EQ(db_.run(std::string("INSERT INTO t VALUES (1), (2);") + kAllEdges), "a|b|3.0 a|c|1.0");
  EXPECT_TRUE(fails(db_.attempt("INSERT OR IGNORE INTO t VALUES (1)"), "bad_request", "differ"));
}

}  // namespace
}  // namespace biwalk::tests
