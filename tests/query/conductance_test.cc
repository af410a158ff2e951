#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "biwalk/error.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

// By the definition, with the stationary distribution taken from a long lazy walk.
double chi_square(const Scene& scene, NodeId start, uint32_t steps) {
  const auto walk = [&](uint32_t count) {
    std::vector<double> now(scene.size());
    now[start] = 1;
    for (uint32_t step = 0; step < count; ++step) {
      std::vector<double> weights(scene.size());
      std::vector<double> next(scene.size());
      for (const auto& [key, weight] : scene.source->out) weights[std::get<0>(key)] += weight;
      for (const auto& [key, weight] : scene.source->out) {
        const auto [from, type, to] = key;
        next[to] += now[from] / 2 * weight / weights[from];
      }
      for (NodeId id = 0; id < scene.size(); ++id) now[id] = now[id] / 2 + next[id];
    }
    return now;
  };
  const auto spread = walk(steps);
  const auto stationary = walk(scene.size() > 100 ? 250 : 4000);
  double sum = -1;
  for (NodeId id = 0; id < scene.size(); ++id) sum += spread[id] * spread[id] / stationary[id];
  return sum;
}

Scene barbell() {
  Scene scene(16, false);
  for (NodeId one = 0; one < 16; ++one) {
    for (NodeId other = one / 8 * 8; other < one; ++other)
      scene.source->set(one, other, 1 + one % 2);
  }
  scene.source->set(0, 8);
  return scene;
}

// The union of random cycles through every node: regular, and strongly connected.
Scene random_regular(NodeId size, bool directed) {
  Scene scene(size, directed);
  std::mt19937 random(1);
  std::vector<NodeId> order(size);
  std::iota(order.begin(), order.end(), 0);
  for (int cycle = 0; cycle < 4; ++cycle) {
    std::ranges::shuffle(order, random);
    for (NodeId place = 0; place < size; ++place) {
      scene.source->set(order[place], order[(place + 1) % size], directed ? 1 + place % 3 : 1);
    }
  }
  return scene;
}

TEST(Conductance, FlagsABarbellWithABoundThatHolds) {
  const Scene scene = barbell();
  const double truth = chi_square(scene, 3, 12);
  const double bridge = 1.0 / (2 * (28 + 16) + 1);
  for (const Accuracy& accuracy : {Accuracy{}, Accuracy{.epsilon = 0.05, .push_threshold = 0.3}}) {
    const auto found = query::conductance(scene.setting({}, accuracy), {12, {3}});
    const auto& result = found.results.at(0);
    EXPECT_EQ(found.report.walks > 0, accuracy.push_threshold.has_value());
    EXPECT_TRUE(found.report.converged);
    EXPECT_NEAR(result.chi_square.value, truth, accuracy.epsilon * (truth + 1));
    EXPECT_LE(result.chi_square.lower, truth + 1e-9);
    EXPECT_GE(result.chi_square.upper, truth - 1e-9);
    EXPECT_TRUE(result.weak);
    EXPECT_GE(result.conductance_at_most, bridge);
    EXPECT_LT(result.conductance_at_most, 1);
  }
}

TEST(Conductance, PassesARandomRegularGraph) {
  const auto found = query::conductance(random_regular(300, false).setting({}, {}), {40});
  ASSERT_EQ(found.results.size(), 20U);
  EXPECT_TRUE(found.report.converged);
  for (const auto& result : found.results) EXPECT_FALSE(result.weak);
}

TEST(Conductance, SolvesDirectedGraphsSmallAndLarge) {
  for (const NodeId size : {40U, 900U}) {
    const Scene scene = random_regular(size, true);
    const auto found = query::conductance(scene.setting({}, {}), {6, {7}});
    const Score& result = found.results.at(0).chi_square;
    const double truth = chi_square(scene, 7, 6);
    EXPECT_EQ(found.component_nodes, size);
    EXPECT_TRUE(result.converged);
    EXPECT_NEAR(result.value, truth, 1e-8 * truth);
    EXPECT_LE(result.lower, truth);
    EXPECT_GE(result.upper, truth);
  }
}

TEST(Conductance, KeepsToTheLargestComponent) {
  Scene scene(63);
  for (NodeId id = 0; id < 60; ++id) scene.source->set(id, (id + 1) % 60);
  scene.source->set(0, 60);
  scene.source->set(60, 61);
  scene.source->set(61, 60);
  const auto found = query::conductance(scene.setting({}, {}), {20, {0}});
  EXPECT_EQ(found.component_nodes, 60U);
  // The walk's place is binomial, and the squares of those probabilities sum to C(40, 20) / 4^20.
  EXPECT_NEAR(found.results.at(0).chi_square.value, 60 * 137846528820.0 / std::pow(4, 20) - 1,
              1e-9);
  EXPECT_THROW(query::conductance(scene.setting({}, {}), {20, {61}}), Error);
  EXPECT_THROW(query::conductance(Scene(3).setting({}, {}), {20}), Error);
  EXPECT_THROW(query::conductance(Scene(3, false).setting({}, {}), {20, {1}}), Error);
}

TEST(Conductance, IntervalsHoldWhenTimeIsUp) {
  const Scene scene = random_regular(40, false);
  const auto found = query::conductance(scene.setting({}, {.timeout_ms = 0}), {3, {7}});
  EXPECT_FALSE(found.report.converged);
  EXPECT_FALSE(found.results.at(0).weak);
  EXPECT_TRUE(covers(found.results.at(0).chi_square, chi_square(scene, 7, 3)));
}

}  // namespace
}  // namespace biwalk::tests
