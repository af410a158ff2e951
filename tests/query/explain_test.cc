#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

// Every walk from 0 to 1 of at most `weights.size() - 1` steps, by brute force.
std::map<std::vector<NodeId>, double> all_walks(const Scene& scene,
                                                const std::vector<double>& weights, bool stay,
                                                bool first_arrival) {
  std::vector<Matrix> matrices;
  for (size_t step = 0; step < weights.size(); ++step) matrices.push_back(scene.matrix(step, stay));
  std::map<std::vector<NodeId>, double> walks;
  std::vector<NodeId> walk = {0};
  const std::function<void(double)> extend = [&](double probability) {
    const size_t steps = walk.size() - 1;
    const NodeId here = walk.back();
    if (here == 1 && weights[steps] > 0) walks[walk] = probability * weights[steps];
    if (walk.size() == weights.size() || (here == 1 && first_arrival)) return;
    for (NodeId next = 0; next < scene.size(); ++next) {
      if (matrices[steps][here][next] == 0) continue;
      walk.push_back(next);
      extend(probability * matrices[steps][here][next]);
      walk.pop_back();
    }
  };
  extend(1);
  return walks;
}

TEST(Explain, FindsTheWalksThatBruteForceDoes) {
  const std::vector<std::pair<Measure, std::vector<double>>> cases = {
      {{.kind = Kind::kTransition, .steps = 5}, {0, 0, 0, 0, 0, 1}},
      {{.kind = Kind::kHit, .steps = 5, .dead_ends = DeadEnds::kStay}, {0, 1, 1, 1, 1, 1}},
      {{.kind = Kind::kDiffusion, .weights = {1, 0.1, 0, 30, 2}}, {1, 0.1, 0, 30, 2}}};
  size_t compared = 0;
  for (unsigned seed = 0; seed < 15; ++seed) {
    const Scene scene = Scene::random(seed, 12);
    for (const auto& [measure, weights] : cases) {
      auto walks =
          all_walks(scene, weights, measure.dead_ends.has_value(), measure.kind == Kind::kHit);
      std::vector<double> best;
      best.reserve(walks.size());
      for (const auto& walk : walks) best.push_back(walk.second);
      std::ranges::sort(best, std::greater());
      const auto explanation = query::explain(scene.setting(measure, {}), node(0), node(1), 6);
      EXPECT_TRUE(explanation.complete);
      ASSERT_EQ(explanation.walks.size(), std::min<size_t>(6, best.size()));
      for (size_t rank = 0; rank < explanation.walks.size(); ++rank, ++compared) {
        const query::Walk& walk = explanation.walks[rank];
        ASSERT_TRUE(walks.contains(walk.nodes));
        EXPECT_NEAR(walk.contribution.value, walks.extract(walk.nodes).mapped(), 1e-13);
        EXPECT_NEAR(walk.contribution.value, best[rank], 1e-13);
      }
    }
  }
  EXPECT_GT(compared, 150U);
}

TEST(Explain, ContributionsAddUpToAScoreWithRestarts) {
  Scene scene(4);
  scene.source->set(0, 1, 3);
  scene.source->set(0, 2);
  scene.source->set(1, 3);
  scene.source->set(2, 3);
  const auto explanation = query::explain(scene.setting({}, {}), node(0), node(3), 5);
  ASSERT_EQ(explanation.walks.size(), 2U);
  EXPECT_EQ(explanation.walks[0].nodes, (std::vector<NodeId>{0, 1, 3}));
  EXPECT_NEAR(explanation.walks[0].contribution.value + explanation.walks[1].contribution.value,
              scene.truth({}, node(0), node(3)), 1e-12);
}

TEST(Explain, IsLocalInALargeGraphAndSaysWhenItWasCutShort) {
  const Scene scene = Scene::large(30'000);
  const auto whole = query::explain(scene.setting({}, {}), node(5), node(3), 5);
  EXPECT_TRUE(whole.complete);
  EXPECT_EQ(whole.walks.size(), 5U);
  EXPECT_LT(whole.report.work, scene.source->out.size());
  const auto cut = query::explain(scene.setting({}, {.max_work = 40}), node(5), node(3), 5);
  EXPECT_FALSE(cut.complete);
  EXPECT_LE(cut.report.work, 40U);
}

TEST(Explain, RefusesWalksThatDoNotFitInAReply) {
  Scene loop(1);
  loop.source->set(0, 0);
  const query::Setting setting = loop.setting({.damping = 0.999}, {});
  // Walks of 1, 2, ... 1413 nodes have 998,991 in all.
  const auto found = query::explain(setting, node(0), node(0), 1413);
  EXPECT_TRUE(found.complete);
  EXPECT_EQ(found.walks.at(1412).nodes.size(), 1413U);
  EXPECT_EQ(error_of([&] { query::explain(setting, node(0), node(0), 1414); }),
            ErrorCode::kTooLarge);
}

}  // namespace
}  // namespace biwalk::tests
