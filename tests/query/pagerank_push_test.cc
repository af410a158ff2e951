// PageRank's pushes at the edges of their range: little memory, huge weights and tiny thresholds.
#include <gtest/gtest.h>

#include "plugin/query/cluster.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

// Far more than any of these pushes needs, so that one that would never end fails instead.
constexpr uint64_t kAmpleWork = 10'000'000;

TEST(PageRankPush, GoesOnWhenItsCopiesOfListsOutgrowTheMemory) {
  constexpr NodeId kNodes = 3000;
  Scene scene(kNodes);
  std::mt19937 random(1);
  for (NodeId edge = 0; edge < 100 * kNodes; ++edge) {
    scene.source->set(edge % kNodes, below(random, kNodes), 1 + below(random, 9));
  }
  const auto exact =
      top_of(scene.setting({}, {.method = Method::kExact}), node(0), {false, kNodes});
  std::vector<double> truths(kNodes);
  for (const auto& [id, score] : exact.results) truths[id] = score.value;

  query::Setting setting = scene.setting({}, {.method = Method::kPush, .push_threshold = 1e-11});
  setting.resources.max_bytes = 13'000'000;  // a quarter of which is less than the lists take
  const auto ranking = top_of(setting, node(0));
  EXPECT_TRUE(ranking.converged);
  EXPECT_GT(ranking.report.pushes, 5 * kNodes);
  ASSERT_EQ(ranking.results.size(), 10U);
  for (const auto& [id, score] : ranking.results) EXPECT_TRUE(covers(score, truths[id])) << id;
}

TEST(PageRankPush, EndsWhereItsSharesUnderflow) {
  for (const double weight : {1e-300, 1e-10, 1.0, 1e250, 1e300}) {
    SCOPED_TRACE(weight);
    Scene scene(6, false);
    scene.source->set(0, 1, 1);
    for (const auto& [from, to] : {std::pair(1U, 2U), {3, 4}, {4, 5}, {5, 3}}) {
      scene.source->set(from, to, weight);
    }
    const auto found = query::cluster(scene.setting({}, {.max_work = kAmpleWork}), node(0), 100);
    EXPECT_TRUE(found.report.converged);
    EXPECT_LT(found.report.work, kAmpleWork / 10);
    const NodeSet both = {{0, 1}, {3, 1}};
    for (const double threshold : {1e-25, 1e-300, 5e-324}) {
      Accuracy accuracy{.method = Method::kPush, .push_threshold = threshold};
      accuracy.max_work = kAmpleWork;
      const auto ranking = top_of(scene.setting({}, accuracy), both);
      EXPECT_LT(ranking.report.work, kAmpleWork / 10) << threshold;
      EXPECT_GE(ranking.results.size(), 5U);
      for (const auto& [id, score] : ranking.results) {
        EXPECT_TRUE(covers(score, scene.truth({}, both, node(id)))) << id;
      }
    }
  }
}

TEST(PageRankPush, APairsPushEndsAtTheSmallestThreshold) {
  Scene scene(3);
  for (const auto& [from, to] : {std::pair(0U, 1U), {1, 2}, {2, 0}, {0, 2}})
    scene.source->set(from, to);
  Accuracy accuracy{.push_threshold = 5e-324};
  accuracy.max_work = kAmpleWork;
  const query::Scores scores = scene.score({}, accuracy, node(0), node(1));
  EXPECT_LT(scores.report.work, kAmpleWork / 100);
  EXPECT_TRUE(covers(scores.results.front(), scene.truth({}, node(0), node(1))));
}

}  // namespace
}  // namespace biwalk::tests
