// Normalizers for restarts, by a push from the dead ends.
#include "plugin/query/ranking/pushed_sums.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kSize = 30'000;
constexpr NodeId kTarget = 0;

// The nodes from 1 to 3 are dead ends. The target's predecessors lose up to most of their walks
// there.
Scene with_few_dead_ends() {
  Scene scene(kSize);
  std::mt19937 random(1);
  for (NodeId edge = 4 * 8; edge < 8 * kSize; ++edge)
    scene.source->set(edge / 8, 4 + below(random, kSize - 4));
  scene.source->set(kTarget, 100);
  for (NodeId id = 4; id < 60; ++id) {
    scene.source->set(id, kTarget, 8);
    scene.source->set(id, 1 + id % 3, id);
  }
  return scene;
}

std::unique_ptr<query::PushedNormalizers> normalizers_of(const Scene& scene, double error,
                                                         double max_cost) {
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, DeadEnds::kRestart);
  return query::PushedNormalizers::find(context, query::Series({}, false, 1e-12),
                                        {max_cost, static_cast<size_t>(max_cost / 200), error});
}

TEST(PushedNormalizers, AreWithinAnErrorThatIsNearlyMet) {
  const Scene scene = with_few_dead_ends();
  NodeSet every;
  for (NodeId id = 0; id < kSize; ++id) every.push_back({id, 1});
  const auto truths = SparseOracle(scene).scores({.dead_ends = DeadEnds::kStop}, every, true);
  for (const double error : {0.3, 0.01}) {
    const auto normalizers = normalizers_of(scene, error, 1e7);
    ASSERT_NE(normalizers, nullptr);
    double worst = 0;
    for (NodeId id = 0; id < kSize; ++id)
      worst = std::max(worst, std::abs(normalizers->of(id) / truths[id] - 1));
    EXPECT_LE(worst, normalizers->error());
    EXPECT_GT(worst, normalizers->error() / 30);
    EXPECT_LE(normalizers->error(), error);
  }
}

TEST(PushedNormalizers, AreNotToBeHadAboveTheirCost) {
  EXPECT_EQ(normalizers_of(Scene::large(8000), 0.01, 20'000), nullptr);
  EXPECT_EQ(normalizers_of(with_few_dead_ends(), 1e-6, 20'000), nullptr);
}

TEST(PushedNormalizers, LeaveMostOfTheWorkAllowedWhenTheyFail) {
  const Scene scene = with_few_dead_ends();
  const query::Setting setting = scene.setting({}, {.max_work = 40'000});
  query::QueryContext context(setting, DeadEnds::kRestart);
  const query::Problem problem({}, {.epsilon = 1e-8}, context.shape(), false, 1);
  const auto push = query::plan::dead_end_push(context.plan_input(), problem, INFINITY);
  EXPECT_EQ(query::PushedNormalizers::find(context, problem.series, push), nullptr);
  EXPECT_GE(context.work_left(), 35'000U);
  EXPECT_LT(context.work_left(), 40'000U);
}

TEST(PushedNormalizers, SpareARankingItsWalksOrItsSecondSolve) {
  const Scene scene = with_few_dead_ends();
  const auto truths = SparseOracle(scene).scores({}, node(kTarget), true);
  for (const Method method : {Method::kBidirectional, Method::kSweeps}) {
    const Accuracy accuracy{.epsilon = 0.6, .method = method};
    const OneRanking ranking = top_of(scene.setting({}, accuracy), node(kTarget), {true, 40});
    EXPECT_EQ(ranking.report.walks, 0U);
    expect_promise(ranking, truths, 40, accuracy);
  }
}

}  // namespace
}  // namespace biwalk::tests
