#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <utility>

#include "biwalk/error.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using query::TopQuestion;

// `truths` holds every eligible node.
void expect_best(const OneRanking& ranking, std::map<NodeId, double> truths, size_t k,
                 const Measure& measure, const Accuracy& accuracy) {
  const auto worth = [&](double value) {
    return measure.kind == Kind::kHittingTime ? measure.steps.value_or(0) - value : value;
  };
  ASSERT_TRUE(ranking.report.converged);
  ASSERT_LE(ranking.results.size(), k);
  double last = 0;
  double previous = 1e300;
  for (const auto& [id, score] : ranking.results) {
    ASSERT_TRUE(truths.contains(id)) << id;
    const double truth = truths.extract(id).mapped();
    EXPECT_TRUE(score.lower - 1e-10 <= truth && truth <= score.upper + 1e-10) << id;
    EXPECT_NEAR(score.value, truth, allowed_error(measure, accuracy, truth));
    EXPECT_GT(worth(score.value), 0);
    EXPECT_LE(worth(score.value), std::exchange(previous, worth(score.value)));
    last = ranking.results.size() == k ? worth(truth) : 0;
  }
  for (const auto& [id, truth] : truths) {
    EXPECT_LE(worth(truth), last + allowed_error(measure, accuracy, worth(last))) << id;
  }
}

TEST(Top, MatchesTheOracleInBothDirectionsByEveryMethod) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Scene scene = Scene::random(seed, 16);
    for (const Measure& measure : all_measures()) {
      const bool hitting = measure.kind == Kind::kHit || measure.kind == Kind::kHittingTime;
      for (const bool toward : {false, true}) {
        if (hitting && !toward) continue;
        const NodeSet anchor = seed == 1 && !toward ? NodeSet() : NodeSet{{1, 1}, {2, 1}};
        std::map<NodeId, double> truths;
        for (NodeId id = 0; id < scene.size(); ++id) {
          if (id == scene.source->unused.front()) continue;
          truths[id] = scene.truth(measure, toward ? node(id) : anchor, toward ? anchor : node(id));
        }
        std::vector methods = {Method::kAuto, Method::kBidirectional, Method::kExact};
        if (!toward) methods.insert(methods.end(), {Method::kPush, Method::kWalks});
        for (const Method method : methods) {
          SCOPED_TRACE(describe(measure) + ", graph " + std::to_string(seed) + ", method " +
                       std::to_string(static_cast<int>(method)) + (toward ? ", toward" : ""));
          const Accuracy accuracy{
              .epsilon = 0.2, .delta = 0.01, .confidence = 1 - 1e-6, .method = method};
          const size_t k = seed % 2 == 0 ? 4 : 20;
          expect_best(top_of(scene.setting(measure, accuracy), anchor, {toward, k}), truths, k,
                      measure, accuracy);
        }
      }
    }
  }
}

