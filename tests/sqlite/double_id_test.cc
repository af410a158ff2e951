#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

class SqlDoubleIds : public SqlTest {
 protected:
  SqlDoubleIds() { db_.run("INSERT INTO g VALUES (1, 2, 1, 7), (1, 3, 1, 8), (-4, 2, 1, 7)"); }

  std::string pairs(const std::string& where, const std::vector<Value>& values = {}) const {
    return db_.attempt("SELECT source, target FROM g WHERE " + where + " ORDER BY 1, 2", values);
  }

  // The outcome with the parameters ?1 and ?2 bound to the ids 1 and 2, and the graph afterwards.
  template <class Number>
  std::string outcome_with(const std::string& sql) const {
    db_.run("BEGIN");
    const std::string rows = db_.attempt(sql, {Number{1}, Number{2}});
    return rows + " / " + db_.run(std::string(kAllEdges) + "ROLLBACK");
  }
};

TEST_F(SqlDoubleIds, MeanWhatIntegersDoInEveryForm) {
  db_.run("CREATE VIEW v AS SELECT * FROM g; CREATE TABLE t(name TEXT); INSERT INTO t VALUES (2)");
  for (const std::string condition : {
           "target = ?2",
           "?2 IS target AND source = ?1",
           "target <> ?2",
           "target IN (?1, ?2)",
           "target NOT IN (?1, ?2)",
           "NOT (target = ?2)",
           "target = ?2 OR weight > 5",
           "source = ?1 AND (target = ?2 OR weight > 5)",
           "target = ?2 AND target IN (2, 3)",
           "target >= ?2 AND target < 3",
           "?2 >= target",
           "target BETWEEN ?1 AND ?2",
           "target NOT BETWEEN ?2 AND ?2",
           "CASE target WHEN ?2 THEN 1 END",
           "iif(target = ?2, 1, 0)",
           "(target = ?2) = 0",
           "(source, target) = (?1, ?2)",
           "(source, target) <> (?1, ?2)",
           "(source, target) IN (VALUES (?1, ?2), (?2, ?1))",
           "(source, target) NOT IN (VALUES (?1, ?2), (?2, ?1))",
           "target IN (SELECT ?2 UNION SELECT ?1)",
           "target NOT IN (SELECT ?2)",
           "target <> ?1 + ?2 - 1",
           "?2 IN (source, target)",
           "?2 IN (SELECT target FROM g h WHERE h.source = g.source AND h.type = g.type)",
           "NOT EXISTS (SELECT 1 FROM (SELECT ?2 AS id) WHERE target = id)",
           "target IN (SELECT target FROM v WHERE NOT v.target = ?2)",
           "source = -4 OR target NOT IN (?2)",
           "target IN (SELECT r.target FROM biwalk_top('g', ?1) r WHERE r.target NOT IN (?2, 0))",
           "target IN (SELECT node FROM biwalk_vector('g') WHERE node <> ?2)",
       }) {
    for (const char* start : {"SELECT count(*), min(target) FROM g WHERE ", "DELETE FROM g WHERE ",
                              "UPDATE g SET weight = 5 WHERE "}) {
      const std::string sql = start + condition;
      const std::string expected = outcome_with<int64_t>(sql);
      ASSERT_FALSE(expected.starts_with("error")) << expected;
      EXPECT_EQ(outcome_with<double>(sql), expected) << sql;
    }
  }
  for (const char* sql :
       {"SELECT count(*) FROM g JOIN t ON t.name = g.target WHERE g.target = ?2",
        "SELECT sum(target = ?2) FROM g",
        "SELECT target FROM g GROUP BY target HAVING target = ?2 AND count(*)",
        "SELECT target FROM g GROUP BY target HAVING count(*) = 0 OR target = ?1 + ?2",
        "SELECT target FROM biwalk_scores('g', ?1, '[2, 3]') WHERE target = ?2"}) {
    EXPECT_EQ(outcome_with<double>(sql), outcome_with<int64_t>(sql)) << sql;
  }
  EXPECT_EQ(pairs("source IN (1.00, -4e0) AND type NOT IN (?)", {8.0}), "-4|2 1|2");
}

TEST_F(SqlDoubleIds, AreNotConfusedWithText) {
  EXPECT_EQ(pairs("target IN (?, 'none')", {"2.0"}), "");
  EXPECT_EQ(pairs("target = ? OR source NOT IN ('1.0', -4)", {"2.0"}), "1|2 1|3");
  db_.run("INSERT INTO g VALUES ('1.0', 'x', 1, ''), ('1.5', 'y', 1, ''), ('1-a', 'z', 1, '')");
  EXPECT_EQ(pairs("source IN ('1.0', 'none')"), "1.0|x");
  EXPECT_EQ(pairs("source = ?", {1.0}), "1|2 1|3");
  EXPECT_EQ(pairs("source = 1.5"), "1.5|y");
  EXPECT_EQ(db_.run("SELECT DISTINCT source FROM g ORDER BY 1"), "-4 1 1-a 1.0 1.5");
  EXPECT_EQ(db_.run("SELECT count(*) FROM g a JOIN g b USING (source) WHERE a.target = 'x'"), "1");
}

