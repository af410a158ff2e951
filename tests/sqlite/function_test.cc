#include <atomic>
#include <chrono>
#include <cmath>
#include <thread>

#include "tests/sqlite/fixture.h"

namespace biwalk::tests {
namespace {

// A cycle of three, whose PageRank has a closed form, and one separate edge.
class SqlFunctions : public SqlTest {
 protected:
  SqlFunctions() {
    db_.run(
        "INSERT INTO g(source, target) VALUES (1, 2), (2, 3), (3, 1), ('x', 'y');"
        "CREATE TABLE users(id INTEGER PRIMARY KEY, name);"
        "INSERT INTO users VALUES (1, 'one'), (2, 'two'), (3, 'three'), (4, 'new')");
  }

  static double cycle_rank(int distance) {
    return 0.15 * std::pow(0.85, distance) / (1 - std::pow(0.85, 3));
  }

  const std::string exact_ = R"('{"method": "exact"}')";
  const std::string one_step_ = R"('{"measure": "transition", "steps": 1, "method": "exact"}')";
};

TEST_F(SqlFunctions, AreTheOnesTestedHere) {
  EXPECT_EQ(
      db_.run("SELECT name FROM (SELECT name FROM pragma_function_list UNION SELECT name FROM "
              "pragma_module_list) WHERE name LIKE 'biwalk%' ORDER BY 1"),
      "biwalk biwalk_call biwalk_cluster biwalk_remove_node biwalk_score biwalk_scores "
      "biwalk_top biwalk_vector");
}

TEST_F(SqlFunctions, ScoreMatchesTheClosedForm) {
  EXPECT_NEAR(db_.number("SELECT biwalk_score('g', 1, '3')"), cycle_rank(2), 0.1 * cycle_rank(2));
  EXPECT_NEAR(db_.number("SELECT biwalk_score('G', 1, 2, " + exact_ + ")"), cycle_rank(1), 1e-9);
  EXPECT_NEAR(
      db_.number("SELECT biwalk_score('main.g', json_object('1', 3, '2', 1, 'new', 9), 2, " +
                 exact_ + ")"),
      0.75 * cycle_rank(1) + 0.25 * cycle_rank(0), 1e-9);
}

TEST_F(SqlFunctions, TopRanksForEachOfAnArrayAndKeepsItsColumns) {
  const std::string select = "SELECT query, source, target FROM biwalk_top('g', ";
  EXPECT_EQ(db_.run(select + "json_array(3, NULL, 'nobody', '', json_object('x', 1), 1), 1, " +
                    one_step_ + ")"),
            "0|3|1 4|NULL|y 5|1|2");
  EXPECT_EQ(db_.run(select + R"(NULL, 1, '{"targets": ["nobody", "y"], "exclude": "self"}'))"),
            "1|x|y");
  EXPECT_EQ(db_.run(select + "json_array())"), "");
  EXPECT_EQ(db_.run(select + "'x', 1, " + one_step_ + ")"), "NULL|x|y");
  EXPECT_TRUE(
      fails(db_.attempt(select + R"(json_array(1, 9), '{"unknown": "error"}'))"), "unknown_node"));
  db_.run("CREATE TABLE six(a, b, c, d, e, f); INSERT INTO six SELECT * FROM biwalk_top('g', 1)");
}

TEST_F(SqlFunctions, VectorMatchesTheClosedFormAndSeesItsTransaction) {
  EXPECT_EQ(db_.run("SELECT node, within <= 1e-6, converged FROM biwalk_vector('g', 2)"),
            "2|1|1 3|1|1 1|1|1");
  EXPECT_NEAR(db_.number("SELECT value FROM biwalk_vector('g', 1) WHERE node = '3'"), cycle_rank(2),
              1e-6);
  EXPECT_NEAR(db_.number("SELECT sum(value) FROM biwalk_vector('g')"), 1, 1e-6);
  EXPECT_EQ(db_.run(R"(SELECT node FROM biwalk_vector('g', NULL, '{"target": "y"}'))"), "y x");
  EXPECT_EQ(db_.run("SELECT * FROM biwalk_vector('g', NULL)"), "");
  EXPECT_EQ(db_.run("SELECT * FROM biwalk_vector('g', 'nobody')"), "");
  EXPECT_TRUE(fails(db_.attempt("SELECT * FROM biwalk_vector('g', json_array(1))"), "bad_request"));
  db_.run("BEGIN; INSERT INTO g(source, target) VALUES ('y', 'z')");
  EXPECT_EQ(db_.run("SELECT node FROM biwalk_vector('g', 'x')"), "x y z");
}

TEST_F(SqlFunctions, ClusterFindsTheSeparateEdge) {
  EXPECT_EQ(db_.run("SELECT * FROM biwalk_cluster('g', 'y')"), "x|0.0|0.0|2.0|1 y|0.0|0.0|2.0|1");
  EXPECT_EQ(db_.run("SELECT node, conductance FROM biwalk_cluster('g', 'y', 1)"), "y|1.0");
  EXPECT_EQ(db_.run(R"(SELECT node FROM biwalk_cluster('g', 'x', '{"measure": "heat"}'))"), "x y");
  EXPECT_EQ(db_.run("SELECT * FROM biwalk_cluster('g', 'nobody')"), "");
  EXPECT_TRUE(fails(db_.attempt("SELECT * FROM biwalk_cluster('g')"), "bad_request", "'source'"));
}

TEST_F(SqlFunctions, NullAndUnknownNodesGiveNothing) {
  for (const std::string node : {"NULL", "'nobody'", "''", "4", "hex(zeroblob(9000))", "'{}'",
                                 "'{odd'", "json_object('nobody', 1)"}) {
    EXPECT_EQ(db_.attempt("SELECT biwalk_score('g', " + node + ", 1)"), "NULL") << node;
    EXPECT_EQ(db_.attempt("SELECT biwalk_score('g', 1, " + node + ")"), "NULL") << node;
    EXPECT_EQ(db_.attempt("SELECT * FROM biwalk_scores('g', " + node + ", 1)"), "") << node;
    EXPECT_EQ(db_.attempt("SELECT * FROM biwalk_scores('g', 1, " + node + ")"), "") << node;
    EXPECT_EQ(db_.attempt("SELECT * FROM biwalk_top('g', " + node + ", 5)"), "") << node;
  }
  EXPECT_EQ(db_.run("SELECT * FROM biwalk_scores('g', 1, json_array())"), "");
  EXPECT_TRUE(fails(db_.attempt(R"(SELECT biwalk_call('g', '{"op": "top", "source": 4}'))"),
                    "unknown_node: no node", "4"));
}

TEST_F(SqlFunctions, ScoresComeSourceBySource) {
  EXPECT_EQ(db_.run("SELECT source, target, round(value), converged, lower <= value AND value <= "
                    "upper FROM biwalk_scores('g', "
                    R"('[2, "new", 1]', json_array(3, NULL, 4, json_object('2', 5)), )" +
                    one_step_ + ")"),
            "2|3|1.0|1|1 2|NULL|0.0|1|1 1|3|0.0|1|1 1|NULL|5.0|1|1");
}

TEST_F(SqlFunctions, ANameThatLooksLikeJsonStaysAName) {
  db_.run(R"(INSERT INTO g(source, target) VALUES ('{"1":1}', '[2]'))");
  EXPECT_EQ(db_.run(R"(SELECT source, target FROM biwalk_scores('g', '{"1":1}', '[2]'))"),
            R"({"1":1}|[2])");
  EXPECT_EQ(
      db_.run(R"(SELECT source, target FROM biwalk_scores('g', json('{"1":1}'), json('[2]')))"),
      "NULL|2");
  EXPECT_EQ(db_.run(R"(SELECT biwalk_score('g', json_quote('{"2":1}'), 1))"), "NULL");
}

TEST_F(SqlFunctions, TopRanksEitherWayAndGlobally) {
  EXPECT_EQ(db_.run("SELECT source, target FROM biwalk_top('g', 2, 2, " + exact_ + ")"), "2|2 2|3");
  EXPECT_NEAR(db_.number("SELECT min(value) FROM biwalk_top('g', 2, " + exact_ + ")"),
              cycle_rank(2), 1e-9);
  EXPECT_EQ(
      db_.run(
          R"(SELECT source, target FROM biwalk_top('g', NULL, 2, '{"target": 2, "method": "exact"}'))"),
      "2|2 1|2");
  EXPECT_EQ(db_.run("SELECT count(*), count(source) FROM biwalk_top('g')"), "5|0");
  EXPECT_EQ(db_.run("SELECT arg_k FROM biwalk_top('g') WHERE arg_k = 2"), "2 2");
}

TEST_F(SqlFunctions, JoinWithCorrelatedArguments) {
  const std::string top = "biwalk_top('g', u.id, 1, " + one_step_ + ") r";
  for (const std::string& tables : {"users u, " + top + ", users v", top + ", users v, users u"}) {
    EXPECT_EQ(
        db_.run("SELECT u.name, v.name FROM " + tables + " WHERE v.id = r.target ORDER BY u.id"),
        "one|two two|three three|one");
  }
  EXPECT_EQ(db_.run("SELECT r.target FROM users u LEFT JOIN " + top), "2 3 1 NULL");
  EXPECT_EQ(db_.run("SELECT (SELECT target FROM " + top + ") FROM users u"), "2 3 1 NULL");
  EXPECT_EQ(db_.run("SELECT round(biwalk_score('g', 1, id, " + one_step_ + ")) FROM users"),
            "0.0 1.0 0.0 NULL");
  EXPECT_EQ(
      db_.run("SELECT name FROM biwalk_scores('g', 1, (SELECT json_group_array(id) FROM users), " +
              exact_ + ") JOIN users ON id = target ORDER BY value"),
      "three two one");
}

TEST_F(SqlFunctions, CallGivesTheCommandsReply) {
  const std::string request = R"({"op": "neighbors", "node": 1, "direction": "both"})";
  EXPECT_EQ(db_.run("SELECT biwalk_call('g', '" + request + "')"), call_command(store_, request));
}

TEST_F(SqlFunctions, ErrorsBeginWithTheirCode) {
  for (const auto& [call, detail] : {
           std::pair{"biwalk_score('g', 1)", "biwalk_score(table"},
           {"biwalk_score('h', 1, 2)", "'h'"},
           {"biwalk_score('users', 1, 2)", "'users'"},
           {"biwalk_score(NULL, 1, 2)", "table"},
           {"biwalk_score('g', 1.5, 2)", "source"},
           {"biwalk_score('g', 1, json_array(2))", "biwalk_scores"},
           {"biwalk_score('g', 1, 2, 'heat')", "JSON"},
           {"biwalk_score('g', 1, 2, '[]')", "object"},
           {R"(biwalk_score('g', NULL, 2, '{"alpha": 0.5}'))", "damping"},
           {R"(biwalk_score('g', 1, 2, '{"damping": 2}'))", "damping"},
           {R"(biwalk_score('g', 1, 2, '{"targets": [3]}'))", "once"},
           {R"(biwalk_score('g', 1, 2, '{"op": "top"}'))", "biwalk_call"},
           {R"(biwalk_score('g', '{"1": -1}', 2))", "-1"},
           {"* FROM biwalk_scores", "table"},
           {"* FROM biwalk_scores('g', 1)", "target"},
           {"* FROM biwalk_top('g', 1, -1)", "k must"},
           {"biwalk_call('g')", "biwalk_call(table"},
           {"biwalk_call('g', NULL)", "NULL"},
           {"biwalk_call('g', '7')", "object"},
           {R"(biwalk_call('g', '{"op": "update", "edits": []}'))", "INSERT"},
       }) {
    EXPECT_TRUE(fails(db_.attempt(std::string("SELECT ") + call), "bad_request: ", detail)) << call;
  }
  EXPECT_TRUE(fails(db_.attempt("SELECT * FROM biwalk_top('g', 1, 1e30)"), "too_large: "));
}

TEST_F(SqlFunctions, ALimitGivesARoughScoreButNeverAMissingRanking) {
  const std::string limited = R"('{"epsilon": 1e-9, "method": "push", "max_work": 5}')";
  EXPECT_EQ(db_.run("SELECT biwalk_score('g', 1, 2, " + limited +
                    ") = value, converged FROM biwalk_scores('g', 1, 2, " + limited + ")"),
            "1|0");
  EXPECT_TRUE(
      fails(db_.attempt(R"(SELECT * FROM biwalk_top('g', '[1, 2, 3]', 2, '{"timeout_ms": 1e-6}'))"),
            "timeout: ", "timeout_ms"));
}

TEST_F(SqlFunctions, AnInterruptEndsALongQuery) {
  // The interrupt comes only once the statement has reached the query, which would take minutes.
  std::atomic<bool> started = false;
  sqlite3_create_function(
      db_.handle(), "start", 0, SQLITE_UTF8, &started,
      [](sqlite3_context* context, int, sqlite3_value**) {
        *static_cast<std::atomic<bool>*>(sqlite3_user_data(context)) = true;
        sqlite3_result_int(context, 2);
      },
      nullptr, nullptr);
  const std::string endless = R"('{"method": "walks", "epsilon": 1e-7, "delta": 1e-9}')";
  // The batch is cut short before its last rankings, which by itself would be a timeout.
  for (const std::string& query :
       {"biwalk_score('g', 1, start(), " + endless + ")",
        "* FROM biwalk_top('g', json_array(1, start(), 3), 2, " + endless + ")",
        "biwalk_call('g', json_set(" + endless +
            ", '$.op', 'top', '$.sources', json_array(1, start())))"}) {
    started = false;
    const std::jthread interrupter([&] {
      while (!started) std::this_thread::yield();
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      sqlite3_interrupt(db_.handle());
    });
    EXPECT_EQ(db_.attempt("SELECT " + query), "error: interrupted") << query;
  }
  EXPECT_EQ(db_.run("SELECT count(*) FROM g"), "4");
}

TEST_F(SqlFunctions, AStatementSeesOneVersionWhileTheStoreChanges) {
  // Another client adds an edge at node 1 between any two rows.
  const Database writer(":memory:");
  writer.run("CREATE VIRTUAL TABLE g USING biwalk('" + store_ + "')");
  sqlite3_create_function(
      db_.handle(), "disturb", 1, SQLITE_UTF8, writer.handle(),
      [](sqlite3_context* context, int, sqlite3_value**) {
        sqlite3_result_int(context,
                           1 + sqlite3_exec(static_cast<sqlite3*>(sqlite3_user_data(context)),
                                            "INSERT INTO g VALUES (1, hex(randomblob(8)), 1, '')",
                                            nullptr, nullptr, nullptr));
      },
      nullptr, nullptr);
  for (const std::string& reading :
       {"biwalk_score('g', disturb(id), 2, " + exact_ + ")",
        "(SELECT value FROM biwalk_scores('g', disturb(id), 2, " + exact_ + "))",
        std::string("(SELECT count(*) FROM g WHERE source = disturb(id))"),
        std::string(R"(biwalk_call('g', json_object('op', 'neighbors', 'node', disturb(id))))")}) {
    const std::string before = info("version");
    EXPECT_EQ(db_.run("SELECT count(DISTINCT " + reading + ") FROM users"), "1") << reading;
    EXPECT_GE(std::stoi(info("version")), std::stoi(before) + 4);
  }
}

TEST_F(SqlFunctions, LetTheConnectionCloseEvenAfterARefusedClose) {
  EXPECT_EQ(info("edges"), "4");
  sqlite3_stmt* unfinished = nullptr;
  sqlite3_prepare_v2(db_.handle(), "SELECT * FROM biwalk_top('g', 1)", -1, &unfinished, nullptr);
  ASSERT_EQ(sqlite3_step(unfinished), SQLITE_ROW);
  ASSERT_EQ(sqlite3_close(db_.handle()), SQLITE_BUSY);
  EXPECT_EQ(info("edges"), "4");
  sqlite3_finalize(unfinished);
  EXPECT_EQ(info("edges"), "4");
}

TEST_F(SqlFunctions, FollowATableThatAnotherConnectionReplaced) {
  EXPECT_EQ(info("edges"), "4");
  Database(file_).run("DROP TABLE g; CREATE VIRTUAL TABLE g USING biwalk('other')");
  EXPECT_EQ(info("edges"), "0");
  db_.run("CREATE VIRTUAL TABLE temp.g USING biwalk('store')");
  EXPECT_EQ(info("edges"), "4");
  db_.run("DROP TABLE temp.g; DROP TABLE g");
  EXPECT_TRUE(fails(db_.attempt("SELECT biwalk_score('g', 1, 2)"), "bad_request: no biwalk table"));
}

}  // namespace
}  // namespace biwalk::tests
