// Holds the tuned push and walks to the plain kernel, and that kernel to the dense oracle.
#include "plugin/query/pair/reference.h"

#include <gtest/gtest.h>

#include <cmath>

#include "plugin/query/kernels/forward_walks.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using namespace query;

// The tuned push from node 1, on graphs with no path.
struct TunedPush {
  TunedPush(unsigned seed, double threshold)
      : scene(Scene::random(seed % 2 == 0 ? seed * 5 : seed * 5 - 1, 14)) {
    result = reverse_push(context, context.chain(), series, node(1),
                          {.threshold = threshold, .raw = true}, 0, *residuals,
                          [&](size_t level, auto nodes, auto values) {
                            for (size_t at = 0; at < nodes.size(); ++at) {
                              estimates[level][nodes[at]] += values[at];
                            }
                          });
  }

  const Measure measure{.kind = Kind::kDiffusion, .weights = {0.1, 0.3, 1, 0.6, 0.2, 0.05}};
  const Series series{measure, false, 0};
  const Scene scene;
  const Setting setting = scene.setting(measure, {});
  QueryContext context{setting, DeadEnds::kStop};
  const Borrowed<LayeredSparseVector> residuals{context.shape()};
  std::vector<reference::SparseVector> estimates{measure.weights.size()};
  PushResult result;
};

TEST(Reference, TheTunedPushLeavesTheSameEstimatesAndResiduals) {
  size_t residuals_left = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const double threshold = 0.31 / (1 + seed);
    const TunedPush tuned(seed, threshold);
    const auto plain = reference::push_back_from(*tuned.setting.path[0], 1, 5, threshold);
    for (NodeId id = 0; id < tuned.scene.size(); ++id) {
      std::vector<double> residuals(6);
      tuned.residuals->follow(tuned.residuals->mark(id), [&](const auto& layer, double value) {
        residuals[layer.level] += value;
      });
      for (size_t level = 0; level < 6; ++level) {
        EXPECT_NEAR(residuals[level], reference::at(plain.residuals[level], id), 1e-14);
        EXPECT_NEAR(reference::at(tuned.estimates[level], id),
                    reference::at(plain.estimates[level], id), 1e-14);
        residuals_left += residuals[level] > 0 ? 1 : 0;
      }
    }
  }
  EXPECT_GT(residuals_left, 200U);
}

TEST(Reference, TheTunedWalksScoreAsThePlainOnesDo) {
  constexpr uint64_t kWalks = 8000;
  int varied = 0;
  for (unsigned seed = 0; seed < 8; ++seed) {
    TunedPush tuned(seed, 0.4);
    const Series& series = tuned.series;
    std::mt19937_64 random(seed);
    Moments plain;
    for (const double score : reference::estimate(*tuned.setting.path[0], 0, 1,
                                                  tuned.measure.weights, 0.4, kWalks, random)) {
      plain.add(score);
    }
    const double variance = plain.variance(kWalks);
    EXPECT_NEAR(plain.sum / kWalks, tuned.scene.truth(tuned.measure, node(0), node(1)),
                4.5 * std::sqrt(variance / kWalks) + 1e-12);
    varied += variance > 1e-4 ? 1 : 0;

    double known = 0;
    for (size_t level = 0; level < 6; ++level) {
      known += series.weight(level) * reference::at(tuned.estimates[level], 0);
    }
    score_visit(series, *tuned.residuals, tuned.residuals->mark(0), 0, 0, 1,
                [&](size_t, double amount) { known += amount; });
    const ExactPrefix prefix(tuned.context.chain(), node(0));
    const EntryFilter filter(*tuned.residuals);
    const uint32_t target = 0;
    // Bounds that are loose and the same at every step leave the roulette nothing to do.
    const PushResult loose{
        .effort = {}, .step_bounds = std::vector(6, 100.0), .level_maxima = {}, .rounding = {}};
    for (const bool thinned : {false, true}) {
      const RussianRoulette roulette(series, {thinned ? &tuned.result : &loose, 1}, {&target, 1}, 1,
                                     false);
      std::vector<double> scratch;
      const Moments walked = forward_walks(tuned.context, tuned.context.chain(),
                                           {series, prefix, roulette, {}, *tuned.residuals, filter},
                                           kWalks, seed, scratch)
                                 .moments[0];
      EXPECT_NEAR(known + walked.sum / kWalks, plain.sum / kWalks,
                  4.5 * std::sqrt((variance + walked.variance(kWalks)) / kWalks) + 1e-12);
      if (!thinned) {
        EXPECT_NEAR(walked.variance(kWalks), variance, 0.2 * variance + 1e-8);
      }
    }
  }
  EXPECT_GE(varied, 5);
}

}  // namespace
}  // namespace biwalk::tests
