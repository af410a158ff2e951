// Requests that succeed, on graphs small enough to work out with a pencil.
#include <cmath>
#include <nlohmann/json.hpp>
#include <random>
#include <set>

#include "plugin/protocol/json_writer.h"
#include "plugin/protocol/ops.h"

#include "tests/protocol/shop.h"

namespace biwalk::tests {
namespace {

using nlohmann::json;

class Replies : public Shop {
 protected:
  json call(const json& request, const protocol::Context& context = {}) {
    const protocol::Reply reply = protocol::handle(store_, request.dump(), context);
    EXPECT_EQ(reply.error, std::nullopt) << request << "\n" << reply.json;
    EXPECT_EQ(reply.json.find('\n'), std::string::npos);
    return json::parse(reply.json);
  }

  json ask(const std::string& op, const std::string& fields) {
    return call(json::parse('{' + fields + '}'), {.op = op});
  }

  double exact(const std::string& fields) {
    return ask("score", R"("method": "exact", )" + fields).at("results").at(0).at("value");
  }

  // Follows `next` to the end, and gathers `field` of every page.
  json all_pages(json request, const char* field) {
    json items = json::array();
    request["after"] = nullptr;
    do {
      const json page = call(request);
      EXPECT_FALSE(page.at(field).empty());
      EXPECT_LE(page.at(field).size(), request.at("limit"));
      for (const json& item : page.at(field)) items.push_back(item);
      request["after"] = page.at("next");
    } while (!request["after"].is_null());
    return items;
  }

  void add_edge(const json& source, const json& target, double weight = 1) {
    const json edit = {{"do", "add"}, {"source", source}, {"target", target}, {"weight", weight}};
    call({{"op", "update"}, {"edits", json::array({edit})}});
  }
};

constexpr double kExact = 1e-9;

json column(const json& rows, const char* field) {
  json values = json::array();
  for (const json& row : rows) values.push_back(row.at(field));
  return values;
}

void expect_values(const json& estimates, const std::vector<double>& truths) {
  ASSERT_EQ(estimates.size(), truths.size()) << estimates;
  for (size_t index = 0; index < truths.size(); ++index) {
    EXPECT_NEAR(estimates[index].at("value"), truths[index], kExact) << estimates;
    EXPECT_LE(estimates[index].at("lower"), truths[index] + 1e-15);
    EXPECT_GE(estimates[index].at("upper"), truths[index] - 1e-15);
  }
}

TEST_F(Replies, DegreePowerGivesARankingsNumberToAScoreAndItsParts) {
  for (const std::string edges : {R"("direction": "both")", R"("path": ["bought", "^bought"])"}) {
    const std::string fields = R"("source": "ann", "degree_power": 0.7, )" + edges;
    const json ranking = ask("top", fields + R"(, "exclude": "self", "method": "exact")");
    ASSERT_EQ(ranking.at("results").size(), 6U);
    for (const json& result : ranking["results"]) {
      const std::string pair = fields + R"(, "target": )" + result.at("target").dump();
      EXPECT_NEAR(exact(pair), result.at("value").get<double>(), 1e-9) << pair;
      const json parts = ask("explain", pair + R"(, "by": "first_step", "method": "exact")");
      double sum = 0;
      for (const json& part : parts.at("parts")) sum += part.at("value").get<double>();
      EXPECT_NEAR(sum, result["value"].get<double>(), 1e-9) << pair;
    }
  }
  const char* hit = R"({"op": "score", "source": "ann", "target": "tea", "measure": "hit",
                        "steps": 2, "degree_power": 1})";
  EXPECT_EQ(protocol::handle(store_, hit, {}).error, ErrorCode::kBadRequest);
}

