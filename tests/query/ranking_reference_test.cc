// Holds the plain ranking to the oracle, and the tuned push, walks and verdict to the plain ones.
#include <gtest/gtest.h>

#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/ranking/reference.h"
#include "plugin/query/ranking/walk_trial.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

namespace reference = query::reference;

const Measure kFiveSteps{.kind = Kind::kDiffusion, .weights = {0.1, 0.3, 1, 0.6, 0.2, 0.05}};

// The parts of a tuned ranking from node 0, on a small graph with no path.
struct TunedRanking {
  TunedRanking(unsigned seed, const Measure& measure, double threshold, size_t k)
      : scene(Scene::random(seed % 2 == 0 ? seed * 5 : seed * 5 - 1, 20)),
        setting(scene.setting(measure, {.delta = 0.01})),
        question{false, k} {
    EXPECT_TRUE(push->push_down_to(threshold, UINT64_MAX));
  }

  const Scene scene;
  const query::Setting setting;
  const query::TopQuestion question;
  const NodeSet source = node(0);
  storage::Graph& graph = *setting.path[0];
  query::QueryContext context{setting, DeadEnds::kStop};
  const query::Problem problem{setting.measure, setting.accuracy, context.shape(), false, 1};
  const query::DegreeFactors factors{context, setting, question, {&source, 1}};
  const query::NodeLists lists{question};
  query::TopSelection selection{
      context, problem, question, {context.chain(), question, lists, source}, factors, 1};
  const std::unique_ptr<query::ForwardPush> push =
      query::ForwardPush::make(context, problem.series, source, {});
};

TEST(RankingReference, BoundsEveryNodeAsOftenAsItSays) {
  int misses = 0;
  int walked = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const TunedRanking tuned(seed, kFiveSteps, 1, 1);
    std::mt19937_64 random(seed);
    const auto scores =
        reference::bound_every_node(tuned.graph, 0, kFiveSteps.weights, 0.1, 2000, 0.05, random);
    bool missed = false;
    for (NodeId id = 0; id < scores.size(); ++id) {
      missed |= !covers(scores[id], tuned.scene.truth(kFiveSteps, node(0), node(id)));
    }
    misses += missed ? 1 : 0;
    walked += scores[0].upper > scores[0].lower ? 1 : 0;
  }
  EXPECT_LE(misses, 1);
  EXPECT_GE(walked, 15);
}

TEST(RankingReference, TheTunedPushLeavesTheSameScoresAndResiduals) {
  size_t residuals_left = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const double threshold = 0.113 / (1 + seed);
    const TunedRanking tuned(seed, kFiveSteps, threshold, 1);
    const query::Approximation pushed = tuned.push->approximation();
    const auto plain = reference::push_forward(tuned.graph, 0, kFiveSteps.weights, threshold);
    for (NodeId id = 0; id < tuned.scene.size(); ++id) {
      EXPECT_NEAR(pushed.known_at(id), reference::at(plain.known, id), 1e-14);
    }
    NodeSet buffer;
    for (const auto& [step, probabilities] : pushed.residuals) {
      for (const auto& [id, probability] : probabilities.chunk(0, buffer)) {
        EXPECT_NEAR(probability, reference::at(plain.left[step], id), 1e-14);
        residuals_left += probability > 0 ? 1 : 0;
      }
    }
  }
  EXPECT_GT(residuals_left, 200U);
}

// It pushes in another order, so it is held to the invariant and to the threshold.
TEST(RankingReference, PageRanksPushKeepsTheInvariant) {
  const Measure measure{.damping = 0.7, .dead_ends = DeadEnds::kStop};
  for (unsigned seed = 0; seed < 8; ++seed) {
    const double threshold = 0.02 / (1 + seed);
    const TunedRanking tuned(seed, measure, threshold, 1);
    const query::Approximation pushed = tuned.push->approximation();
    NodeSet buffer;
    NodeSet left;
    double mass = 0;
    for (const auto& one : pushed.residuals.at(0).probabilities.chunk(0, buffer, DBL_MIN)) {
      const size_t edges = tuned.scene.source->list(tuned.scene.path[0], one.node).size();
      EXPECT_LE(one.weight, threshold * static_cast<double>(std::max<size_t>(edges, 1)));
      left.push_back(one);
      mass += one.weight;
    }
    for (NodeId id = 0; id < tuned.scene.size(); ++id) {
      const double to_come =
          mass * tuned.scene.truth(measure, left, node(id)) - pushed.residual_at(id, 0);
      EXPECT_NEAR(pushed.known_at(id) + to_come, tuned.scene.truth(measure, node(0), node(id)),
                  1e-12);
    }
  }
}

TEST(RankingReference, TheTunedWalksCountAsThePlainOnesDo) {
  constexpr size_t kWalks = 40'000;
  constexpr double kThreshold = 0.1;
  size_t compared = 0;
  for (unsigned seed = 0; seed < 6; ++seed) {
    TunedRanking tuned(seed, kFiveSteps, kThreshold, 20);
    const query::Approximation pushed = tuned.push->approximation();
    const auto trial = walk_trial(tuned.context, tuned.selection, tuned.problem, pushed,
                                  tuned.selection.leaders(pushed.known, 1), {kWalks, seed},
                                  query::RiskBudget(tuned.setting.accuracy));
    std::mt19937_64 random(seed);
    const auto plain = reference::bound_every_node(tuned.graph, 0, kFiveSteps.weights, kThreshold,
                                                   kWalks, 0.01, random);
    for (const auto& [id, sum] : trial.value_or(query::RankingTrial()).candidates) {
      const double width = plain[id].upper - plain[id].lower;
      EXPECT_NEAR(sum.value, plain[id].value, width * 0.75) << id;
      // At the same count, it is a little wider: a tenth of its risk is set aside for a normalizer.
      const double each = pushed.residual_mass / kWalks;
      const double count = std::round((sum.value - pushed.known_at(id)) / each);
      const Estimate same =
          reference::bound(pushed.known_at(id), count, each, std::log(2 * 19 / 0.01));
      EXPECT_LE(sum.lower, same.lower) << id;
      EXPECT_GE(sum.upper, same.upper) << id;
      EXPECT_LT(sum.upper - sum.lower, 1.03 * (same.upper - same.lower)) << id;
      compared += sum.value > pushed.known_at(id) ? 1 : 0;
    }
  }
  EXPECT_GT(compared, 50U);
}

TEST(RankingReference, TheTunedVerdictIsThePlainOne) {
  TunedRanking tuned(0, kFiveSteps, 1, 3);
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> unit;
  int proved = 0;
  for (int draw = 0; draw < 5000; ++draw) {
    std::vector<query::Candidate> candidates;
    for (NodeId id = 0; id < 6; ++id) {
      const double value = 0.08 + 0.06 * unit(random);
      candidates.push_back(
          {id, {value, value - 0.0125 * unit(random), value + 0.0125 * unit(random)}});
    }
    const bool converged = tuned.selection.judge(candidates, 0, query::kNoNormalizer).converged;
    std::vector<Estimate> scores;
    scores.reserve(candidates.size());
    for (const query::Candidate& one : candidates) scores.push_back(one.sum);
    std::ranges::sort(scores, std::greater(), &Estimate::value);
    ASSERT_EQ(converged, reference::proves(scores, 3, 0.1, 0.01)) << draw;
    proved += converged ? 1 : 0;
  }
  EXPECT_GT(proved, 500);
  EXPECT_LT(proved, 4500);
}

}  // namespace
}  // namespace biwalk::tests
