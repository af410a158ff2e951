// Claims of certainty, on graphs made to break them. The truths are known in closed form, so the
// intervals get no allowance for an oracle's rounding.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

std::vector<Accuracy> certain_methods(Accuracy accuracy) {
  std::vector<Accuracy> all;
  for (const Method method : {Method::kBidirectional, Method::kPush, Method::kExact}) {
    accuracy.method = method;
    all.push_back(accuracy);
  }
  accuracy.method = Method::kAuto;
  accuracy.push_threshold = 1e-200;
  all.push_back(accuracy);
  return all;
}

// Asks with one source and with several, so that `exact` solves from each end.
void expect_inside(const Scene& scene, const Measure& measure, const Accuracy& base,
                   const NodeSet& from, const NodeSet& to, double truth) {
  for (const Accuracy& accuracy : certain_methods(base)) {
    for (const size_t sources : {1U, 4U}) {
      SCOPED_TRACE(std::to_string(static_cast<int>(accuracy.method)) + " from " +
                   std::to_string(sources));
      const Score score =
          query::score(scene.setting(measure, accuracy), std::vector(sources, from), {&to, 1})
              .results[0];
      EXPECT_LE(score.lower, truth);
      EXPECT_GE(score.upper, truth);
      if (score.converged) {
        EXPECT_NEAR(score.value, truth, allowed_error(measure, accuracy, truth));
      }
    }
  }
}

TEST(Certainty, AtMostHoldsWhereverOnAPathTheTargetIsVisited) {
  // Types 0, 1 and 2 lead round a triangle, so each node is visited at one position of the path.
  Scene scene(3);
  scene.path.clear();
  for (NodeId id = 0; id < 3; ++id) {
    scene.source->set(id, (id + 1) % 3, 1, id);
    scene.path.push_back({{id}, Direction::kOut});
  }
  for (const Accuracy& accuracy : certain_methods({})) {
    for (NodeId id = 0; id < 3; ++id) {
      const Score score =
          scene.score({.kind = Kind::kStationary, .steps = 90}, accuracy, node(0), node(id))
              .results[0];
      EXPECT_GE(score.at_most.value_or(0), 1.0 / 3) << id;
      EXPECT_LE(score.at_most.value_or(1), 1.2 / 3) << id;
    }
  }
}

TEST(Certainty, ExplainFindsWalksBeyondTheCutOfTheSeries) {
  // A faint shortcut, and a sure way that is far longer than any series is cut at.
  constexpr NodeId kLength = 150;
  Scene scene(kLength + 1);
  for (NodeId id = 0; id < kLength; ++id) scene.source->set(id, id + 1);
  scene.source->set(0, kLength, 1e-250);
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
    for (const size_t k : {1U, 5U}) {
      const auto found = query::explain(scene.setting(measure, {}), node(0), node(kLength), k);
      EXPECT_TRUE(found.complete);
      ASSERT_EQ(found.walks.size(), std::min<size_t>(k, 2));
      EXPECT_EQ(found.walks[0].nodes.size(), kLength + 1);
    }
  }
}

TEST(Certainty, RoundingGrowsWithTheSizeOfASet) {
  constexpr NodeId kMembers = 60'000;
  Scene scene(kMembers + 2);
  NodeSet members;
  for (NodeId id = 2; id < kMembers + 2; ++id) {
    scene.source->set(id, id % 2);
    members.push_back({id, 1});
  }
  const Measure step{.kind = Kind::kTransition, .steps = 1};
  expect_inside(scene, step, {}, members, node(0), 0.5);
  expect_inside(scene, {.kind = Kind::kTransition, .steps = 0}, {}, members, members, 1);
  scene.path = {{{0}, Direction::kIn}};
  expect_inside(scene, step, {}, node(0), members, 1);
}

TEST(Certainty, RoundingGrowsWithParallelEdges) {
  constexpr storage::TypeId kTypes = 30'000;
  Scene scene(3);
  scene.path = {{{}, Direction::kOut}};
  for (storage::TypeId type = 0; type < kTypes; ++type) {
    scene.source->set(0, 1, 1, type);
    scene.source->set(0, 2, 1, type);
    scene.path[0].types.push_back(type);
  }
  expect_inside(scene, {.kind = Kind::kTransition, .steps = 1}, {}, node(0), node(1), 0.5);
}

TEST(Certainty, UnderflowIsAllowedForAtAnyScaleOfWeights) {
  for (const double weight : {3e-308, 1e-280, 1e-250, 1.0, 1e250, 1e280, 8e307}) {
    SCOPED_TRACE(weight);
    Scene scene(2);
    scene.source->set(0, 0, weight);
    scene.source->set(0, 1, weight);
    const Measure measure{.kind = Kind::kTransition, .steps = 300};
    expect_inside(scene, measure, {.delta = 1e-120, .max_work = 100'000}, node(0), node(0),
                  0x1p-300);
    EXPECT_TRUE(scene.score(measure, {}, node(0), node(0)).report.converged);
  }
}

TEST(Certainty, WeightsOfASeriesOrATargetThatUnderflowBesideTheLargestStillCount) {
  Scene scene(3);
  scene.source->set(0, 1);
  const Accuracy accuracy{.delta = 1e-110, .max_work = 10'000};
  expect_inside(scene, {.kind = Kind::kDiffusion, .weights = {1e300, 1e-100}}, accuracy, node(0),
                node(1), 1e-100);
  expect_inside(scene, {.kind = Kind::kTransition, .steps = 1}, accuracy, node(0),
                {{1, 1e-100}, {2, 1e300}}, 1e-100);
}

TEST(Certainty, ATargetOutOfReachScoresExactlyZero) {
  Scene scene(3);
  scene.source->set(0, 1);
  const Measure step{.kind = Kind::kTransition, .steps = 1};
  EXPECT_EQ(scene.score(step, {}, node(0), node(2)).results[0].upper, 0);
}

TEST(Certainty, ConductanceAllowsForStationaryProbabilitiesThatUnderflow) {
  // Node 0 has a stationary probability of 5e-301, and half of a lazy step stays there.
  Scene scene(3, false);
  scene.source->set(0, 1, 1e-150);
  scene.source->set(1, 2, 1e150);
  const Score distance = query::conductance(scene.setting({}, {}), {1, {0}}).results[0].chi_square;
  EXPECT_LE(distance.lower, 0.25 / 5e-301);
  EXPECT_GE(distance.upper, 0.25 / 5e-301);

  // Two loops that trade probabilities of 1.3e-322 and 1e-322, which doubles hold to two digits.
  Scene loops(2);
  loops.source->set(0, 0, 1e200);
  loops.source->set(1, 1, 1e200);
  loops.source->set(0, 1, 1.3e-122);
  loops.source->set(1, 0, 1e-122);
  const Score apart = query::conductance(loops.setting({}, {}), {1, {1}}).results[0].chi_square;
  EXPECT_LE(apart.lower, 1 / 1.3);
  EXPECT_GE(apart.upper, 1 / 1.3);
}

}  // namespace
}  // namespace biwalk::tests