TEST_F(Replies, AUniformSourceCanSkipDeadEnds) {
  const std::string honey = R"("target": "honey", "path": ["bought", "^bought"], )";
  const std::string buyers = R"("source": {"ann": 1, "bob": 1, "cat": 1})";
  EXPECT_NEAR(exact(honey + R"("skip_dead_ends": true)"), exact(honey + buyers), 1e-12);
  const std::string one_step = R"("measure": "transition", "steps": 1, "skip_dead_ends": )";
  EXPECT_NEAR(exact(honey + one_step + "true"), 0.75 / 3, 1e-12);
  EXPECT_NEAR(exact(honey + one_step + "false"), 0.75 / 7, 1e-12);
  const std::string both = R"({"op": "score", "skip_dead_ends": true, )" + honey + buyers + "}";
  EXPECT_EQ(protocol::handle(store_, both, {}).error, ErrorCode::kBadRequest);
}

TEST_F(Replies, AnExplanationHasPartsInPlaceOfPaths) {
  const std::string pair = R"("source": "ann", "measure": "transition", "steps": 3,
                              "path": ["bought", "^bought"], "target": )";
  const json reply = ask("explain", pair + R"("honey", "by": "first_step")");
  EXPECT_FALSE(reply.contains("paths"));
  ASSERT_EQ(reply.at("parts").size(), 1U);
  EXPECT_EQ(reply["parts"][0].at("node"), "tea");
  EXPECT_NEAR(reply["parts"][0].at("value").get<double>(), 0.1875, 1e-12);
  EXPECT_EQ(ask("explain", pair + R"("bob", "by": "source")").at("parts"), json::array());
  EXPECT_EQ(ask("explain", pair + R"("bob")").at("paths"), json::array());
}

TEST_F(Replies, ResultsComeSourceBySourceAndSetsHaveNoName) {
  const json reply = ask("score", R"("measure": "transition", "steps": 1, "method": "exact",
      "sources": ["bob", {"ann": 3, "bob": 1, "cat": 0}], "targets": ["tea", {"honey": 2, "cups": 1}])");
  expect_values(reply["results"], {0.25, 1.5, 0.25, 0.75 * 0.25 + 0.25 * 1.5});
  EXPECT_EQ(column(reply["results"], "source"), R"(["bob", "bob", null, null])"_json);
  EXPECT_EQ(column(reply["results"], "target"), R"(["tea", null, "tea", null])"_json);
  EXPECT_EQ(column(reply["results"], "converged"), R"([true, true, true, true])"_json);
  EXPECT_EQ(reply["version"], store_.snapshot().summary().version);
  EXPECT_EQ(reply["method"], "exact");
  EXPECT_EQ(reply["converged"], true);
  for (const char* stat : {"pushes", "walks", "steps", "work", "store_reads", "ms"}) {
    EXPECT_TRUE(reply["stats"].at(stat).is_number());
  }
}

TEST_F(Replies, EachMeasureGetsItsParameters) {
  const std::string pair = R"("source": "bob", "target": "honey", )";
  EXPECT_NEAR(exact(pair + R"("damping": 0.5)"), 0.25, kExact);
  EXPECT_NEAR(exact(pair + R"("damping": 0.5, "dead_ends": "stop")"), 0.1875, kExact);
  EXPECT_NEAR(exact(pair + R"("damping": 0.5, "dead_ends": "stay")"), 0.375, kExact);
  EXPECT_NEAR(exact(pair + R"("damping": 0)"), 0, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "heat", "time": 2)"), 1.5 * std::exp(-2), kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "heat", "time": 0)"), 0, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "diffusion", "weights": [9, 4])"), 3, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "diffusion", "weights": [0, 0])"), 0, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "hit", "steps": 1e1)"), 0.75, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "hit", "steps": 0)"), 0, kExact);
  EXPECT_NEAR(exact(pair + R"("measure": "hitting_time", "steps": 5)"), 2, kExact);
  const std::string one_step = R"("target": "honey", "measure": "transition", "steps": 1)";
  EXPECT_NEAR(exact(one_step), 0.75 / 7, kExact);
  EXPECT_NEAR(exact(one_step + R"(, "source": {"bob": 1e-320})"), 0.75, kExact);
}

