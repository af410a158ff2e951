// The C++ and C interfaces to a store, through the shared library alone.
#include "biwalk/store.h"

#include <gtest/gtest.h>

#include <cmath>
#include <thread>

#include "biwalk/biwalk.h"
#include "tests/library/expectations.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using enum ErrorCode;
using Kind = Measure::Kind;

class TypedStore : public testing::Test {
 protected:
  // From a, PageRank at b is d / (1 + d).
  TypedStore() {
    store_.update({.edits = {{.source = "a", .target = "b"}, {.source = "b", .target = "a"}}});
  }

  ScratchFolder folder_;
  Store store_ = Store::create(folder_ / "store");
};

TEST_F(TypedStore, SubtractsPrunesReplacesAndCompacts) {
  const UpdateReply pruned = store_.update(
      {.edits = {{Edit::Action::kSubtract, "a", "b"}, {Edit::Action::kSubtract, "b", "a"}},
       .prune = true});
  EXPECT_EQ(pruned.nodes, 0U);
  store_.update({.edits = {{.source = "old", .target = "x"}}});
  BulkLoad load = BulkLoad::replacing(store_);
  load.add_edge("x", "y");
  EXPECT_EQ(load.commit().nodes, 2U);
  EXPECT_EQ(store_.compact().version, 4U);
  const ExplainReply reply = store_.snapshot().explain(
      {.source = "x", .target = "y", .measure = {.damping = 0.6}, .by = ExplainBy::kFirstStep});
  ASSERT_EQ(reply.parts.size(), 1U);
  EXPECT_EQ(reply.parts[0].node, "y");
  expect_covers(reply.parts[0], 0.375);
}

TEST_F(TypedStore, ScoresAsJsonDoes) {
  const ScoreReply reply =
      store_.snapshot().score({.sources = {"a", Nodes::set({{"a", 2}, {"b", 2}})},
                               .targets = {"b"},
                               .measure = {.damping = 0.6}});
  ASSERT_EQ(reply.results.size(), 2U);
  expect_covers(reply.results[0], 0.375);
  expect_covers(reply.results[1], 0.5);
  EXPECT_EQ(reply.results[0].source, "a");
  EXPECT_EQ(reply.results[1].source, std::nullopt);

  const std::string json = store_.call(
      R"({"op": "score", "sources": ["a", {"a": 2, "b": 2}], "target": "b", "damping": 0.6})");
  EXPECT_EQ(std::stod(json.substr(json.find("\"value\":") + 8)), reply.results[0].value);
}

