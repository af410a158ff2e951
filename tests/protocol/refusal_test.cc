// Requests that must be refused, each with its code and the words that help.
#include "plugin/protocol/refusal.h"

#include "plugin/protocol/ops.h"
#include "tests/protocol/shop.h"

namespace biwalk::tests {
namespace {

using enum ErrorCode;

struct Case {
  std::string text;
  std::string mention;
  ErrorCode code = kBadRequest;
};

std::string repeated(const std::string& text, size_t times) {
  std::string all;
  all.reserve(text.size() * times);
  for (size_t count = 0; count < times; ++count) all += text;
  return all;
}

std::string array_of(const std::string& item, size_t size) {
  return "[" + repeated(item + ",", size - 1) + item + "]";
}

class Refusal : public Shop {
 protected:
  // Each request is `before`, a case's text, and `after`.
  void expect_refused(const std::string& before, const std::vector<Case>& cases,
                      const std::string& after = "}") {
    const uint64_t version = store_.snapshot().summary().version;
    for (const Case& one : cases) {
      std::string request = before;
      const protocol::Reply reply = protocol::handle(store_, request.append(one.text) += after);
      SCOPED_TRACE(request.substr(0, 200) + "\n" + reply.json.substr(0, 500));
      EXPECT_EQ(reply.error, one.code);
      EXPECT_TRUE(
          reply.json.starts_with(R"({"error":{"code":")" + std::string(error_name(one.code))));
      EXPECT_NE(reply.json.find(one.mention), std::string::npos) << one.mention;
      EXPECT_LT(reply.json.size(), 1000U);
    }
    EXPECT_EQ(store_.snapshot().summary().version, version);
  }

  void expect_accepted(const std::string& request) {
    const protocol::Reply reply = protocol::handle(store_, request);
    EXPECT_EQ(reply.error, std::nullopt) << reply.json;
  }
};

TEST_F(Refusal, TextThatIsNoRequest) {
  expect_refused("",
                 {{"", "not valid JSON"},
                  {R"({"op": "info",})", "byte 15"},
                  {R"({"op": "info"} {})", "not valid JSON"},
                  {std::string(R"({"op": "info"})") + '\0' + "more", "NUL"},
                  {"{\"op\": \"nodes\", \"prefix\": \"\xff\"}", "UTF-8"},
                  {R"({"op": "nodes", "prefix": "\ud800"})", "surrogate"},
                  {R"({"op": "nodes", "limit": 1e999})", "overflow"},
                  {R"({"op": "nodes", "limit": 1, "l\u0069mit": 2})", "duplicate key 'limit'"},
                  {"[]", "object"},
                  {"{}", "needs 'op'"},
                  {R"({"op": 1})", "'op' takes a string"},
                  {R"({"op": "scor"})", "did you mean 'score'?"},
                  {R"({"op": "delete"})", "'neighbors', 'edges', 'nodes' or 'info'"},
                  {repeated("\n", 100'000) + "x", "byte 100001"},
                  {"[ \t 1 \n\n 23" + repeated(" ", 100'000) + "]", "byte 11:"},
                  {R"(["a  b\"  ",   )", "byte 16:"},
                  {repeated("x", 200'000), "byte 1:"}},
                 "");
  expect_accepted(repeated("\n", 100'000) + "{\"op\":\t\"nodes\", \"prefix\": \"\\\"\"\n}");
}

TEST_F(Refusal, FieldsOfAScore) {
  expect_refused(
      R"({"op": "score", "source": "ann", "target": "tea", )",
      {{R"("epsilom": 0.1)", "did you mean 'epsilon'?"},
       {R"("Damping": 0.1)", "did you mean 'damping'?"},
       {R"("alpha": 0.2)", "use damping"},
       {R"("k": 3)", "only to 'top' and 'explain'"},
       {R"("\u001b[2J\u009b": 1)", R"(\\x1b[2J\\x9b)"},
       {R"("sources": ["ann"])", "not both"},
       {R"("measure": "heta")", "did you mean 'heat'?"},
       {R"("damping": 1)", "'damping' must be"},
       {R"("damping": -0.1)", "'damping' must be"},
       {R"("damping": "0.5")", "not the string '0.5'"},
       {R"("damping": null)", "not null"},
       {R"("measure": "heat", "damping": 0.85)", "'damping' does not apply"},
       {R"("time": 5)", "set 'measure' to 'heat'"},
       {R"("steps": 5)", "'steps' does not apply"},
       {R"("weights": [1])", "'weights' does not apply"},
       {R"("measure": "heat", "time": -1)", "'time' must be"},
       {R"("measure": "heat", "time": 5001)", "'time'", kTooLarge},
       {R"("measure": "heat", "dead_ends": "restart")", "only for pagerank"},
       {R"("measure": "stationary")", "needs 'steps'"},
       {R"("measure": "hit", "steps": -1)", "whole number"},
       {R"("measure": "hit", "steps": 1.5)", "whole number"},
       {R"("measure": "hit", "steps": 10001)", "'steps'", kTooLarge},
       {R"("measure": "hit", "steps": 4294967297)", "'steps'", kTooLarge},
       {R"("measure": "hit", "steps": 1e30)", "'steps'", kTooLarge},
       {R"("measure": "diffusion")", "needs 'weights'"},
       {R"("measure": "diffusion", "weights": [1, -1])", "'weights' must be"},
       {R"("measure": "diffusion", "weights": [1e308, 1e308])", "scale them down"},
       {R"("measure": "diffusion", "weights": )" + array_of("1", 10'002), "'weights'", kTooLarge},
       {R"("by_step": true)", "'by_step' does not apply"},
       {R"("by_step": 1)", "true or false"},
       {R"("epsilon": 0)", "'epsilon' must be"},
       {R"("epsilon": 1.1)", "'epsilon' must be"},
       {R"("delta": 0)", "'delta' must be"},
       {R"("confidence": 1)", "'confidence' must be"},
       {R"("confidence": 0)", "'confidence' must be"},
       {R"("timeout_ms": -1)", "'timeout_ms' must be"},
       {R"("max_work": -1)", "'max_work'"},
       {R"("seed": 18446744073709551616)", "'seed'", kTooLarge},
       {R"("push_threshold": 0)", "'push_threshold' must be"},
       {R"("push_threshold": 0.1, "method": "exact")", "'push_threshold' does not apply"},
       {R"("types": ["bougth"])", "did you mean 'bought'?"},
       {R"("types": [])", "'types' is empty"},
       {R"("types": "bought")", "an array"},
       {R"("direction": "up")", "'out', 'in' or 'both'"},
       {R"("path": ["^sold"])", "no edge type 'sold'"},
       {R"("path": [{"direction": "in"}])", "needs 'type'"},
       {R"("path": ["bought"], "types": ["bought"])", "'path' replaces 'types'"},
       {R"("path": ["bought"], "direction": "out")", "'path' replaces 'direction'"},
       {R"("path": )" + array_of(R"("bought")", 65), "'path'", kTooLarge}});
}

TEST_F(Refusal, SourcesAndTargets) {
  expect_refused(
      R"({"op": "score", )",
      {{R"("source": "ann")", "needs 'target'"},
       {R"("target": "bbo")", "no node named 'bbo'", kUnknownNode},
       {R"("target": {"tea": 1, "bbo": 0})", "'bbo'", kUnknownNode},
       {R"("target": ["tea"])", "use 'targets'"},
       {R"("targets": [])", "'targets' is empty"},
       {R"("targets": [["tea"]])", "not an array"},
       {R"("target": "")", "'target'"},
       {R"("target": 4.0)", "not the decimal 4"},
       {R"("target": "tea", "source": null)", "not null"},
       {R"("target": "tea", "source": {})", "above 0"},
       {R"("target": {"tea": 0})", "above 0"},
       {R"("target": {"tea": -1})", "weight of 'tea'"},
       {R"("target": {"tea": true})", "weight of 'tea'"},
       {R"("target": {"tea": 1, "tea": 2})", "duplicate key 'tea'"},
       {R"("target": {"tea": 1e308, "jam": 1e308})", "scale them down"},
       {R"("target": {"tea": 1e200}, "measure": "diffusion", "weights": [1e200])", "scale"},
       {R"("target": {"tea": 2}, "measure": "hit", "steps": 1)", "must be 1"}});
}

TEST_F(Refusal, TheOtherOps) {
  expect_refused(
      R"({"op": )",
      {{R"("top", "source": "ann", "target": "tea")", "not both"},
       {R"("top", "k": 0)", "'k' must be at least 1"},
       {R"("top", "k": 1000001)", "'k'", kTooLarge},
       {R"("top", "exclude": "self")", "'exclude' needs"},
       {R"("top", "source": "bbo", "measure": "hit", "steps": 1)", "cannot rank targets"},
       {R"("top", "measure": "hitting_time", "steps": 1, "prefix": "none")", "cannot rank targets"},
       {R"("top", "target": "bbo", "method": "walks")", "cannot rank sources"},
       {R"("top", "target": "bbo", "method": "push")", "cannot rank sources"},
       {R"("explain", "target": "tea")", "needs 'source'"},
       {R"("conductance")", "needs 'steps'"},
       {R"("conductance", "steps": 0)", "'steps' must be"},
       {R"("conductance", "steps": 2, "measure": "heat")", "'measure' does not apply"},
       {R"("conductance", "steps": 2, "path": ["bought"])", "'path' does not apply"},
       {R"("conductance", "steps": 2, "nodes": ["ann"], "sample": 20)", "not both"},
       {R"("conductance", "steps": 2, "threshold": -1)", "'threshold'"},
       {R"("conductance", "steps": 2, "nodes": ["bbo"])", "'bbo'", kUnknownNode},
       {R"("neighbors")", "needs 'node'"},
       {R"("neighbors", "node": "bbo")", "'bbo'", kUnknownNode},
       {R"("neighbors", "node": "ann", "after": "n61")", "'after'"},
       {R"("neighbors", "node": "ann", "after": "e00")", "'after'"},
       {R"("nodes", "after": "ann")", "'after'"},
       {R"("nodes", "after": "nzz")", "'after'"},
       {R"("nodes", "limit": 0)", "'limit'"},
       {R"("info", "node": "ann")", "only to 'neighbors'"},
       {R"("update")", "needs 'edits'"},
       {R"("update", "edits": {})", "an array"},
       {R"("update", "edits": [], "if_version": 99)", "version", kConflict}});
}

TEST_F(Refusal, RankingsThatHaveNoMeaning) {
  const std::string times = R"("target": "tea", "measure": "hitting_time", "steps": 2, )";
  for (const std::string op : {"top", "vector"}) {
    expect_refused(R"({"op": ")" + op + "\", ",
                   {{R"("source": "ann", "target": "tea")", "not both"},
                    {R"("degree_power": -1)", "'degree_power' must be"},
                    {R"("min_value": -1)", "'min_value' must be"},
                    {times + R"("degree_power": 1)", "'degree_power' does not apply"},
                    {times + R"("min_value": 1)", "'min_value' does not apply"},
                    {R"("source": "ann", "measure": "hit", "steps": 2)", "cannot rank targets"},
                    {R"("exclude": "self")", "'exclude' needs"},
                    {R"("among": [])", "'among' is empty"},
                    {R"("without": [""])", "'without'"},
                    {R"("unknown": "skip")", "'error' or 'ignore'"},
                    {R"("source": {"ann": 1, "bbo": 1})", "'bbo'", kUnknownNode}});
  }
  const std::string thousand = R"("sources": )" + array_of(R"("bbo")", 1000);
  expect_refused(
      R"({"op": )",
      {{R"("top", "source": "ann", "sources": ["ann"])", "'source' or 'sources', not both"},
       {R"("top", "sources": ["ann"], "targets": ["tea"])", "for pairs, use score"},
       {R"("top", "targets": ["tea"], "method": "push")", "cannot rank sources"},
       {R"("top", "targets": ["tea", {"tea": 2}], "measure": "hit", "steps": 1)", "must be 1"},
       {R"("top", "k": 1000, )" + thousand, "'bbo'", kUnknownNode},
       {R"("top", "k": 1001, )" + thousand, "'sources' times 'k'", kTooLarge},
       {R"("top", "k": 1000000, "sources": [")" + repeated("x", 600) + "\"]",
        "names in the results", kTooLarge},
       {R"("vector", "epsilon": 0.1)", "samples nothing; leave it out, or set 'tolerance'"},
       {R"("vector", "seed": 1)", "'seed' does not apply to vector"},
       {R"("vector", "k": 3)", "'k' does not apply to vector"},
       {R"("vector", "sources": ["ann"])", "'sources' does not apply to vector"},
       {R"("vector", "tolerance": 0)", "'tolerance' must be"},
       {R"("vector", "zeros": true, "min_value": 0.1)", "only one of them"},
       {R"("cluster")", "needs 'source'"},
       {R"("cluster", "source": "bbo")", "'bbo'", kUnknownNode},
       {R"("cluster", "source": "ann", "max_size": 0)", "'max_size' must be"},
       {R"("cluster", "source": "ann", "measure": "hit")", "use 'pagerank' or 'heat'"},
       {R"("cluster", "source": "ann", "time": 2)", "'time' does not apply"},
       {R"("cluster", "source": "ann", "direction": "in")", "'direction' does not apply"},
       {R"("cluster", "source": "ann", "confidence": 0.9)", "samples nothing"}});
}

TEST_F(Refusal, OneBadEditRefusesTheBatchAndIsNamed) {
  expect_refused(
      R"({"op": "update", "edits": [{"do": "add_node", "node": "new"}, )",
      {{"7", "edits[1]: an edit must be an object"},
       {"{}", "edits[1]: an edit needs 'do'"},
       {R"({"do": "remov"})", "did you mean 'remove'?"},
       {R"({"do": "add", "source": 1})", "'add' needs 'target'"},
       {R"({"do": "add", "source": 1, "target": ""})", "edits[1]: 'target'"},
       {R"({"do": "add", "source": 1, "target": 2, "op": "x"})", "unknown field 'op'"},
       {R"({"do": "add", "source": 1, "target": 2, "wieght": 2})", "did you mean 'weight'?"},
       {R"({"do": "add", "source": 1, "target": 2, "weight": -1})", "negative"},
       {R"({"do": "set", "source": 1, "target": 2, "weight": 1e-400})", "too small"},
       {R"({"do": "add", "source": 1, "target": 2, "node": 3})", "'node' does not apply"},
       {R"({"do": "remove", "source": 1, "target": 2, "weight": 1})", "'weight' does not apply"},
       {R"({"do": "remove_node", "source": 1})", "only 'node'"}},
      "]}");
}

// Each request but the first lacks its end, so it was refused before it had all been read.
TEST_F(Refusal, LimitsOfTheTextHoldAsItIsRead) {
  expect_refused(
      "",
      {{std::string(protocol::kMaxRequestBytes + 1, ' '), "size of the request", kTooLarge},
       {repeated("[", 33), "nesting", kTooLarge},
       {R"({"source": )" + repeated(R"({"a":)", 32), "nesting of 'source'", kTooLarge},
       {R"({"source": ")" + repeated("x", 70'000) + '"', "name in 'source'", kTooLarge},
       {R"({"source": ")" + repeated("x\\\" ,", 70'000), "name in 'source'", kTooLarge},
       {R"({"targets": [1, )" + repeated("7", 200'000), "name in 'targets'", kTooLarge},
       {R"({"op": "info"} )" + repeated("7", 200'000), "name in the request", kTooLarge},
       {R"({"edits": [)" + repeated("{},", 1'000'001), "length of 'edits'", kTooLarge},
       {R"({"edits": [)" + repeated("[null],", 600'000), "values in 'edits'", kTooLarge}},
      "");
  expect_refused("", {{repeated("[", 32) + repeated("]", 32), "must be a JSON object"}}, "");
}

TEST_F(Refusal, ARepeatedKeyIsFoundWhereverItStands) {
  for (const size_t size : {2U, 3U, 16U, 17U, 40U}) {
    for (size_t second = 1; second < size; ++second) {
      for (size_t first = 0; first < second; ++first) {
        std::string members;
        for (size_t place = 0; place < size; ++place) {
          members += (place > 0 ? ",\"" : "\"") + std::to_string(place == second ? first : place);
          members += "\":1";
        }
        expect_refused("{", {{members, "duplicate key '" + std::to_string(first) + "'"}});
      }
    }
  }
}

TEST_F(Refusal, LimitsOfNamesAndResultsAreExact) {
  const std::string longest = '"' + repeated("x", 4096) + '"';
  const std::string too_long = '"' + repeated("x", 4097) + '"';
  const std::string thousand = R"("sources": )" + array_of(R"("bbo")", 1000);
  const std::string by_step = R"(, "measure": "hit", "by_step": true, "target": "tea", "steps": )";
  expect_refused(
      R"({"op": "score", )",
      {{R"("target": )" + longest, "xxx...'", kUnknownNode},
       {R"("target": )" + too_long, "'target'", kTooLarge},
       {R"("target": "tea", "types": [)" + too_long + "]", "'types'", kTooLarge},
       {thousand + R"(, "targets": )" + array_of("1", 1000), "'bbo'", kUnknownNode},
       {thousand + R"(, "targets": )" + array_of("1", 1001), "results", kTooLarge},
       {thousand + R"(, "targets": )" + array_of(longest, 200), "names in the results", kTooLarge},
       {thousand + by_step + "999", "'bbo'", kUnknownNode},
       {thousand + by_step + "1000", "'by_step'", kTooLarge}});
}

TEST_F(Refusal, TheFrontEndFixesTheOpAndASnapshotCannotBeEdited) {
  EXPECT_EQ(protocol::handle(store_, "{}", {.op = "info"}).error, std::nullopt);
  EXPECT_EQ(protocol::handle(store_, R"({"op": "info"})", {.op = "info"}).error, std::nullopt);
  EXPECT_EQ(protocol::handle(store_, R"({"op": "update", "edits": []})", {.op = "info"}).error,
            kBadRequest);
  EXPECT_EQ(protocol::handle(store_.snapshot(), R"({"op": "update", "edits": []})").error,
            kBadRequest);
}

TEST_F(Refusal, EveryFieldRefusesAValueOfAnotherType) {
  const std::map<std::string_view, std::string> needed = {{"source", R"("ann")"},
                                                          {"target", R"("tea")"},
                                                          {"steps", "1"},
                                                          {"node", R"("ann")"},
                                                          {"edits", "[]"}};
  for (const protocol::Op& op : protocol::ops()) {
    for (const protocol::Field& field : op.fields) {
      std::string request = R"({"op": ")" + std::string(op.name) + "\", ";
      for (const protocol::Field& other : op.fields) {
        if (!other.required || other.name == field.name) continue;
        request += '"' + std::string(other.name) + "\": " + needed.at(other.name) + ", ";
      }
      const bool is_flag = std::holds_alternative<const bool*>(field.member);
      request += '"' + std::string(field.name) + (is_flag ? "\": 7" : "\": true");
      expect_refused(request, {{"", quote(field.name)}});
    }
  }
}

TEST(ErrorReply, IsValidJsonWhateverTheMessageHolds) {
  EXPECT_EQ(protocol::error_reply({kBusy, "a\"\n\xff"}).json,
            "{\"error\":{\"code\":\"busy\",\"message\":\"a\\\"\\u000a\xef\xbf\xbd\"}}");
}

TEST(ErrorReply, RunningOutOfMemoryIsTooLarge) {
  try {
    throw std::bad_alloc();
  } catch (const std::exception&) {
    EXPECT_EQ(protocol::current_error().code(), kTooLarge);
  }
}

}  // namespace
}  // namespace biwalk::tests