TEST_F(Replies, SomeMeasuresAddToTheirResults) {
  const json by_step = ask("score", R"("source": "ann", "target": "tea", "measure": "hit",
      "steps": 3, "by_step": true, "method": "exact")");
  expect_values(by_step["results"][0]["by_step"], {0, 0.25, 0.125, 0});

  const json mixed = ask("score", R"("source": "ann", "target": "bob", "types": ["knows"],
      "direction": "both", "measure": "stationary", "steps": 4, "method": "exact")")["results"][0];
  expect_values({mixed, mixed.at("halfway")}, {0.5, 0.5});
  EXPECT_NEAR(mixed.at("at_most"), 0.5, 1e-6);
}

TEST_F(Replies, TypesDirectionAndPathChooseTheEdges) {
  const auto step = [&](const std::string& fields) {
    return exact(R"("measure": "transition", )" + fields);
  };
  const std::string to_tea = R"("steps": 1, "source": "ann", "target": "tea")";
  const std::string to_ann = R"("steps": 1, "source": "bob", "target": "ann", )";
  const std::string to_honey = R"("steps": 3, "source": "ann", "target": "honey", )";
  EXPECT_NEAR(step(to_tea), 0.25, kExact);
  EXPECT_NEAR(step(to_tea + R"(, "types": ["bought", "bought"])"), 0.5, kExact);
  EXPECT_NEAR(step(to_ann + R"("direction": "in")"), 1, kExact);
  EXPECT_NEAR(step(to_ann + R"("direction": "both")"), 1.0 / 3, kExact);
  EXPECT_NEAR(step(to_honey + R"("path": ["bought", "^bought"])"), 0.1875, kExact);
  EXPECT_NEAR(step(to_honey + R"("path": [{"type": "bought", "direction": "both"}])"), 0.1875,
              kExact);
}

TEST_F(Replies, TopRanksEitherSide) {
  const std::string walk =
      R"("measure": "transition", "steps": 3, "path": ["bought", "^bought"], "method": "exact", )";
  const json items = ask("top", walk + R"("source": "ann", "exclude": "neighbors")")["results"];
  EXPECT_EQ(column(items, "target"), R"(["honey", "jam"])"_json);
  EXPECT_EQ(column(items, "source"), R"(["ann", "ann"])"_json);
  expect_values(items, {0.1875, 0.125});

  const json buyers = ask("top", walk + R"("target": "honey", "k": 2)")["results"];
  EXPECT_EQ(column(buyers, "source"), R"(["bob", "ann"])"_json);
  EXPECT_EQ(column(buyers, "target"), R"(["honey", "honey"])"_json);
  expect_values(buyers, {0.875 * 0.75, 0.1875});

  const json global = ask("top", R"("k": 1, "method": "exact")")["results"];
  EXPECT_EQ(column(global, "source"), R"([null])"_json);
  EXPECT_EQ(column(global, "target"), R"(["honey"])"_json);
}

TEST_F(Replies, APrefixNarrowsTopWhetherFewOrManyNamesMatch) {
  std::vector<Edit> edits = {{.source = "hub", .target = "other", .weight = 5000}};
  for (int number = 100; number < 500; ++number) {
    edits.push_back(
        {.source = "hub", .target = "item" + std::to_string(number), .weight = 1.0 * number});
  }
  store_.write(edits);
  const auto best = [&](const std::string& prefix) {
    const json reply =
        call({{"op", "top"}, {"source", "hub"}, {"k", 2}, {"prefix", prefix}, {"method", "exact"}});
    return column(reply["results"], "target");
  };
  EXPECT_EQ(best("item"), R"(["item499", "item498"])"_json);
  EXPECT_EQ(best("item1"), R"(["item199", "item198"])"_json);
  EXPECT_EQ(best("other"), R"(["other"])"_json);
  EXPECT_EQ(best("none"), json::array());
}

TEST_F(Replies, ExplainListsWalksWithTheirShares) {
  const json reply = ask("explain", R"("source": "ann", "target": "tea", "damping": 0.5,
      "dead_ends": "stop", "method": "exact")");
  expect_values(reply["results"], {0.0625 + 0.015625});
  expect_values(reply["paths"], {0.0625, 0.015625});
  EXPECT_EQ(column(reply["paths"], "nodes"), R"([["ann", "tea"], ["ann", "bob", "tea"]])"_json);
  EXPECT_EQ(reply.at("complete"), true);
}

