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

// The weight of each length of walk, found another way than Series does.
std::vector<double> length_weights(const Measure& measure) {
  const double horizon = measure.steps.value_or(0);
  std::vector<double> weights(measure.steps.value_or(200) + 1);
  for (size_t steps = 0; steps < weights.size(); ++steps) {
    const auto length = static_cast<double>(steps);
    const double orders = std::tgamma(length + 1);
    const std::map<Kind, double> by_kind = {
        {Kind::kPageRank, (1 - measure.damping) * std::pow(measure.damping, length)},
        {Kind::kHeat, std::exp(-measure.time) * std::pow(measure.time, length) / orders},
        {Kind::kTransition, length == horizon ? 1 : 0},
        {Kind::kDiffusion, steps < measure.weights.size() ? measure.weights[steps] : 0},
        {Kind::kHit, 1},
        {Kind::kHittingTime, horizon - length},
        {Kind::kStationary, std::tgamma(horizon + 1) / orders / std::tgamma(horizon - length + 1) /
                                std::pow(2, horizon)}};
    weights[steps] = by_kind.at(measure.kind);
  }
  return weights;
}

// Follows the walks of each beginning on dense matrices.
std::vector<double> true_parts(const Scene& scene, const Measure& measure, const NodeSet& from,
                               NodeId to, ExplainBy by) {
  const bool restarts = measure.kind == Kind::kPageRank &&
                        measure.dead_ends.value_or(DeadEnds::kRestart) == DeadEnds::kRestart;
  const bool absorbs = measure.kind == Kind::kHit || measure.kind == Kind::kHittingTime;
  const std::vector<double> weights = length_weights(measure);
  std::vector<Matrix> matrices;
  for (size_t step = 0; step < scene.path.size(); ++step) {
    matrices.push_back(scene.matrix(step, measure.dead_ends == DeadEnds::kStay));
  }
  const size_t split_at = by == ExplainBy::kSource ? 0 : 1;
  std::vector<double> parts(scene.size());
  double total = split_at == 0 ? 0 : weights[0];
  for (NodeId beginning = 0; beginning < scene.size(); ++beginning) {
    std::vector<double> now = scene.distribution(from);
    for (size_t steps = 0; steps < weights.size(); ++steps) {
      for (NodeId at = 0; at < scene.size() && steps >= split_at; ++at) {
        if (steps == split_at && at != beginning) now[at] = 0;
        total += weights[steps] * now[at];
      }
      if (steps >= split_at && (steps > 0 || !absorbs))
        parts[beginning] += weights[steps] * now[to];
      if (absorbs && steps > 0) now[to] = 0;
      std::vector<double> next(now.size());
      for (NodeId at = 0; at < now.size(); ++at) {
        const std::vector<double>& row = matrices[steps % matrices.size()][at];
        for (NodeId other = 0; other < now.size(); ++other) next[other] += now[at] * row[other];
      }
      now = next;
    }
  }
  for (double& part : parts) part /= restarts ? total : 1;
  return parts;
}

void expect_largest(const query::Explanation& found, const std::vector<double>& truths, size_t k,
                    const Accuracy& accuracy) {
  const auto tolerance = [&](double truth) {
    return std::max(accuracy.epsilon * truth, accuracy.delta.value_or(1e-6));
  };
  std::vector<double> best = truths;
  std::ranges::sort(best, std::greater());
  EXPECT_TRUE(found.report.converged);
  ASSERT_LE(found.parts.size(), k);
  for (size_t rank = 0; rank < k; ++rank) {
    if (rank >= found.parts.size()) {
      EXPECT_LE(best[rank], tolerance(0));
      continue;
    }
    const auto& [id, part] = found.parts[rank];
    EXPECT_TRUE(covers(part, truths[id])) << part.value << " for " << truths[id];
    EXPECT_NEAR(part.value, truths[id], tolerance(truths[id]));
    EXPECT_NEAR(part.value, best[rank], 1.2 * tolerance(best[rank]));
  }
}

TEST(ExplainParts, AreTheLargestUnderEveryMeasureWithAndWithoutWalks) {
  const NodeSet from = {{0, 1}, {1, 2}, {2, 0.5}, {3, 1}, {4, 3}};
  uint64_t walks = 0;
  size_t parts = 0;
  for (unsigned seed = 0; seed < 6; ++seed) {
    Scene scene = Scene::random(seed, 14);
    if (seed % 3 == 2) scene.path = {{{0}, Direction::kOut}, {{1}, Direction::kOut}};
    const NodeId to = seed % 2 == 0 ? 1 : 7;
    for (const Measure& measure : all_measures()) {
      for (const ExplainBy by : {ExplainBy::kFirstStep, ExplainBy::kSource}) {
        SCOPED_TRACE(describe(measure) + " " + std::to_string(seed));
        const std::vector<double> truths = true_parts(scene, measure, from, to, by);
        const Accuracy exact = {.epsilon = 1e-8, .delta = 1e-9, .method = Method::kExact};
        const Accuracy rough = {
            .epsilon = 0.2, .delta = 1e-3, .seed = seed, .push_threshold = 0.05};
        for (const Accuracy& accuracy : {exact, rough}) {
          const auto found =
              query::explain_parts(scene.setting(measure, accuracy), from, node(to), 3, by);
          expect_largest(found, truths, 3, accuracy);
          EXPECT_TRUE(covers(found.score, scene.truth(measure, from, node(to))));
          walks += found.report.walks;
          parts += found.parts.size();
        }
      }
    }
  }
  EXPECT_GT(walks, 100'000U);
  EXPECT_GT(parts, 400U);
}

TEST(ExplainParts, CostAFewPairsEachInALargeGraphAndStopAtALimit) {
  const Scene scene = Scene::large(100'000);
  NodeSet from;
  for (NodeId id = 100; id < 130; ++id) from.push_back({id, 1});
  for (const ExplainBy by : {ExplainBy::kFirstStep, ExplainBy::kSource}) {
    const auto exact = query::explain_parts(scene.setting({}, {.method = Method::kExact}), from,
                                            node(3), scene.size(), by);
    std::vector<double> truths(scene.size());
    double sum = 0;
    for (const query::Part& part : exact.parts) sum += truths[part.node] = part.contribution.value;
    EXPECT_NEAR(sum, exact.score.value, 1e-9);

    const auto found = query::explain_parts(scene.setting({}, {}), from, node(3), 5, by);
    expect_largest(found, truths, 5, {});
    EXPECT_GT(found.report.walks, 0U);
    const uint64_t pair = scene.score({}, {}, from, node(3)).report.work;
    EXPECT_LT(found.report.work, 4 * pair * found.parts.size());

    const auto cut =
        query::explain_parts(scene.setting({}, {.max_work = 2000}), from, node(3), 5, by);
    EXPECT_FALSE(cut.complete || cut.report.converged);
    EXPECT_LE(cut.report.work, 2000U);
    for (const query::Part& part : cut.parts)
      EXPECT_TRUE(covers(part.contribution, truths[part.node]));
  }
}

}  // namespace
}  // namespace biwalk::tests
