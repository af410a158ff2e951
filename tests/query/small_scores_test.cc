// Scores that are far below the default delta, or below the precision of the largest.
#include <gtest/gtest.h>

#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kLinked = 1500;

// The first `kLinked` nodes have ten edges each among themselves. Two more have none.
Scene evenly_linked(double weight) {
  Scene scene(kLinked + 2);
  std::mt19937 random(1);
  for (NodeId edge = 0; edge < 10 * kLinked; ++edge) {
    scene.source->set(edge / 10,
                      edge % 10 == 0 ? (edge / 10 + 1) % kLinked : below(random, kLinked), weight);
  }
  scene.path = {{{0}, Direction::kOut}};
  return scene;
}

std::vector<NodeId> nodes_of(const query::Ranking& ranking) {
  std::vector<NodeId> nodes;
  nodes.reserve(ranking.results.size());
  for (const auto& result : ranking.results) nodes.push_back(result.node);
  return nodes;
}

TEST(SmallScores, FillARankingInTheRightOrder) {
  for (const double light : {1e-6, 1e-12}) {
    Scene scene = evenly_linked(1);
    scene.source->set(0, kLinked, light);
    scene.source->set(kLinked + 1, kLinked + 1);
    scene.source->set(kLinked + 1, 0, light);
    for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
      for (const bool toward : {false, true}) {
        SCOPED_TRACE(describe(measure) + (toward ? ", toward" : ""));
        const NodeId anchor = toward ? kLinked : kLinked + 1;
        std::vector<double> truths = SparseOracle(scene).scores(measure, node(anchor), toward);
        truths[anchor] = truths[0] = 0;
        const query::TopQuestion question{toward, 10, Exclude::kNeighbors};
        const OneRanking ranking = top_of(scene.setting(measure, {}), node(anchor), question);
        ASSERT_EQ(ranking.results.size(), 10U);
        EXPECT_EQ(ranking.shortfall, std::nullopt);
        expect_promise(ranking, truths, 10, {.delta = ranking.results.back().score.value});
      }
    }
  }
}

TEST(SmallScores, AShortRankingSaysWhy) {
  Scene scene = evenly_linked(1);
  scene.source->set(kLinked, kLinked + 1);
  scene.source->set(kLinked + 1, kLinked);
  const auto why = [&](NodeId anchor, const query::TopQuestion& question,
                       const Accuracy& accuracy) {
    return top_of(scene.setting({}, accuracy), node(anchor), question).shortfall;
  };
  for (const bool toward : {false, true}) {
    EXPECT_EQ(why(kLinked, {toward, 2}, {}), std::nullopt);
    EXPECT_EQ(why(kLinked, {toward, 3}, {}), Shortfall::kNoMore);
    EXPECT_EQ(why(0, {.toward_anchor = toward, .candidates = {{1, kLinked}}}, {}),
              Shortfall::kNoMore);
    EXPECT_EQ(why(0, {toward, kLinked + 1}, {}), Shortfall::kNoMore);
    EXPECT_EQ(why(0, {.toward_anchor = toward, .min_value = 0.1}, {}), Shortfall::kMinValue);
    EXPECT_EQ(why(0, {toward, kLinked}, {.max_work = 100}), Shortfall::kLimit);
  }
  Scene path(300);
  for (NodeId id = 1; id < path.size(); ++id) path.source->set(id - 1, id);
  EXPECT_EQ(top_of(path.setting({}, {.delta = 1e-6}), node(0), {false, 300}).shortfall,
            Shortfall::kDelta);
  EXPECT_EQ(top_of(path.setting({}, {}), node(0), {false, 300}).results.size(), 300U);
}

// The dense oracle knows which scores are above 0, along any path and for any measure.
TEST(SmallScores, EveryNodeAboveZeroIsListed) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    Scene scene = Scene::random(seed, 16);
    scene.source->set(1, 15, 1e-9, 0);
    for (const Measure& measure : all_measures()) {
      for (const bool toward : {false, true}) {
        if (!toward && (measure.kind == Kind::kHit || measure.kind == Kind::kHittingTime)) continue;
        const OneRanking ranking =
            top_of(scene.setting(measure, {.method = Method::kBidirectional}),
                   node(toward ? 15 - seed % 2 * 14 : 1), {toward, 17});
        std::vector<NodeId> listed = nodes_of(ranking);
        std::ranges::sort(listed);
        // These have the same zeros, and the oracle finds them without subtracting.
        Measure counted = measure;
        if (measure.kind == Kind::kHittingTime) counted = {.kind = Kind::kHit, .steps = 8};
        counted.dead_ends = measure.dead_ends.value_or(DeadEnds::kStop);
        std::vector<NodeId> above_zero;
        for (NodeId id = 0; id < scene.size(); ++id) {
          if (id == 13) continue;  // it is unused
          const NodeSet anchor = node(toward ? 15 - seed % 2 * 14 : 1);
          if (scene.truth(counted, toward ? node(id) : anchor, toward ? anchor : node(id)) > 0)
            above_zero.push_back(id);
        }
        EXPECT_EQ(listed, above_zero) << describe(measure) << ", " << seed << ", " << toward;
        EXPECT_EQ(ranking.shortfall, Shortfall::kNoMore);
      }
    }
  }
}

