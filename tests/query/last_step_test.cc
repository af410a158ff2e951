// Rankings by a short series, whose last step moves on only some of its probabilities.
#include "plugin/query/ranking/last_step.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "plugin/query/iteration/power_iteration.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

struct Pruned {
  std::optional<query::RankingTrial> trial;
  query::Ranking ranking = {};
  uint64_t work = 0;  // of the last step
};

Pruned rank_by_last_step(const query::Setting& setting, const NodeSet& anchor,
                         const query::TopQuestion& question) {
  query::QueryContext context(setting, query::dead_end_rule(setting.measure));
  const query::DegreeFactors factors(context, setting, question.degree_power);
  const query::Problem problem(setting.measure, setting.accuracy, context.shape(), false,
                               factors.largest());
  const query::NodeLists lists(question);
  query::TopSelection selection(context, problem, question,
                                {context.chain(), question, lists, anchor}, factors,
                                factors.largest());
  const query::Borrowed<query::SparseAccumulator> sums(context.shape());
  query::PowerIteration steps(context, problem, query::Flow::kForward, anchor, {}, {},
                              summing(context, problem.series, *sums));
  steps.advance(INFINITY, problem.series.length() - 1);
  EXPECT_EQ(steps.step() + 1, problem.series.length());
  const uint64_t before = context.report({}, true).work;
  const query::InWeights in_weights(context, setting, factors,
                                    context.chain().phase(problem.series.length() - 1));
  Pruned pruned{last_step_trial(context, selection, problem.series,
                                {*sums, steps.probabilities(), steps.result()}, INFINITY,
                                [&](uint32_t) -> const query::InWeights& { return in_weights; })};
  if (pruned.trial)
    pruned.ranking = selection.ranking(pruned.trial->candidates, pruned.trial->verdict);
  pruned.work = context.report({}, true).work - before;
  return pruned;
}

// Skewed degrees, with two types, uneven weights and dead ends.
Scene skewed(unsigned seed) {
  constexpr NodeId kNodes = 6000;
  std::mt19937 random(seed);
  Scene scene(kNodes, seed % 2 == 0);
  const auto popular = [&] { return below(random, 1 + below(random, 1 + below(random, kNodes))); };
  for (NodeId edge = 0; edge < 12 * kNodes; ++edge) {
    const NodeId from = popular();
    const double weight = seed % 3 == 0 ? std::pow(10, below(random, 3)) / 64 : 1;
    if (from % 9 != 8) scene.source->set(from, popular(), weight, edge % 2);
  }
  return scene;
}

class LastStep : public testing::TestWithParam<unsigned> {};

TEST_P(LastStep, GivesTheLeadersExactlyAndBoundsAllOthers) {
  Scene scene = skewed(GetParam());
  const bool directed = scene.source->directed;
  if (GetParam() % 4 < 2)
    scene.path = {{{0}, Direction::kOut}, {{1}, directed ? Direction::kIn : Direction::kOut}};
  const bool stay = GetParam() % 3 == 1;
  const std::vector<double> weights = {0.02, 0, 0.1, 1};
  const Measure measure{.kind = Kind::kDiffusion,
                        .weights = weights,
                        .dead_ends = stay ? DeadEnds::kStay : DeadEnds::kStop};
  std::vector<SparseOracle> oracles;
  for (const storage::Selection& selection : scene.path) {
    Scene one(0);
    one.source = scene.source;
    one.path = {selection};
    oracles.emplace_back(one);
  }
  const query::Setting setting = scene.setting(measure, {});
  int gathered = 0;
  for (NodeId source = 90; source < 900; source += 90) {
    SparseOracle::Vector probabilities(scene.size());
    probabilities[source] = 1;
    std::vector<double> sums(scene.size());
    for (size_t step = 0; step < weights.size(); ++step) {
      for (NodeId id = 0; id < scene.size(); ++id)
        sums[id] += weights[step] * static_cast<double>(probabilities[id]);
      probabilities = oracles[step % oracles.size()].step(probabilities, false, stay);
    }
    for (const double power : {0.0, 0.6}) {
      const query::TopQuestion question{.k = 5, .without = {0, 2}, .degree_power = power};
      const query::DegreeFactors factors({setting, DeadEnds::kStop}, setting, power);
      std::vector<double> truths = sums;
      for (NodeId id = 0; id < scene.size(); ++id)
        truths[id] *= id == 0 || id == 2 ? 0 : factors.of(id);
      const Pruned pruned = rank_by_last_step(setting, node(source), question);
      ASSERT_TRUE(pruned.trial && pruned.trial->verdict.converged);
      for (const auto& [id, sum] : pruned.trial->candidates) {
        const double truth = std::exchange(truths[id], 0);
        ASSERT_TRUE(covers(sum, truth)) << source << " " << id;
        ASSERT_LE(sum.upper - sum.lower, 1e-9 * truth);
      }
      const double best_left = std::ranges::max(truths);
      EXPECT_LE(best_left, pruned.trial->verdict.rest * (1 + 1e-12)) << source;
      gathered += best_left < pruned.trial->verdict.rest * 0.999 ? 1 : 0;
    }
  }
  EXPECT_GT(gathered, 0) << "every probability was moved on, so no bound was tried";
}