// One lazy step on a cycle of three gives (1/2, 1/2, 0) against thirds.
TEST_F(Replies, ConductanceSaysWhenItUsedOneComponent) {
  add_edge("x", "y");
  add_edge("y", "z");
  add_edge("z", "x");
  const json reply = ask("conductance", R"("steps": 1, "nodes": ["y"], "method": "exact")");
  EXPECT_EQ(reply.at("component"), R"({"kind": "largest_strongly_connected", "nodes": 3})"_json);
  expect_values(reply["results"], {0.5});
  EXPECT_EQ(reply["results"][0].at("node"), "y");
  EXPECT_EQ(reply["results"][0].at("weak"), true);
  EXPECT_EQ(reply["results"][0].at("conductance_at_most"), 1);

  const json sampled = ask("conductance", R"("steps": 1, "sample": 4, "direction": "both")");
  EXPECT_FALSE(sampled.contains("component"));
  EXPECT_EQ(sampled["results"].size(), 4U);
}

TEST_F(Replies, ValuesFollowTheSeedAndNotTheOrderOfASet) {
  const auto walked = [&](const std::string& fields) {
    const std::string request = R"({"op": "score", "target": "tea", "method": "walks", )" + fields;
    return json::parse(protocol::handle(store_, request + '}').json).at("results");
  };
  const json first = walked(R"("source": {"ann": 1, "bob": 2})");
  EXPECT_EQ(walked(R"("source": {"bob": 2, "ann": 1})"), first);
  EXPECT_NE(walked(R"("source": {"ann": 1, "bob": 2}, "seed": 18446744073709551615)"), first);
}

TEST_F(Replies, WorkAndTheFrontEndsCeilingEndAQuery) {
  json request = R"({"op": "score", "source": "ann", "target": "tea", "method": "walks",
                     "epsilon": 1e-7, "delta": 1e-12, "timeout_ms": 1e300})"_json;
  EXPECT_EQ(protocol::handle(store_, request.dump(), {.max_timeout_ms = 1}).error,
            ErrorCode::kTimeout);
  request["timeout_ms"] = 1;
  EXPECT_EQ(call(request, {.max_timeout_ms = 1})["converged"], false);
  request.erase("timeout_ms");
  request["max_work"] = 1000;
  const json reply = call(request);
  EXPECT_EQ(reply["converged"], false);
  EXPECT_EQ(reply["results"][0]["converged"], false);
}

TEST_F(Replies, AShortRankingSaysWhy) {
  const json reply = call(R"({"op": "top", "sources": ["nobody", "ann", "ann"], "k": 1000,
                              "unknown": "ignore"})"_json);
  EXPECT_EQ(reply["short"],
            R"([{"query": 0, "reason": "no_more"}, {"query": 1, "reason": "no_more"},
                                {"query": 2, "reason": "no_more"}])"_json);
  EXPECT_FALSE(call(R"({"op": "top", "source": "ann", "k": 1})"_json).contains("short"));
}

TEST_F(Replies, TheTablesDefaultsAreTheRealOnes) {
  const json bases = R"([
    {"op": "score", "source": "ann", "target": "tea", "method": "walks"},
    {"op": "score", "source": "ann", "target": "tea", "measure": "heat"},
    {"op": "top", "source": "n0", "direction": "both"},
    {"op": "explain", "source": "n0", "target": "n1", "direction": "both"},
    {"op": "conductance", "steps": 3, "direction": "both"},
    {"op": "neighbors", "node": "n0"}, {"op": "nodes"}])"_json;
  std::vector<Edit> star;
  for (int leaf = 1; leaf <= 1001; ++leaf) {
    star.push_back({.source = "n0", .target = 'n' + std::to_string(leaf)});
  }
  store_.write(star);
  for (const json& base : bases) {
    json spelled_out = base;
    const protocol::Op* op = protocol::find_op(base["op"].get<std::string>());
    for (const protocol::Schema& field : protocol::schema_of(op->fields).members) {
      const bool of_another_measure = field.key == (base.contains("measure") ? "damping" : "time");
      if (field.default_json.empty() || of_another_measure) continue;
      spelled_out.emplace(field.key, json::parse(field.default_json));
    }
    json plain = call(base);
    json full = call(spelled_out);
    plain.erase("stats");
    full.erase("stats");
    EXPECT_EQ(plain, full) << base;
  }
}

