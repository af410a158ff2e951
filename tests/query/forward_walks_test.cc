// The walks of a pair: their range, their mean, and what the roulette saves.
#include "plugin/query/kernels/forward_walks.h"

#include <gtest/gtest.h>

#include <cmath>

#include "plugin/query/runtime/scratch_pool.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using namespace query;

// Walks from node 0 towards each of some targets, the first of which is not pushed.
class PairWalks {
 public:
  PairWalks(const Scene& scene, const Measure& measure, const std::vector<NodeId>& targets)
      : setting_(scene.setting(measure, {})), series_(measure, false, 1e-9) {
    const Borrowed<LayeredSparseVector> own(context_.shape());
    for (const NodeId target : targets) {
      open_.push_back(static_cast<uint32_t>(open_.size()));
      // The others are pushed a little, so that their bounds fall sooner.
      const PushRule rule{.threshold = open_.size() == 1 ? 2 : 0.9, .raw = true};
      pushes_.push_back(reverse_push(context_, context_.chain(), series_, node(target), rule,
                                     open_.back(), *own, [](size_t, auto, auto) {}));
      LayeredSparseVector::Extract extract;
      own->extract(extract);
      residuals_->append(extract);
    }
  }

  RussianRoulette roulette() const { return {series_, pushes_, open_, 1, counts_loss}; }
  WalkScores run(uint64_t count, uint64_t seed) {
    return forward_walks(
        context_, context_.chain(),
        {series_, prefix_, roulette(), {}, *residuals_, EntryFilter(*residuals_), siblings}, count,
        seed, scratch_);
  }

  bool counts_loss = true;
  uint32_t siblings = 1;

 private:
  const Setting setting_;
  QueryContext context_{setting_, DeadEnds::kStop};
  const Series series_;
  const ExactPrefix prefix_{context_.chain(), node(0)};
  const Borrowed<LayeredSparseVector> residuals_{context_.shape()};
  std::vector<PushResult> pushes_;
  std::vector<uint32_t> open_;
  std::vector<double> scratch_;
};

const std::vector<Measure> kLongMeasures = {{.damping = 0.6, .dead_ends = DeadEnds::kStop},
                                            {.kind = Kind::kHeat}};

// A walk that enters the trap at node 1, however late, scores all that it can from then on.
Scene with_trap() {
  Scene scene(4);
  scene.source->set(0, 0, 12);
  for (NodeId next = 1; next < 4; ++next) scene.source->set(0, next, next == 1 ? 3 : 1);
  scene.source->set(1, 1);
  scene.source->set(2, 0);
  return scene;
}

TEST(RussianRoulette, KeepsEveryScoreWithinARangeThatSomeWalkNearlyMeets) {
  for (const Measure& measure : kLongMeasures) {
    PairWalks walks(with_trap(), measure, {1, 2});
    const RussianRoulette roulette = walks.roulette();
    // It is no wider than without a roulette.
    EXPECT_LT(roulette.ranges()[0], 1);
    std::vector<double> highest(roulette.ranges().size());
    for (uint64_t seed = 0; seed < 6000; ++seed) {
      walks.siblings = seed % 2 == 0 ? 1 : kMostSiblings;
      const WalkScores walk = walks.run(1, seed);
      for (size_t cell = 0; cell < highest.size(); ++cell) {
        highest[cell] = std::max(highest[cell], walk.moments[cell].sum / roulette.ranges()[cell]);
      }
    }
    EXPECT_LE(std::ranges::max(highest), 1 + 1e-12);
    EXPECT_GT(highest.front(), 0.9);
    EXPECT_GT(highest.back(), 0.8);
  }
}

// The late steps each matter little, and together more than the first.
TEST(RussianRoulette, KeepsEnoughWalksForALongTail) {
  std::vector<double> weights(20, 0.1);
  weights[1] = 1;
  PairWalks walks(with_trap(), {.kind = Kind::kDiffusion, .weights = weights}, {1});
  walks.counts_loss = false;
  for (uint64_t seed = 0; seed < 300; ++seed) {
    ASSERT_LE(walks.run(1, seed).moments[0].sum, walks.roulette().ranges()[0] * (1 + 1e-12));
  }
}

TEST(RussianRoulette, KeepsTheMeanThoughItSparesTheWalksThatScore) {
  constexpr uint64_t kWalks = 400'000;
  const Scene scene = with_trap();
  for (const Measure& measure : kLongMeasures) {
    PairWalks walks(scene, measure, {1, 2});
    const WalkScores scores = walks.run(kWalks, 1);
    const Moments& moments = scores.moments.front();
    EXPECT_NEAR(moments.sum / kWalks, scene.truth(measure, node(0), node(1)),
                4.5 * std::sqrt(moments.variance(kWalks) / kWalks));
    EXPECT_LT(scores.steps, kWalks * (walks.roulette().end_step() - 1) / 2);
  }
}

TEST(ForwardWalks, TakeEachEdgeWithItsProbabilityAndVaryLessWithSiblings) {
  constexpr uint64_t kWalks = 200'000;
  const Measure step{.kind = Kind::kTransition, .steps = 1};
  for (const bool weighted : {false, true}) {
    Scene star(8);
    for (NodeId leaf = 1; leaf < 8; ++leaf) star.source->set(0, leaf, weighted ? 4 + leaf : 1);
    for (NodeId leaf = 1; leaf < 8; ++leaf) {
      const double truth = star.truth(step, node(0), node(leaf));
      PairWalks walks(star, step, {leaf});
      std::vector<double> variances;
      for (const uint32_t siblings : {1U, kMostSiblings}) {
        walks.siblings = siblings;
        const Moments moments = walks.run(kWalks, leaf).moments[0];
        const double variance = variances.emplace_back(moments.variance(kWalks));
        EXPECT_NEAR(moments.sum / kWalks, truth, 4.5 * std::sqrt(variance / kWalks)) << leaf;
      }
      EXPECT_LT(variances[1], variances[0] / 2) << leaf;
    }
  }
}

TEST(ForwardWalks, ThatEndAtTheTargetScoreOnce) {
  Scene scene(4);
  for (NodeId edge = 0; edge < 16; ++edge) scene.source->set(edge / 4, edge % 4);
  const Scores scores = scene.score({.kind = Kind::kHit, .steps = 12},
                                    {.epsilon = 0.01, .method = Method::kWalks}, node(0), node(1));
  // Scores of 0 or 1 that are nearly all 1 vary little.
  EXPECT_GT(scores.report.walks, 1000U);
  EXPECT_LT(scores.report.walks, 25'000U);
  EXPECT_TRUE(covers(scores.results[0], 1 - std::pow(0.75, 12)));
}

}  // namespace
}  // namespace biwalk::tests