INSTANTIATE_TEST_SUITE_P(Seeds, LastStep, testing::Range(0U, 6U));

// Node 1 has nothing until the last step, and then gets only probabilities too faint to move on.
Scene with_a_faint_leader() {
  constexpr NodeId kNodes = 40'000;
  Scene scene(kNodes);
  for (NodeId decoy = 2; decoy < 12; ++decoy) {
    scene.source->set(0, decoy, 10);
    scene.source->set(decoy, decoy + 10);
  }
  for (NodeId faint = 100; faint < 3100; ++faint) {
    scene.source->set(0, faint);
    scene.source->set(faint, 1);
    for (NodeId edge = 0; edge < 120; ++edge)
      scene.source->set(faint, 10'000 + (faint * 120 + edge) % 30'000);
  }
  scene.path = {{{0}, Direction::kOut}};
  return scene;
}

TEST(LastStepAlone, FindsALeaderThatOnlyFaintProbabilitiesReach) {
  const Scene scene = with_a_faint_leader();
  const query::Setting setting = scene.setting({.kind = Kind::kTransition, .steps = 2}, {});
  const Pruned pruned = rank_by_last_step(setting, node(0), {false, 3});
  ASSERT_EQ(pruned.ranking.results.size(), 3U);
  EXPECT_EQ(pruned.ranking.results[0].node, 1U);
  EXPECT_NEAR(pruned.ranking.results[0].score.value, 3000.0 / 3100 / 121, 1e-12);
  EXPECT_LT(pruned.work, 10'000U);

  // `top` goes this way for a batch, and reads far fewer than the 363,000 edges of the last step.
  const std::vector anchors(2, node(0));
  const auto batch = query::top(setting, anchors, {false, 3});
  EXPECT_TRUE(batch.report.converged);
  EXPECT_EQ(batch.rankings[1].results[0].score.value, pruned.ranking.results[0].score.value);
  EXPECT_LT(batch.report.work, 2 * 20'000U);
}

TEST(LastStepAlone, DoesWithoutInWeightsThatOverflowElsewhere) {
  const Scene scene = with_a_faint_leader();
  scene.source->set(50, 52, 1e308);
  scene.source->set(51, 52, 1e308);
  const query::Setting setting = scene.setting({.kind = Kind::kTransition, .steps = 2}, {});
  const Pruned pruned = rank_by_last_step(setting, node(0), {false, 3});
  ASSERT_EQ(pruned.ranking.results.size(), 3U);
  EXPECT_EQ(pruned.ranking.results[0].node, 1U);
}

TEST(LastStepAlone, EndsAtALimitOnWork) {
  const Scene scene = with_a_faint_leader();
  const Measure measure{.kind = Kind::kTransition, .steps = 2};
  EXPECT_FALSE(
      rank_by_last_step(scene.setting(measure, {.max_work = 3500}), node(0), {false, 3}).trial);
}

}  // namespace
}  // namespace biwalk::tests