TEST_F(Replies, AnUpdateAppliesEachKindOfEdit) {
  const uint64_t before = ask("info", "")["version"];
  const json reply = ask("update", R"("if_version": )" + std::to_string(before) + R"(, "edits": [
      {"do": "add", "source": "ann", "target": "tea", "type": "bought", "weight": 0.5},
      {"do": "set", "source": "ann", "target": "bob", "type": "knows"},
      {"do": "remove", "source": "ann", "target": "cups", "type": "bought"},
      {"do": "remove", "source": "ann", "target": "tea"},
      {"do": "add_node", "node": "dan"},
      {"do": "remove_node", "node": "jam"}])");
  EXPECT_EQ(reply, json({{"version", before + 1}, {"nodes", 7}, {"edges", 5}, {"not_found", 1}}));
  EXPECT_EQ(ask("neighbors", R"("node": "ann")")["edges"], R"([
      {"source": "ann", "target": "tea", "weight": 1.5, "type": "bought"},
      {"source": "ann", "target": "bob", "weight": 1, "type": "knows"}])"_json);

  const json info = ask("info", "");
  EXPECT_EQ(info["types"], R"(["bought", "knows"])"_json);
  EXPECT_EQ(info["edges_by_type"], R"({"bought": 4, "knows": 1})"_json);
  EXPECT_EQ(info["directed"], true);
  EXPECT_EQ(info["nodes"], 7);
  EXPECT_EQ(info["format"], store_.snapshot().summary().format);
  EXPECT_EQ(info["cache"]["budget_bytes"], 1024 << 20);
}

TEST_F(Replies, AnIntegerIsItsDigits) {
  ASSERT_FALSE(protocol::handle(store_, R"({"op": "update", "edits": [
      {"do": "add", "source": 42, "target": "007", "type": 3},
      {"do": "add", "source": "42", "target": 123456789012345678901234567890, "type": 3},
      {"do": "add", "source": 42, "target": -7, "type": "3"}]})")
                   .error);
  const json edges = ask("neighbors", R"("node": 42, "types": [3])")["edges"];
  const std::set<std::string> targets = column(edges, "target");
  EXPECT_EQ(targets, (std::set<std::string>{"007", "123456789012345678901234567890", "-7"}));
}

TEST_F(Replies, OddNamesAndWeightsSurviveAndPagesMissNothing) {
  std::set<std::string> names = {"\"",
                                 "\\",
                                 ",",
                                 "a,",
                                 "\n",
                                 "\x7f",
                                 "é",
                                 "😀",
                                 "}",
                                 " ",
                                 std::string("\0z", 2),
                                 std::string(4096, '~')};
  for (const std::string& name : names) add_edge("hub", name, 0.1 + 0.2);
  const json edges = all_pages({{"op", "neighbors"}, {"node", "hub"}, {"limit", 4}}, "edges");
  EXPECT_EQ(edges.size(), names.size());
  EXPECT_EQ(column(edges, "target").get<std::set<std::string>>(), names);
  EXPECT_EQ(edges[0]["weight"], 0.1 + 0.2);

  names.insert({"hub", "ann", "bob", "cat", "tea", "cups", "honey", "jam"});
  for (const int limit : {1, 3, 20}) {
    EXPECT_EQ(all_pages({{"op", "nodes"}, {"limit", limit}}, "nodes"), json(names));
  }
  EXPECT_EQ(all_pages({{"op", "nodes"}, {"prefix", "c"}, {"limit", 1}}, "nodes"),
            R"(["cat", "cups"])"_json);
}

