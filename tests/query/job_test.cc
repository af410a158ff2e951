// What the rankings of a job share, and the plain push.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kBuyers = 15000;
constexpr NodeId kProducts = 200;

// A few products are bought by most.
Scene shop() {
  Scene scene(kBuyers + kProducts, false);
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform;
  for (NodeId edge = 0; edge < 8 * kBuyers; ++edge) {
    const auto product = static_cast<NodeId>(kProducts * std::pow(uniform(random), 4));
    scene.source->set(edge / 8, kBuyers + product, 1 + below(random, 5));
  }
  return scene;
}

TEST(Job, SharedRowsSaveWorkAndKeepThePromise) {
  const Scene scene = shop();
  const SparseOracle oracle(scene);
  const query::Setting setting = scene.setting({.kind = Kind::kTransition, .steps = 3}, {});
  const query::TopQuestion question{.k = 20, .exclude = Exclude::kNeighbors};
  std::vector<NodeSet> buyers;
  for (NodeId buyer = 0; buyer < 1000; ++buyer) buyers.push_back(node(buyer));
  const query::Rankings job = query::top(setting, buyers, question);
  uint64_t work_alone = 0;
  for (NodeId buyer = 0; buyer < buyers.size(); buyer += 25) {
    SparseOracle::Vector values(scene.size());
    values[buyer] = 1;
    for (int step = 0; step < 3; ++step) values = oracle.step(values, false, false);
    std::vector<double> truths(values.begin(), values.end());
    for (const auto& edge : scene.source->list(scene.path[0], buyer)) truths[edge.first] = 0;
    expect_promise(job.rankings[buyer], truths, question.k, {});
    work_alone += 25 * top_of(setting, node(buyer), question).report.work;
  }
  EXPECT_LT(job.report.work, work_alone / 4);
}

// The heat kernel's series is then short, and where it is cut depends on the degrees.
TEST(Job, SharedRowsLeaveOutNoStepOfARanking) {
  const Scene scene = shop();
  const SparseOracle oracle(scene);
  std::vector<NodeSet> buyers;
  for (NodeId buyer = 0; buyer < 200; ++buyer) buyers.push_back(node(buyer));
  for (const double time : {0.01, 0.02, 0.03, 0.05}) {
    const Measure measure{.kind = Kind::kHeat, .time = time};
    const query::Rankings job =
        query::top(scene.setting(measure, {}), buyers, {.k = 5, .degree_power = 1});
    const std::vector<double> truths = oracle.scores(measure, node(0), false);
    ASSERT_EQ(job.rankings[0].results.size(), 5U);
    for (const query::RankedNode& result : job.rankings[0].results) {
      const double degree = scene.source->total(scene.path[0], result.node);
      EXPECT_TRUE(covers(result.score, truths[result.node] / degree)) << time;
    }
  }
}

TEST(PlainPush, StopsAtItsThresholdWithCertainIntervals) {
  const Scene scene = Scene::large(5000);
  const SparseOracle oracle(scene);
  const NodeSet source = {{1, 1}, {2, 1}, {3, 1}, {4, 1}};
  for (const Measure& measure :
       {Measure{}, Measure{.dead_ends = DeadEnds::kStop}, Measure{.kind = Kind::kHeat}}) {
    const std::vector<double> truths = oracle.scores(measure, source, false);
    uint64_t last_work = 0;
    for (const double threshold : {1e-3, 1e-4, 1e-5}) {
      const Accuracy accuracy{.method = Method::kPush, .push_threshold = threshold};
      const OneRanking ranking = top_of(scene.setting(measure, accuracy), source, {.k = 5});
      ASSERT_FALSE(ranking.results.empty());
      for (const query::RankedNode& result : ranking.results) {
        EXPECT_TRUE(covers(result.score, truths[result.node])) << describe(measure);
      }
      EXPECT_EQ(ranking.report.walks, 0U);
      EXPECT_LT(std::exchange(last_work, ranking.report.work), ranking.report.work);
      // Each edge that is pushed takes a threshold's worth of residual, which walks carry 7 steps.
      EXPECT_LT(static_cast<double>(ranking.report.work), 7 / threshold);
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