TEST(SmallScores, TheUnitOfAnyWeightKeepsTheRanking) {
  const Scene plain = evenly_linked(1);
  const Scene heavy = evenly_linked(8192);
  for (const bool toward : {false, true}) {
    const query::TopQuestion question{toward, 10, Exclude::kNeighbors, {}, {}, {}, 1};
    EXPECT_EQ(nodes_of(top_of(heavy.setting({}, {}), node(0), question)),
              nodes_of(top_of(plain.setting({}, {}), node(0), question)));
    EXPECT_EQ(query::score_vector(heavy.setting({}, {}), node(0), {question}).nodes,
              query::score_vector(plain.setting({}, {}), node(0), {question}).nodes);
  }
  const auto by_diffusion = [&](double unit) {
    const Measure measure{.kind = Kind::kDiffusion, .weights = std::vector(12, unit)};
    return nodes_of(top_of(plain.setting(measure, {}), {{0, unit}}, {true, 100}));
  };
  EXPECT_EQ(by_diffusion(0x1p-10), by_diffusion(1));
}

TEST(SmallScores, ALightEdgeDoesNotKeepDegreesFromConverging) {
  for (const double light : {1e-6, 1e-30}) {
    for (const NodeId tail : {NodeId{3}, kLinked}) {
      Scene scene = evenly_linked(1);
      scene.source->set(tail, kLinked + 1, light);
      for (const bool toward : {false, true}) {
        SCOPED_TRACE(testing::Message() << light << " from " << tail << ", " << toward);
        std::vector<double> truths = SparseOracle(scene).scores({}, node(0), toward);
        for (NodeId id = 0; id < scene.size(); ++id) {
          if (truths[id] > 0) truths[id] /= scene.source->total({{0}, Direction::kIn}, id);
        }
        const query::TopQuestion question{.toward_anchor = toward, .degree_power = 1};
        expect_promise(top_of(scene.setting({}, {}), node(0), question), truths, 10, {});
        const auto vector = query::score_vector(scene.setting({}, {}), node(0), {question});
        EXPECT_TRUE(vector.report.converged) << vector.within;
        double error = 0;
        for (size_t place = 0; place < vector.nodes.size(); ++place) {
          error += std::abs(vector.values[place] - truths[vector.nodes[place]]);
        }
        EXPECT_LE(error, vector.within);
      }
    }
  }
}

// Each clique passes on a small part of its walks, so the solver sweeps and its error is absolute.
TEST(SmallScores, AreFoundFarBelowTheSolversPrecision) {
  Scene scene(1200);
  for (NodeId id = 0; id < scene.size(); ++id) {
    for (NodeId other = id / 40 * 40; other < id / 40 * 40 + 40; ++other)
      scene.source->set(id, other);
    if (id % 40 == 0) scene.source->set(id, (id + 41) % scene.size());
  }
  scene.path = {{{0}, Direction::kOut}};
  for (const bool toward : {false, true}) {
    for (const Method method : {Method::kAuto, Method::kSweeps, Method::kExact}) {
      const Accuracy accuracy{.delta = 1e-60, .method = method};
      const OneRanking ranking = top_of(scene.setting({}, accuracy), node(1), {toward, 600});
      EXPECT_TRUE(ranking.converged) << static_cast<int>(method) << toward;
      EXPECT_LT(ranking.results.at(599).score.upper, 1e-30);
    }
  }
}

TEST(SmallScores, HittingTimesMeetTheDefaultTolerance) {
  constexpr NodeId kHub = 30'000;
  Scene scene(kHub + 1);
  std::mt19937 random(1);
  for (NodeId edge = 0; edge < 5 * kHub; ++edge) {
    scene.source->set(edge / 5, edge % 50 == 0 ? kHub : below(random, kHub));
  }
  scene.path = {{{0}, Direction::kOut}};
  const auto vector = query::score_vector(
      scene.setting({.kind = Kind::kHittingTime, .steps = 100}, {}), node(kHub), {{true}});
  EXPECT_TRUE(vector.report.converged) << vector.within;

  // The time is the sum, over the lengths, of the probability of not having arrived.
  const SparseOracle oracle(scene);
  SparseOracle::Vector arrived(scene.size());
  SparseOracle::Vector times(scene.size());
  for (int step = 0; step < 100; ++step) {
    for (NodeId id = 0; id < scene.size(); ++id) times[id] += 1 - arrived[id];
    arrived[kHub] = 1;
    arrived = oracle.step(arrived, true, false);
  }
  long double error = 0;
  for (size_t place = 0; place < vector.nodes.size(); ++place) {
    error += std::abs(vector.values[place] - times[vector.nodes[place]]);
  }
  EXPECT_LE(error, vector.within);
}

}  // namespace
}  // namespace biwalk::tests