TEST_F(Replies, NeighborsKeepTheirDirectionAndALoopComesOnce) {
  add_edge("bob", "bob");
  const json edges = all_pages(
      {{"op", "neighbors"}, {"node", "bob"}, {"direction", "both"}, {"limit", 1}}, "edges");
  std::multiset<std::string> arrows;
  for (const json& edge : edges) {
    arrows.insert(edge["source"].get<std::string>() + '>' + edge["target"].get<std::string>());
  }
  EXPECT_EQ(arrows, (std::multiset<std::string>{"ann>bob", "bob>bob", "bob>honey", "bob>tea"}));

  const json of_ann = ask("neighbors", R"("node": "ann", "limit": 1)")["next"];
  const json misplaced = {{"op", "neighbors"}, {"node", "bob"}, {"after", of_ann}};
  EXPECT_EQ(protocol::handle(store_, misplaced.dump()).error, ErrorCode::kBadRequest);
}

TEST_F(Replies, EdgesComeOnceAcrossPages) {
  using Rows = std::multiset<std::tuple<std::string, std::string, std::string, double>>;
  for (const bool directed : {true, false}) {
    store_ = storage::Store::create(folder_ / (directed ? "directed" : "undirected"), directed);
    // The hub has more edges than are read at a time, and the removed node leaves a free id.
    std::vector<Edit> edits = {{Edit::Action::kAdd, "gone", "hub"},
                               {Edit::Action::kAdd, "hub", "hub", 2, "x"},
                               {Edit::Action::kAdd, "n4999", "hub", 3, "x"}};
    Rows all = {{"hub", "hub", "x", 2},
                {directed ? "n4999" : "hub", directed ? "hub" : "n4999", "x", 3}};
    const Rows typed = all;
    for (int leaf = 0; leaf < 5000; ++leaf) {
      edits.push_back({Edit::Action::kAdd, "hub", "n" + std::to_string(leaf)});
      all.emplace("hub", edits.back().target, "", 1);
    }
    edits.push_back({Edit::Action::kRemoveNode, "gone"});
    store_.write(edits);
    const auto listed = [&](json request) {
      request["op"] = "edges";
      Rows rows;
      for (const json& edge : all_pages(request, "edges")) {
        std::string source = edge["source"];
        std::string target = edge["target"];
        if (!directed && target < source) std::swap(source, target);
        rows.emplace(source, target, edge["type"].get<std::string>(), edge["weight"].get<double>());
      }
      return rows;
    };
    EXPECT_EQ(listed({{"limit", 700}}), all);
    EXPECT_EQ(listed({{"limit", 1}, {"types", {"x"}}}), typed);
    Rows among = typed;
    among.emplace("hub", "n4999", "", 1);
    EXPECT_EQ(listed({{"limit", 1}, {"among", {"n4999", "hub", "nobody", "hub"}}}), among);
    EXPECT_EQ(ask("edges", R"("among": ["nobody"])")["edges"], json::array());
  }
}

TEST_F(Replies, AnEmptyStoreHasEmptyAnswers) {
  store_ = storage::Store::create(folder_ / "empty", false);
  EXPECT_EQ(ask("top", "")["results"], json::array());
  EXPECT_EQ(ask("conductance", R"("steps": 1)")["results"], json::array());
  EXPECT_EQ(ask("nodes", "")["nodes"], json::array());
  EXPECT_EQ(ask("info", "")["edges_by_type"], json::object());
}

// Every string of four of these bytes, which stand on each side of each boundary of UTF-8.
TEST(JsonWriter, KeepsExactlyTheTextThatAnotherWriterTakesForUtf8) {
  const std::string bytes("\0\"\\\x7f\x80\x8f\x90\x9f\xa0\xbf\xc1\xc2\xe0\xed\xf0\xf4\xf5", 17);
  for (size_t number = 0; number < size_t{17} * 17 * 17 * 17; ++number) {
    std::string text;
    for (size_t rest = number; text.size() < 4; rest /= 17) text += bytes[rest % 17];
    const json theirs = json::parse(json(text).dump(-1, ' ', false, json::error_handler_t::ignore));
    ASSERT_EQ(json::parse(protocol::to_json(text)) == text, theirs == text) << number;
  }
}

}  // namespace
}  // namespace biwalk::tests
