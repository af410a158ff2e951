// PageRank's pushes: where they stop, in a job and alone, and at the edges of their range.
#include <gtest/gtest.h>

#include "plugin/query/cluster.h"
#include "plugin/query/kernels/pagerank_push.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

// Far more than any of these pushes needs, so that one that would never end fails instead.
constexpr uint64_t kAmpleWork = 10'000'000;

// Some lists are longer than a shared size can say.
Scene with_long_lists() {
  Scene scene = Scene::large(5000);
  std::mt19937 random(2);
  for (NodeId hub = 0; hub < 12; ++hub) {
    for (NodeId edge = 0; edge < 230 + 10 * hub; ++edge)
      scene.source->set(hub, below(random, 5000));
  }
  return scene;
}

TEST(PageRankPush, LeavesNoNodeAboveTheThreshold) {
  const Scene scene = with_long_lists();
  const query::Setting setting = scene.setting({}, {});
  const query::Series series(setting.measure, false, 1e-12);
  query::QueryContext context(setting, DeadEnds::kStop);
  for (NodeId id = 100; id < 130; ++id) {
    const NodeSet source = node(id);
    query::PageRankPush push(context, series, source, {});
    for (const double threshold : {1e-3, 1e-5, 3e-7}) {
      ASSERT_TRUE(push.push_down_to(threshold, kAmpleWork));
      const auto nodes = push.table().nodes();
      const auto lists = context.chain().successors(0, nodes);
      for (size_t index = 0; index < nodes.size(); ++index) {
        ASSERT_LE(push.table().residuals()[index], threshold * std::max(1U, lists[index].size));
      }
    }
  }
  EXPECT_GT(context.report(Method::kPush, true).pushes, 100'000U);
}

TEST(PageRankPush, ConcurrentPushesOfAJobReadFewerListsAndGiveTheBitsOfEachAlone) {
  const Scene scene = with_long_lists();
  std::vector<NodeSet> anchors;
  for (NodeId id = 0; id < 40; ++id) anchors.push_back(node(7 * id));
  const auto lookups = [&] { return scene.cache.stats().hits + scene.cache.stats().misses; };
  for (const DeadEnds dead_ends : {DeadEnds::kRestart, DeadEnds::kStay}) {
    const auto setting = [&](unsigned threads) {
      query::Setting one = scene.setting({.dead_ends = dead_ends},
                                         {.method = Method::kPush, .push_threshold = 2e-5});
      one.resources.threads = threads;
      return one;
    };
    for (const unsigned threads : {1U, 3U}) {
      const uint64_t before = lookups();
      const query::Rankings job = query::top(setting(threads), anchors, {});
      const uint64_t by_job = lookups() - before;
      uint64_t work = 0;
      for (size_t index = 0; index < anchors.size(); ++index) {
        const OneRanking alone = top_of(setting(1), anchors[index]);
        ASSERT_EQ(rows_of(job.rankings[index].results), rows_of(alone.results)) << index;
        work += alone.report.work;
      }
      EXPECT_EQ(job.report.work, work);
      EXPECT_GT(work, 100'000U);
      EXPECT_LT(3 * by_job, 2 * (lookups() - before - by_job));
    }
  }
}

// The tolerance is so loose that a push which the limit has stopped still gives an answer.
TEST(PageRankPush, AJobStopsEachPushWhereTheLimitOnMemoryStopsItAlone) {
  const Scene scene = with_long_lists();
  std::vector<NodeSet> anchors;
  for (NodeId id = 0; id < 12; ++id) anchors.push_back(node(7 * id));
  query::Setting setting =
      scene.setting({.dead_ends = DeadEnds::kStop},
                    {.epsilon = 1, .delta = 1, .method = Method::kPush, .push_threshold = 1e-5});
  const uint64_t whole_work = query::top(setting, anchors, {}).report.work;
  int stopped = 0;
  for (uint64_t& bytes = setting.resources.max_bytes = 1 << 19; bytes < 1 << 27;
       bytes += bytes / 4) {
    const query::Rankings job = query::top(setting, anchors, {});
    stopped += job.report.work < whole_work ? 1 : 0;
    for (size_t index = 0; index < anchors.size(); ++index) {
      ASSERT_EQ(rows_of(job.rankings[index].results),
                rows_of(top_of(setting, anchors[index]).results))
          << bytes;
    }
  }
  EXPECT_GT(stopped, 2);
}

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
