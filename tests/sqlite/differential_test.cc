// Seeded random statements, run on the graph and on an ordinary table of the same name in another
// database. The two must agree in rows, in failures and in changes().
#include <cmath>
#include <random>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

constexpr const char* kOtherTables = R"(
  CREATE TABLE ids(i INTEGER, r REAL, t TEXT, c TEXT COLLATE NOCASE);
  INSERT INTO ids VALUES (2, 10, 'a', 'a'), (10, 2, '007', 'B'), (2, NULL, 2, '2');
  CREATE TABLE notes(id INTEGER PRIMARY KEY, total);
  INSERT INTO notes VALUES (77, 0);
  CREATE TABLE feed(name TEXT PRIMARY KEY) WITHOUT ROWID;
  CREATE TRIGGER fed BEFORE INSERT ON feed BEGIN
    INSERT INTO g VALUES (NEW.name, 'a', 1, '');
    INSERT INTO g SELECT 'a', NEW.name, 2, ''
      UNION ALL SELECT target, source, sum(weight) % 3 + 1, '' FROM twin WHERE source = 'a'
                GROUP BY target;
    DELETE FROM g WHERE source = NEW.name AND target IN (SELECT source FROM twin WHERE target = 2);
    UPDATE notes SET total = (SELECT total(weight) FROM twin);
    SELECT RAISE(ABORT, 'refused') WHERE NEW.name = 'b';
    SELECT RAISE(FAIL, 'stopped') WHERE NEW.name = 'A';
    SELECT RAISE(IGNORE);
  END;)";

constexpr const char* kPlainGraph = R"(
  CREATE TABLE g(
    source TEXT NOT NULL CHECK (typeof(source) <> 'blob' AND source <> ''),
    target TEXT NOT NULL CHECK (typeof(target) <> 'blob' AND target <> ''),
    weight REAL CHECK (weight BETWEEN 0 AND 1e300),
    type TEXT CHECK (typeof(type) <> 'blob'));
  -- Without triggers, SQLite 3.40 may run a subquery only after it has changed some rows.
  CREATE TRIGGER deleted BEFORE DELETE ON g BEGIN SELECT 1; END;
  CREATE TRIGGER updated BEFORE UPDATE ON g BEGIN SELECT 1; END;
  CREATE VIEW twin AS SELECT * FROM g;
  CREATE TABLE sums AS SELECT * FROM g;)";

// The manual's rules for rows: defaults, rows of one edge add up, and a weight of 0 is no edge.
constexpr const char* kAddUpRows = R"(
  INSERT INTO sums SELECT source, target, sum(coalesce(weight, 1)), coalesce(type, '') FROM g
    GROUP BY 1, 2, 4;
  DELETE FROM g; INSERT INTO g SELECT * FROM sums WHERE weight > 0; DELETE FROM sums;)";

struct RandomStatement {
  std::string sql;
  std::vector<Value> values;
  // The manual says that these conflict clauses change nothing, and that 2.0 is the id 2.
  std::string plain_sql;
  std::vector<Value> plain_values;
};

// Expands a grammar, in which a capital letter after % stands for one of its alternatives.
class StatementMaker {
 public:
  explicit StatementMaker(unsigned seed) : random_(seed) {}

  RandomStatement make(const std::string& pattern) {
    made_ = {};
    expand(pattern);
    // Beside another collation, a double that is also a name is refused.
    if (made_.sql.find("COLLATE") != std::string::npos) {
      for (Value& value : made_.values) {
        const auto* number = std::get_if<double>(&value);
        if (number && *number == std::trunc(*number)) value = static_cast<int64_t>(*number);
      }
    }
    return made_;
  }

  template <class Item>
  Item one_of(std::initializer_list<Item> items) {
    return items.begin()[random_() % items.size()];
  }