TEST(Top, IsLocalInALargeGraphAndHonoursItsFilters) {
  for (const bool directed : {true, false}) {
    const Scene scene = Scene::large(36'000, directed);
    for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
      for (const bool toward : {false, true}) {
        SCOPED_TRACE(describe(measure) + (toward ? ", toward" : "") +
                     (directed ? "" : ", undirected"));
        const auto exact =
            top_of(scene.setting(measure, {.method = Method::kExact}), node(5), {toward, 36'000});
        std::map<NodeId, double> truths;
        for (const auto& [id, score] : exact.results) truths[id] = score.value;
        // With so many dead ends, `auto` rightly finds the sources' normalizers by sweeps.
        const bool has_normalizers = toward && directed && measure.kind == Kind::kPageRank;
        const Accuracy accuracy{.confidence = 1 - 1e-6,
                                .method = has_normalizers ? Method::kBidirectional : Method::kAuto};
        const auto expect = [&](const TopQuestion& question) {
          const auto ranking = top_of(scene.setting(measure, accuracy), node(5), question);
          expect_best(ranking, truths, question.k, measure, accuracy);
          return ranking.report;
        };
        TopQuestion question{toward};
        const Report report = expect(question);
        EXPECT_EQ(report.method, Method::kBidirectional);
        // Towards a target the push is certain, and only a normalizer for restarts needs walks.
        EXPECT_EQ(report.walks > 0, !toward || has_normalizers);
        EXPECT_LT(report.work, exact.report.work / 5);

        question.exclude = Exclude::kNeighbors;
        truths.erase(5);
        const Direction side = toward && directed ? Direction::kIn : Direction::kOut;
        for (const auto& edge : scene.source->list({{0}, side}, 5)) truths.erase(edge.first);
        expect(question);

        question.admits = [](std::span<const NodeId> ids) {
          std::vector<bool> even;
          for (const NodeId id : ids) even.push_back(id % 2 == 0);
          return even;
        };
        std::erase_if(truths, [](const auto& entry) { return entry.first % 2 != 0; });
        expect(question);

        question.candidates = {2, 5, 40, 600, 7000};
        question.k = 2;
        std::erase_if(truths, [&](const auto& entry) {
          return std::ranges::count(*question.candidates, entry.first) == 0;
        });
        expect(question);
      }
    }
  }
}

TEST(Top, TiesEndTheSearch) {
  Scene star(3001);
  for (NodeId leaf = 1; leaf <= 3000; ++leaf) {
    star.source->set(0, leaf);
    star.source->set(leaf, 0);
  }
  for (const bool toward : {false, true}) {
    const auto ranking = top_of(star.setting({}, {.method = Method::kBidirectional}), node(0),
                                {toward, 5, Exclude::kSelf});
    ASSERT_TRUE(ranking.report.converged);
    ASSERT_EQ(ranking.results.size(), 5U);
    EXPECT_TRUE(covers(ranking.results[4].score, 0.85 / 1.85 / (toward ? 1 : 3000)));
  }
}

TEST(Top, LimitsLeaveIntervalsThatHold) {
  const Scene scene = Scene::large(5000);
  for (const bool toward : {false, true}) {
    for (const Method method : {Method::kBidirectional, Method::kExact}) {
      const auto ranking =
          top_of(scene.setting({}, {.epsilon = 1e-4, .max_work = 3000, .method = method}), node(5),
                 {toward, 3});
      EXPECT_FALSE(ranking.report.converged);
      EXPECT_LE(ranking.report.work, 3000U);
      ASSERT_EQ(ranking.results.size(), 3U);
      for (const auto& [id, score] : ranking.results) {
        const auto exact = scene.score({}, {.method = Method::kExact}, node(toward ? id : 5),
                                       node(toward ? 5 : id));
        EXPECT_TRUE(covers(score, exact.results[0].value));
      }
    }
  }
}

TEST(Top, AnEmptyGraphHasNoResults) {
  EXPECT_TRUE(top_of(Scene(0).setting({}, {}), {}).results.empty());
}

TEST(Top, WhateverTheLimitAConvergedScoreIsWithinTheTolerance) {
  const Scene scene = Scene::large(2000);
  const Measure heat{.kind = Kind::kHeat};
  size_t converged = 0;
  for (uint64_t max_work = 20'000; max_work < 3'000'000; max_work += max_work / 6) {
    const Accuracy accuracy{
        .epsilon = 0.002, .max_work = max_work, .method = Method::kBidirectional};
    for (const auto& [id, score] :
         top_of(scene.setting(heat, accuracy), node(5), {false, 30}).results) {
      if (!score.converged) continue;
      ++converged;
      EXPECT_LE(score.upper - score.value, allowed_error(heat, accuracy, score.upper)) << max_work;
    }
  }
  EXPECT_GT(converged, 0U);
}

}  // namespace
}  // namespace biwalk::tests
