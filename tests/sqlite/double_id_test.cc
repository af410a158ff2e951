#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

class SqlDoubleIds : public SqlTest {
 protected:
  SqlDoubleIds() { db_.run("INSERT INTO g VALUES (1, 2, 1, 7), (1, 3, 1, 8), (-4, 2, 1, 7)"); }

  std::string pairs(const std::string& where, const std::vector<Value>& values = {}) const {
    return db_.attempt("SELECT source, target FROM g WHERE " + where + " ORDER BY 1, 2", values);
  }
};

TEST_F(SqlDoubleIds, MatchInEveryFormThatSqliteHandsOver) {
  EXPECT_EQ(pairs("source IN (?, ?)", {1.0, -4.0}), "-4|2 1|2 1|3");
  EXPECT_EQ(pairs("source = ? OR ? = g.source", {1.0, -4.0}), "-4|2 1|2 1|3");
  EXPECT_EQ(pairs("source = ? OR target = ?", {-4.0, 3.0}), "-4|2 1|3");
  EXPECT_EQ(pairs(R"("Source" /* ' */ in (1.00, 1, '1', 1e0))"), "1|2 1|3");
  EXPECT_EQ(pairs("type IN (VALUES (?), (?))", {8.0, 9.0}), "1|3");
  EXPECT_EQ(pairs("source = ? AND target <> ?", {1.0, 2.0}), "1|3");
  EXPECT_EQ(pairs("type IS NOT ?", {7.0}), "1|3");
  EXPECT_EQ(pairs("(source, target) = (?, ?)", {1.0, 3.0}), "1|3");
  EXPECT_EQ(pairs("target IN (?, ?) AND target IN (?, 9)", {2.0, 3.0, 3.0}), "1|3");
  db_.run("DELETE FROM g WHERE source = ? AND target <> ?", {1.0, 2.0});
  EXPECT_EQ(pairs("1"), "-4|2 1|2");
}

TEST_F(SqlDoubleIds, AreRefusedWhereSqliteWouldCompareThemAsText) {
  for (const std::string where :
       {"target NOT IN (?, 9)", "source = 1 AND target NOT IN (?)", "NOT target = ?",
        "NOT (g.target IN (?))", "target >= ?", "? > target", "target BETWEEN ? AND 3",
        "target <> ? OR weight > 5", "target = ? OR weight > 5"}) {
    EXPECT_TRUE(fails(db_.attempt("DELETE FROM g WHERE " + where, {2.0}), "bad_request", "2.0"))
        << where;
  }
  EXPECT_TRUE(fails(pairs("source = ? AND target NOT IN (?)", {"1", 2.0}), "bad_request", "2.0"));
  EXPECT_TRUE(fails(pairs("source IN (?, 1)", {1234567890123456.0}), "bad_request", "double"));
  EXPECT_EQ(pairs("1"), "-4|2 1|2 1|3");
}

TEST_F(SqlDoubleIds, AreNotConfusedWithTextOrWithOtherNumbers) {
  db_.run("INSERT INTO g VALUES ('1.0', 'x', 1, ''), ('1.5', 'y', 1, '')");
  EXPECT_EQ(pairs("source IN ('1.0', 'none') AND weight = 1.0"), "1.0|x");
  EXPECT_EQ(pairs("source IN (1.0, 'none')"), "1|2 1|3");
  EXPECT_EQ(pairs("source = 1.5"), "1.5|y");
  EXPECT_TRUE(fails(pairs("source <> 1.0"), "bad_request", "1.0"));
  EXPECT_EQ(pairs("weight < 2.0 AND target NOT IN ('2.0', 3, 'x', 'y') -- target < 2.0\n"),
            "-4|2 1|2");
  db_.run("UPDATE g SET weight = ? WHERE source = ? AND source <= target", {2.0, 1.0});
  EXPECT_EQ(pairs("weight = 2"), "1|2 1|3");
}

}  // namespace
}  // namespace biwalk::tests