TEST_F(SqlDoubleIds, AreRefusedWhereNothingShowsWhichNameIsMeant) {
  db_.run("CREATE TABLE t(name TEXT); INSERT INTO t VALUES ('2.0')");
  db_.run("INSERT INTO g VALUES ('1.0', 'x', 1, '')");
  const std::string before = db_.run(kAllEdges);
  for (const std::string where :
       {"source NOT IN (1.0, 'none')", "source IN (1.0, 'none')", "target NOT IN t", "target IN t",
        "target NOT IN (5 - 3.0)", "source NOT IN (1234567890123456.0, 1)",
        "source = 9007199254740992.0"}) {
    EXPECT_TRUE(fails(db_.attempt("DELETE FROM g WHERE " + where), "bad_request", "double"))
        << where;
    EXPECT_TRUE(fails(pairs(where), "bad_request", "double")) << where;
  }
  EXPECT_TRUE(fails(db_.attempt("SELECT target FROM biwalk_top('g', 1) WHERE target NOT IN t"),
                    "bad_request", "double"));
  EXPECT_EQ(db_.run(kAllEdges), before);
  EXPECT_EQ(pairs("target COLLATE BINARY IN t"), "");
  EXPECT_EQ(pairs("source COLLATE BINARY IN ('1.0', 'none') AND weight = 1.0"), "1.0|x");
}

TEST_F(SqlDoubleIds, AreRefusedWhereAnotherCollationWouldCompareThem) {
  for (const std::string rest : {
           "DELETE FROM g WHERE NOT EXISTS (SELECT 1 FROM k WHERE s = source AND t = target)",
           "DELETE FROM g WHERE NOT EXISTS (SELECT 1 FROM k WHERE (s, t) = (source, target))",
           "SELECT count(*) FROM g LEFT JOIN k ON s = source WHERE s IS NULL",
           "SELECT count(*) FROM k JOIN biwalk_top('g', 1) ON t = target",
           "SELECT count(*) FROM k WHERE (s, t) NOT IN (SELECT source, target FROM g)",
           "SELECT count(*) FROM g WHERE target = ?2 COLLATE NOCASE",
       }) {
    const std::string sql = "WITH k(s, t) AS (VALUES (?1, ?2), (?2, ?1)) " + rest;
    EXPECT_FALSE(outcome_with<int64_t>(sql).starts_with("error")) << sql;
    EXPECT_TRUE(fails(outcome_with<double>(sql), "bad_request", "on the left")) << sql;
  }
  // Columns of tables are never turned into text, so these doubles can only be weights.
  db_.run("CREATE TABLE t(name TEXT); INSERT INTO t VALUES (2)");
  EXPECT_EQ(pairs("weight = 1.0 AND EXISTS (SELECT 1 FROM t WHERE name > source) AND weight < 2.0 "
                  "AND (SELECT name IN (SELECT target FROM g) FROM t)"),
            "-4|2 1|2 1|3");
}

TEST_F(SqlDoubleIds, AreThoseOfEachStatementWhileAnotherStaysOpen) {
  sqlite3_stmt* scan = nullptr;
  ASSERT_EQ(sqlite3_prepare_v2(db_.handle(), "SELECT 1 FROM g", -1, &scan, nullptr), SQLITE_OK);
  EXPECT_EQ(sqlite3_step(scan), SQLITE_ROW);
  EXPECT_EQ(pairs("target NOT IN (?, 9)", {2.0}), "1|3");
  EXPECT_EQ(pairs("target NOT IN (?, 9)", {"2.0"}), "-4|2 1|2 1|3");
  sqlite3_finalize(scan);
}

TEST_F(SqlDoubleIds, SortConcurrentlyBesideNamesThatLookLikeThem) {
  const std::string rows = " FROM g, n ORDER BY source, i LIMIT -1";
  db_.run("INSERT INTO g VALUES ('1.0', 'x', 1, ''); PRAGMA threads = 2; PRAGMA cache_size = 10");
  // Enough to fill the sorter's memory several times.
  EXPECT_EQ(db_.run(with_numbers(3000) +
                    "SELECT source, count(pad) FROM (SELECT source, zeroblob(400) AS pad" + rows +
                    ") GROUP BY source"),
            "-4|3000 1|6000 1.0|3000");
}

}  // namespace
}  // namespace biwalk::tests