 private:
  void expand(std::string_view pattern) {
    for (size_t at = 0; at < pattern.size(); ++at) {
      if (pattern[at] == '%') {
        expand_symbol(pattern[++at]);
      } else {
        made_.sql += pattern[at];
        made_.plain_sql += pattern[at];
      }
    }
  }

  void expand_symbol(char symbol) {
    switch (symbol) {
      case 'E':
        return expand(one_of({
            "INSERT %K INTO g VALUES %R",
            "INSERT %K INTO g VALUES %R",
            "INSERT %K INTO g VALUES %R, %R, %R",
            "INSERT %K INTO g VALUES %R, %R, %R",
            "INSERT INTO g(target, source) VALUES (%N, %N), (%N, %N)",
            "INSERT %K INTO g %S UNION ALL %S",
            "INSERT INTO g SELECT t, i, (SELECT count(*) FROM %G WHERE source = t), 2 FROM ids",
            "UPDATE %K g SET %U WHERE %W",
            "UPDATE g SET %U WHERE %W",
            "DELETE FROM g WHERE %W",
            "INSERT INTO feed VALUES (%F), (%F)",
            "UPDATE OR IGNORE ids SET i = i",
        }));
      case 'Q':
        return expand(one_of({
            "SELECT * FROM %G WHERE %A ORDER BY 1, 2, 4",
            "SELECT * FROM %G WHERE %A OR %A ORDER BY 1, 2, 4",
            "SELECT * FROM %G WHERE %A AND %A ORDER BY 1, 2, 4",
            "SELECT * FROM %G WHERE source = %V AND target NOT IN (%V, %V) ORDER BY 1, 2, 4",
            "SELECT count(*) FROM g a JOIN %G b ON a.target = b.source WHERE a.target = %V",
            "SELECT g.*, %I FROM ids JOIN %G g ON %C = %I WHERE %A ORDER BY 1, 2, 4, 5",
            "SELECT count(*) FROM ids LEFT JOIN %G ON %I = %C AND %C <> %I",
            "SELECT count(*) FROM g a JOIN %G b ON a.target = b.source AND a.source <> b.target",
        }));
      case 'S':
        return expand("SELECT target, source, 1 + (weight > 2), type FROM %G WHERE %A");
      case 'R':
        return expand("(%N, %N, %H, %T)");
      case 'U':
        return expand(one_of({"weight = weight + 1", "weight = 0", "target = %N", "type = 'x'",
                              "source = target, target = source",
                              "weight = (SELECT count(*) FROM %G h WHERE h.source = g.target)"}));
      case 'W':
        return expand(
            one_of({"%A", "%A AND %A", "source = %V AND %A", "%A OR %A", "%L", "%L AND %A"}));
      case 'A':
        return expand(one_of({
            "%C = %V",
            "%V = %C",
            "%C IS %V",
            "%C <> %V",
            "%C IS NOT %V",
            "%C IN (%V, %V, %V)",
            "%C NOT IN (%V, %V)",
            "NOT %C = %V",
            "%C < %V",
            "%C <= %V",
            "%C > %V",
            "%C >= %V",
            "%C BETWEEN %V AND %V",

            "%C LIKE 'a'",
            "%C IN (SELECT %I FROM ids)",
            "%C NOT IN (SELECT %I FROM ids)",
            "(source, target) IN (SELECT t, i FROM ids)",
            "target IN (SELECT source FROM %G)",
            "weight > %H",
            "%C IS NULL",
            "source <= target",
        }));
      case 'L':  // under an OR, SQLite 3.40 loses a collation with an ordinary index too
        return expand(one_of({"%C = 'a' COLLATE NOCASE", "%C <> 'a' COLLATE NOCASE",
                              "%C COLLATE RTRIM IN ('a ', 'b ')"}));
      case 'C':
        return expand(one_of({"source", "target", "source", "target", "type"}));
      case 'G':
        return expand(one_of({"g", "twin"}));
      case 'I':
        return expand(one_of({"i", "r", "t", "c"}));
      case 'F':
        return expand(one_of({"'a'", "'A'", "'b'", "2", "10"}));
      case 'K':
        made_.sql += one_of({"", "OR ABORT", "OR FAIL", "OR ROLLBACK"});
        return;
      case 'N':
        return bind_id(random_() % 30 > 0 ? name() : one_of<Value>({nullptr, "", Blob{'a'}}));
      case 'V':
        return bind_id(random_() % 5 > 0 ? name() : one_of<Value>({nullptr, "", Blob{'a'}, 1.5}));
      case 'T':
        return bind_id(one_of<Value>({nullptr, "", "", "x", 2, 2.0}));
      default:
        return bind(random_() % 30 > 0 ? one_of<Value>({1, 2.0, 0.5, "3", " 1e0", 0, nullptr})
                                       : one_of<Value>({-1, "heavy", Blob{'1'}}));
    }
  }