TEST_F(TypedStore, AnswersEveryOtherRequest) {
  const Snapshot snapshot = store_.snapshot();
  EXPECT_EQ(snapshot.top({.source = "a", .k = 1}).results.at(0).target, "a");
  EXPECT_EQ(snapshot.explain({.source = "a", .target = "b"}).paths.at(0).nodes,
            (std::vector<std::string>{"a", "b"}));
  expect_covers(snapshot.conductance({.steps = 1, .nodes = {"a"}}).results.at(0), 0, 1);
  EXPECT_EQ(snapshot.neighbors({.node = "a"}).edges, (std::vector<Edge>{{"a", "b"}}));
  EXPECT_EQ(snapshot.nodes().nodes, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(snapshot.info().edges, 2U);
}

TEST_F(TypedStore, AnswersBatchesVectorsAndClusters) {
  const Snapshot snapshot = store_.snapshot();
  const ScoreReply each = snapshot.top({.exclude = Exclude::kSelf, .sources = {"b", "a"}});
  ASSERT_EQ(each.results.size(), 2U);
  EXPECT_EQ(each.results[1].query, 1U);
  EXPECT_EQ(each.results[1].target, "b");
  const VectorReply all = snapshot.vector({.source = "a"});
  ASSERT_EQ(all.nodes, (std::vector<std::string>{"a", "b"}));
  EXPECT_NEAR(all.values[1], 0.85 / 1.85, all.within);
  EXPECT_EQ(snapshot.cluster({.source = "a"}).nodes, std::vector<std::string>{"a"});

  expect_error([&] { snapshot.top({.sources = {Nodes()}}); }, kBadRequest, "each of 'sources'");
  expect_error([&] { snapshot.vector({.accuracy = {.epsilon = 0.5}}); }, kBadRequest, "'epsilon'");
  expect_error([&] { snapshot.cluster({.source = "a", .edges = {.direction = Direction::kIn}}); },
               kBadRequest, "both ways");
}

TEST_F(TypedStore, ASnapshotKeepsItsVersionAndOutlivesItsStore) {
  const Snapshot before = store_.snapshot();
  const UpdateReply reply =
      store_.update({.edits = {{.action = Edit::Action::kRemoveNode, .source = "b"}}});
  EXPECT_GT(reply.version, before.version());
  EXPECT_FALSE(store_.snapshot().has_node("b"));
  store_ = Store::create(folder_ / "another");
  EXPECT_TRUE(before.has_node("b"));
  expect_covers(before.score({.sources = {"a"}, .targets = {"b"}}).results.at(0), 0.85 / 1.85);
}

TEST_F(TypedStore, RefusesWhatJsonCannotEvenSay) {
  const Snapshot snapshot = store_.snapshot();
  const auto refused = [&](const ScoreRequest& request, std::string_view mention) {
    expect_error([&] { snapshot.score(request); }, kBadRequest, mention);
  };
  refused({.targets = {"b"}, .measure = {.damping = NAN}}, "damping");
  refused({.targets = {"b"}, .measure = {.kind = Kind::kHeat, .damping = 0.5}}, "damping");
  refused({.targets = {"b"}, .measure = {.kind = Kind::kHeat, .time = NAN}}, "time");
  refused({.targets = {"b"}, .measure = {.kind = static_cast<Kind>(99)}}, "measure");
  refused({.targets = {"b"}, .accuracy = {.epsilon = NAN}}, "epsilon");
  refused({.targets = {"b"}, .accuracy = {.delta = INFINITY}}, "delta");
  refused({.targets = {"b"}, .accuracy = {.timeout_ms = NAN}}, "timeout_ms");
  refused({.targets = {Nodes::set({{"b", NAN}})}}, "weight of 'b'");
  refused({.targets = {Nodes::set({{"b"}, {"b"}})}}, "twice");
  refused({.targets = {Nodes()}}, "target");
  refused({.targets = {"\xff"}}, "UTF-8");
  expect_error([&] { snapshot.score({.targets = {"b"}}, {.threads = 0}); }, kBadRequest, "threads");
  expect_error([&] { snapshot.score({.targets = {"c"}}); }, kUnknownNode, "'c'");
  const Edit weighed_removal{Edit::Action::kRemove, "a", "b", 0.5};
  expect_error([&] { store_.update({.edits = {weighed_removal}}); }, kBadRequest, "weight");
  expect_error([&] { store_.update({.if_version = 99}); }, kConflict, "version");
  EXPECT_EQ(store_.snapshot().version(), snapshot.version());
}

TEST_F(TypedStore, AnEndlessTimeoutIsNoLimit) {
  const ScoreReply reply = store_.snapshot().score(
      {.sources = {"a"}, .targets = {"b"}, .accuracy = {.timeout_ms = INFINITY}});
  EXPECT_TRUE(reply.report.converged);
}

TEST_F(TypedStore, ACancelledQueryStillBoundsTheTruth) {
  const std::atomic<bool> cancel = true;
  const ScoreReply reply = store_.snapshot().score(
      {.sources = {"a"}, .targets = {"b"}, .accuracy = {.epsilon = 1e-6, .method = Method::kWalks}},
      {.cancel = &cancel});
  EXPECT_FALSE(reply.report.converged);
  EXPECT_LE(reply.results.at(0).lower, 0.85 / 1.85);
  EXPECT_GE(reply.results.at(0).upper, 0.85 / 1.85);
}

TEST_F(TypedStore, ABulkLoadCountsOnlyOnceCommitted) {
  BulkLoad(store_).add_edge("never", "seen");
  BulkLoad load(store_);
  load.add_edge("a", "b", 2);
  load.add_node("alone");
  expect_error([&] { load.add_edge("a", "b", -1); }, kBadRequest, "negative");
  EXPECT_FALSE(store_.snapshot().has_node("alone"));
  EXPECT_EQ(load.commit().nodes, 3U);
  EXPECT_EQ(store_.snapshot().neighbors({.node = "a"}).edges, (std::vector<Edge>{{"a", "b", 3}}));
  expect_error([&] { load.add_node("late"); }, kBadRequest, "committed");
}

TEST_F(TypedStore, ABackupOpensAsAReadOnlyStore) {
  EXPECT_FALSE(Store::exists(folder_ / "copy"));
  const uint64_t version = store_.backup(folder_ / "copy");
  const Store copy = Store::open(folder_ / "copy", {.read_only = true});
  EXPECT_EQ(copy.snapshot().version(), version);
  expect_error([&] { copy.update({.edits = {{.source = "c", .target = "d"}}}); }, kBadRequest, "");
}

std::string take(char* text) {
  std::string copy = text != nullptr ? text : "(null)";
  biwalk_free(text);
  return copy;
}

void expect_open_fails(const char* path, const char* options, std::string_view mention) {
  biwalk_store* store = nullptr;
  char* error = nullptr;
  EXPECT_NE(biwalk_open(path, options, &store, &error), BIWALK_OK);
  EXPECT_EQ(store, nullptr);
  const std::string json = take(error);
  EXPECT_TRUE(json.starts_with(R"({"error":{"code":")")) << json;
  EXPECT_NE(json.find(mention), std::string::npos) << json;
}

TEST(CInterface, OpensOnlyAsTheOptionsSay) {
  const ScratchFolder folder;
  const std::string path = folder / "store";
  expect_open_fails(path.c_str(), nullptr, path);
  expect_open_fails(nullptr, nullptr, "path");
  expect_open_fails(path.c_str(), R"({"creat": true})", "did you mean 'create'");
  expect_open_fails(path.c_str(), R"({"create": true, "threads": 0})", "threads");
  expect_open_fails(path.c_str(), R"({"create": true, "read_only": true})", "not both");
  EXPECT_FALSE(std::filesystem::exists(path));

  for (int round = 0; round < 2; ++round) {
    biwalk_store* store = nullptr;
    char* reply = nullptr;
    ASSERT_EQ(biwalk_open(path.c_str(), R"({"create": true, "undirected": true, "cache_mb": 2})",
                          &store, &reply),
              BIWALK_OK);
    EXPECT_EQ(reply, nullptr);
    EXPECT_EQ(biwalk_call(store, R"({"op": "info"})", &reply), BIWALK_OK);
    const std::string info = take(reply);
    EXPECT_NE(info.find(R"("directed":false)"), std::string::npos) << info;
    EXPECT_NE(info.find(R"("budget_bytes":2097152)"), std::string::npos) << info;
    biwalk_close(store);
  }
  expect_open_fails(path.c_str(), R"({"undirected": false})", "is undirected");
}

TEST(CInterface, GivesEachErrorItsStatusAndServesManyThreads) {
  const ScratchFolder folder;
  biwalk_store* store = nullptr;
  ASSERT_EQ(biwalk_open((folder / "store").c_str(), R"({"create": true})", &store, nullptr),
            BIWALK_OK);
  const auto call = [&](const char* request) { return biwalk_call(store, request, nullptr); };
  EXPECT_EQ(call("{"), BIWALK_BAD_REQUEST);
  EXPECT_EQ(call(nullptr), BIWALK_BAD_REQUEST);
  EXPECT_EQ(call(R"({"op": "neighbors", "node": "a"})"), BIWALK_UNKNOWN_NODE);
  EXPECT_EQ(call(R"({"op": "update", "edits": [], "if_version": 7})"), BIWALK_CONFLICT);
  EXPECT_EQ(call(R"({"op": "nodes", "limit": 1e9})"), BIWALK_TOO_LARGE);
  EXPECT_EQ(biwalk_call(nullptr, "{}", nullptr), BIWALK_BAD_REQUEST);

  const auto write_and_read = [&] {
    for (int round = 0; round < 10; ++round) {
      EXPECT_EQ(call(R"({"op": "update", "edits": [{"do": "add", "source": 1, "target": 2}]})"),
                BIWALK_OK);
      EXPECT_EQ(call(R"({"op": "score", "source": 1, "target": 2})"), BIWALK_OK);
    }
  };
  std::thread other(write_and_read);
  write_and_read();
  other.join();
  char* reply = nullptr;
  biwalk_call(store, R"({"op": "neighbors", "node": 1})", &reply);
  EXPECT_NE(take(reply).find(R"("weight":20,)"), std::string::npos);
  biwalk_close(store);
  biwalk_close(nullptr);
  biwalk_free(nullptr);
}

}  // namespace
}  // namespace biwalk::tests
