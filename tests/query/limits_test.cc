// Only a limit that the request set gives a rough answer, and none leaves a ranking out.
#include <gtest/gtest.h>

#include "plugin/query/cluster.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

using Question = std::function<Report(const query::Setting&)>;

// One of each op. The graph must be symmetric.
std::vector<std::pair<std::string, Question>> every_question() {
  return {
      {"score",
       [](const auto& setting) {
         return query::score(setting, std::array{node(5)}, std::array{node(3)}).report;
       }},
      {"top",
       [](const auto& setting) {
         return top_of(setting, node(5), {false, 300}).report;
       }},
      {"toward",
       [](const auto& setting) {
         return top_of(setting, node(5), {true, 300}).report;
       }},
      {"vector",
       [](const auto& setting) { return query::score_vector(setting, node(5), {}).report; }},
      {"cluster", [](const auto& setting) { return query::cluster(setting, node(5), 500).report; }},
      {"explain",
       [](const auto& setting) { return query::explain(setting, node(5), node(3), 5).report; }},
      {"conductance",
       [](const auto& setting) {
         return query::conductance(setting, {3, {5}}).report;
       }},
  };
}

TEST(Limits, ThereIsNoTimeLimitByDefault) {
  EXPECT_TRUE(std::isinf(Accuracy().timeout_ms));
  EXPECT_TRUE(std::isinf(query::Resources().max_ms));
}

TEST(Limits, TheHostsTimeLimitIsAnErrorAndTheRequestsIsNot) {
  const Scene scene = Scene::large(5000, false);
  for (const auto& [name, ask] : every_question()) {
    SCOPED_TRACE(name);
    query::Setting setting = scene.setting({}, {});
    setting.resources.max_ms = 0;
    for (const double own : {kNoTimeout, 1e6}) {
      setting.accuracy.timeout_ms = own;
      EXPECT_EQ(error_of([&, &ask = ask] { ask(setting); }), ErrorCode::kTimeout);
    }
    setting.accuracy.timeout_ms = 0;
    EXPECT_FALSE(ask(setting).converged);
  }
}

TEST(Limits, LittleMemoryGivesAWholeAnswerOrAnError) {
  const Scene scene = Scene::large(3000, false);
  for (const auto& [name, ask] : every_question()) {
    std::set<bool> refusals;
    for (uint64_t max_bytes = 20'000; max_bytes < 30'000'000; max_bytes *= 5) {
      query::Setting setting = scene.setting({}, {.delta = 1e-4});
      setting.resources.max_bytes = max_bytes;
      const auto error =
          error_of([&, &name = name, &ask = ask] { EXPECT_TRUE(ask(setting).converged) << name; });
      EXPECT_EQ(error.value_or(ErrorCode::kTooLarge), ErrorCode::kTooLarge) << name;
      refusals.insert(error.has_value());
    }
    EXPECT_TRUE(refusals.contains(false)) << name;
    EXPECT_TRUE(refusals.contains(true) || name == "score" || name == "conductance") << name;
  }
}

TEST(Limits, ARankingThatIsMissingOrEmptyIsAnError) {
  const Scene scene = Scene::large(5000);
  const std::vector anchors(40, node(5));
  for (const bool toward : {false, true}) {
    for (const Accuracy& accuracy : {Accuracy{.timeout_ms = 0}, Accuracy{.max_work = 0}}) {
      const query::Setting setting = scene.setting({}, accuracy);
      const query::TopQuestion question{toward, 3, Exclude::kNeighbors};
      EXPECT_EQ(error_of([&] { query::top(setting, anchors, question); }), ErrorCode::kTimeout);
      EXPECT_EQ(error_of([&] { top_of(setting, node(5), question); }), ErrorCode::kTimeout);
      EXPECT_EQ(error_of([&] { query::score_vector(setting, node(5), {question}); }),
                ErrorCode::kTimeout);
    }
  }
}

TEST(Limits, NoRowOfARoughRankingSaysThatItConverged) {
  const Scene scene = Scene::large(5000);
  const OneRanking rough = top_of(scene.setting({}, {.max_work = 40'000}), node(5), {false, 500});
  ASSERT_FALSE(rough.converged);
  const Score& best = rough.results.at(0).score;
  EXPECT_LT(best.upper - best.lower, 0.1 * best.value) << "by itself, this value is good enough";
  for (const auto& [id, score] : rough.results) EXPECT_FALSE(score.converged) << id;
}

TEST(Limits, ABatchGivesItsWorkToThoseThatNeedIt) {
  Scene scene = Scene::large(20'000);
  scene.source->id_bound += 1;  // a node without edges
  for (const size_t place : {0U, 4U, 9U}) {
    std::vector anchors(10, node(20'000));
    anchors[place] = node(5);
    for (const bool toward : {false, true}) {
      const uint64_t needed = query::top(scene.setting({}, {}), anchors, {toward, 100}).report.work;
      const Report report =
          query::top(scene.setting({}, {.max_work = 2 * needed}), anchors, {toward, 100}).report;
      EXPECT_TRUE(report.converged) << place << ": " << report.work << " of " << 2 * needed;
    }
  }
}

// Dividing by only the part of the normalizer that was found would double them, or worse.
TEST(Limits, RoughValuesAreNotAboveTheTruthByMuch) {
  Scene scene(20'000);
  std::mt19937 random(1);
  for (NodeId edge = 10; edge < 10 * scene.size(); ++edge) {
    scene.source->set(edge / 10, below(random, scene.size()));
  }
  const double truth = SparseOracle(scene).scores({}, node(5), false)[5];
  for (const Method method : {Method::kPush, Method::kSweeps, Method::kExact}) {
    SCOPED_TRACE(static_cast<int>(method));
    const query::Setting setting = scene.setting({}, {.max_work = 5000, .method = method});
    EXPECT_NEAR(query::score(setting, std::array{node(5)}, std::array{node(5)}).results[0].value,
                truth, 0.1 * truth);
    const std::vector sources(3, node(5));
    EXPECT_NEAR(query::score(setting, sources, std::array{node(5)}).results[0].value, truth,
                0.1 * truth);
    for (const bool toward : {false, true}) {
      EXPECT_NEAR(query::score_vector(setting, node(5), {{toward}}).values[0], truth, 0.1 * truth);
      if (toward && method == Method::kPush) continue;
      EXPECT_NEAR(top_of(setting, node(5), {toward}).results[0].score.value, truth, 0.1 * truth);
    }
  }
}

// Walks cross between the two cycles so seldom that iteration could never show their shares.
TEST(Limits, ConductanceEndsOnAGraphThatHardlyMixes) {
  Scene scene(900);
  for (NodeId id = 0; id < scene.size(); ++id) {
    for (const NodeId step : {1U, 37U}) scene.source->set(id, id / 450 * 450 + (id + step) % 450);
  }
  scene.source->set(0, 450, 1e-20);
  scene.source->set(450, 0, 3e-20);
  const auto found = query::conductance(scene.setting({}, {}), {2000, {7}});
  EXPECT_TRUE(found.report.converged);
  // The walk fills its own cycle, which has three quarters of the stationary distribution.
  EXPECT_NEAR(found.results.at(0).chi_square.value, 1.0 / 3, 1e-3);
}

}  // namespace
}  // namespace biwalk::tests