  Value name() {
    return one_of<Value>({1, 2, 2.0, "2", 10, 10.0, "1.0", "1.5", "007", "a", "a", "A", "b"});
  }

  void bind(const Value& value) {
    expand("?");
    made_.values.push_back(value);
    made_.plain_values.push_back(value);
  }

  void bind_id(const Value& value) {
    bind(value);
    if (const auto* number = std::get_if<double>(&value); number && *number != 1.5) {
      made_.plain_values.back() = static_cast<int64_t>(*number);
    }
  }

  std::mt19937 random_;
  RandomStatement made_;
};

class SqlDifferential : public SqlTest, public testing::WithParamInterface<unsigned> {
 protected:
  SqlDifferential() {
    db_.run(std::string("CREATE VIRTUAL TABLE twin USING biwalk('store');") + kOtherTables);
    plain_.run(std::string(kPlainGraph) + kOtherTables);
    changes_ = sqlite3_changes(plain_.handle());
  }

  void compare(const std::string& pattern) {
    const RandomStatement statement = maker_.make(pattern);
    SCOPED_TRACE(statement.sql + ' ' + testing::PrintToString(statement.values));
    const bool edits = pattern == "%E";
    const std::string outcome = db_.attempt(statement.sql, statement.values);
    const std::string expected = plain_.attempt(statement.plain_sql, statement.plain_values);
    if (fails(expected, "", "constraint failed")) {
      EXPECT_TRUE(fails(outcome, "bad_request"));
    } else {
      EXPECT_EQ(outcome, expected);
    }
    if (edits) {
      changes_ = sqlite3_changes(plain_.handle());
      plain_.run(kAddUpRows);
    }
    EXPECT_EQ(sqlite3_changes(db_.handle()), changes_);
    EXPECT_EQ(sqlite3_last_insert_rowid(db_.handle()), 77);
    EXPECT_EQ(sqlite3_get_autocommit(db_.handle()), sqlite3_get_autocommit(plain_.handle()));
  }

  Database plain_{":memory:"};
  StatementMaker maker_{GetParam()};
  int changes_ = 0;
};

TEST_P(SqlDifferential, AgreesWithAnOrdinaryTable) {
  constexpr int kSteps = 1500;
  const char* everything = "SELECT * FROM g ORDER BY 1, 2, 4; SELECT total FROM notes";
  for (int step = 0; step < kSteps && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    const char* control =
        maker_.one_of({"BEGIN", "BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT a", "SAVEPOINT b",
                       "RELEASE a", "RELEASE b", "ROLLBACK TO a", "ROLLBACK TO b"});
    compare(maker_.one_of({"%E", "%E", "%E", "%E", "%Q", "%Q", control, control, everything}));
  }
  compare("COMMIT");
  EXPECT_EQ(Database(file_).run(everything), plain_.run(everything));
}

INSTANTIATE_TEST_SUITE_P(Seeds, SqlDifferential, testing::Range(1U, 5U));

}  // namespace
}  // namespace biwalk::tests
