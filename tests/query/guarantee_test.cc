// The parts of the proof: the invariant, the range, no bias, and intervals that cover.
#include <gtest/gtest.h>

#include <cmath>

#include "plugin/query/kernels/forward_walks.h"
#include "plugin/query/kernels/reverse_push.h"
#include "plugin/query/model/confidence_sequence.h"
#include "plugin/query/pair/stopping_rule.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using namespace query;

// The probabilities of a walk after each step, where one that arrives at `ends` goes no further.
Matrix walk_probabilities(const Scene& scene, NodeId from, size_t steps, bool stay,
                          const NodeSet& ends) {
  Matrix probabilities(steps + 1, std::vector<double>(scene.size()));
  probabilities[0][from] = 1;
  for (size_t step = 0; step < steps; ++step) {
    const Matrix matrix = scene.matrix(step, stay);
    for (NodeId at = 0; at < scene.size(); ++at) {
      if (step > 0 && std::ranges::count(ends, at, &WeightedNode::node) > 0) continue;
      for (NodeId to = 0; to < scene.size(); ++to) {
        probabilities[step + 1][to] += probabilities[step][at] * matrix[at][to];
      }
    }
  }
  return probabilities;
}

TEST(ReversePush, KeepsTheInvariantAndItsBoundsAfterArbitraryPushes) {
  for (unsigned seed = 0; seed < 150; ++seed) {
    std::mt19937 random(seed);
    const Scene scene = Scene::random(seed, 14);
    const Measure& measure = all_measures()[1 + seed / 5 % (all_measures().size() - 1)];
    const bool stay = measure.dead_ends == DeadEnds::kStay;
    const Setting setting = scene.setting(measure, {});
    QueryContext context(setting, stay ? DeadEnds::kStay : DeadEnds::kStop);
    const Series series(measure, false, 1e-15);
    const NodeSet target = {{below(random, 5), 1},
                            {5 + below(random, 5), series.absorbing() ? 1 : 0.5}};
    const PushRule rule{.threshold = std::pow(0.5, below(random, 12)),
                        .raw = seed % 4 == 0,
                        .soft_cost = seed % 3 == 0 ? 40 : 1e9,
                        .max_edges = below(random, 300)};
    const Borrowed<LayeredSparseVector> residuals(context.shape());
    std::vector<double> settled(scene.size());
    const PushResult push = reverse_push(context, context.chain(), series, target, rule, 0,
                                         *residuals, [&](size_t level, auto nodes, auto values) {
                                           for (size_t at = 0; at < nodes.size(); ++at) {
                                             settled[nodes[at]] +=
                                                 series.weight(level) * values[at];
                                           }
                                         });
    ASSERT_LE(push.effort.edges, rule.max_edges);

    const NodeId from = below(random, 10);
    const Matrix probabilities = walk_probabilities(scene, from, series.length(), stay,
                                                    series.absorbing() ? target : NodeSet());
    double sum = settled[from];
    for (NodeId at = 0; at < scene.size(); ++at) {
      for (size_t step = 0; step <= series.length(); ++step) {
        double score = 0;
        score_visit(series, *residuals, residuals->mark(at), step, context.chain().phase(step), 1,
                    [&](size_t, double amount) { score += amount; });
        sum += probabilities[step][at] * score;
        ASSERT_TRUE(step == 0 || score <= push.step_bounds[step] * (1 + 1e-12)) << seed;
      }
    }
    sum *= series.scale();
    if (measure.kind == Kind::kHittingTime) sum = measure.steps.value_or(0) - sum;
    EXPECT_NEAR(sum, scene.truth(measure, node(from), target), 1e-12) << describe(measure) << seed;
  }
}

TEST(ReversePush, AThresholdPushesExactlyTheResidualsAboveIt) {
  const Scene scene = Scene::three_states();
  const Measure measure{.kind = Kind::kTransition, .steps = 4};
  const auto pushes = [&](double threshold) {
    const Accuracy accuracy{.delta = 0.01, .push_threshold = threshold};
    return scene.score(measure, accuracy, node(1), node(0)).report.pushes;
  };
  // The residuals are 1 at level 0, then 0.2, 0.6 and 0.3; pushing 0.6 leaves at most 0.3.
  EXPECT_EQ(pushes(1), 0U);
  EXPECT_EQ(pushes(0.7), 1U);
  EXPECT_EQ(pushes(0.5), 2U);
}

TEST(RiskBudget, RoundsOfAnyKindSpendNoMoreThanTheWhole) {
  std::mt19937 random(3);
  RiskByRound rounds(RiskBudget({.confidence = 0.9}));
  double spent = 0;
  for (int round = 0; round < 5000; ++round) {
    const RoundKind kind = below(random, 2) == 0 ? RoundKind::kAimed : RoundKind::kScouting;
    const double risk = std::exp(-rounds.next(kind).spend());
    ASSERT_GT(risk, 0);
    spent += risk;
  }
  EXPECT_LE(spent, 0.1);
  EXPECT_GT(spent, 0.099);
}

// Each round sees other walks. If each had the whole risk, one of them would nearly always miss.
TEST(StoppingRule, HoldsOverManyRoundsTogether) {
  const Accuracy accuracy{.epsilon = 1e-9, .delta = 1e-9, .confidence = 0.7};
  const Problem problem({.kind = Kind::kTransition, .steps = 1}, accuracy, {.node_count = 1}, false,
                        1);
  constexpr double kProbability = 0.003;
  constexpr uint64_t kWalks = 1000;
  const double heaviest = 1;
  const uint32_t target = 0;
  std::mt19937 random(9);
  int failures = 0;
  for (int trial = 0; trial < 100; ++trial) {
    StoppingRule rule(problem, RiskBudget(accuracy), {&heaviest, 1});
    bool failed = false;
    for (int round = 0; round < 100; ++round) {
      rule.begin_round(round % 2 == 0 ? RoundKind::kAimed : RoundKind::kScouting);
      rule.tally(0).range = 1;
      const auto hits =
          static_cast<double>(std::binomial_distribution(kWalks, kProbability)(random));
      rule.add_walks(kWalks, std::vector<Moments>{{hits, hits}});
      rule.review({&target, 1}, {});
      failed = failed || !covers(rule.outcomes(0)[0], kProbability);
    }
    failures += failed ? 1 : 0;
  }
  EXPECT_LE(failures, 30);
}

// No walk sees an edge this faint, and an edge of probability `hidden` would go unseen as often as
// the risk allows. So no honest upper end is below that.
TEST(Coverage, TheUpperEndFollowsTheConfidenceAskedFor) {
  Scene scene(3);
  scene.source->set(0, 1, 1e-12);
  scene.source->set(0, 2);
  for (const double risk : {0.3, 1e-3, 1e-12}) {
    const Accuracy accuracy{.confidence = 1 - risk, .max_work = 5000, .method = Method::kWalks};
    const auto scores =
        scene.score({.kind = Kind::kTransition, .steps = 1}, accuracy, node(0), node(1));
    const double hidden = 1 - std::pow(risk, 1 / static_cast<double>(scores.report.walks));
    EXPECT_GE(scores.results[0].upper, hidden) << risk;
    EXPECT_LE(scores.results[0].upper, 2.5 * hidden) << risk;
  }
}

TEST(ConfidenceSequence, HoldsHoweverOftenOneLooks) {
  const ConfidenceSequence confidence(RiskBudget({.confidence = 0.8}));
  std::mt19937 random(5);
  for (const double probability : {0.002, 0.1, 0.5, 0.98}) {
    std::bernoulli_distribution heavy(probability);
    int failures = 0;
    for (int trial = 0; trial < 300; ++trial) {
      Moments moments;
      bool failed = false;
      for (uint64_t count = 1; count <= 2000; ++count) {
        moments.add(heavy(random) ? 3 : 0.003);
        if (count % 10 != 0) continue;
        const double mean = 3 * probability + 0.003 * (1 - probability);
        failed = failed || !covers(confidence.interval(moments, count, 3), mean);
      }
      failures += failed ? 1 : 0;
    }
    EXPECT_LE(failures, 60) << probability;
  }
}

TEST(ConfidenceSequence, NeverPromisesMoreThanUnseenScoresAllow) {
  // A score of 1 with this probability goes unseen in 1000 tries once in a hundred times.
  const double hidden = 1 - std::pow(0.01, 1e-3);
  const Estimate interval =
      ConfidenceSequence(RiskBudget({.confidence = 0.99})).interval({}, 1000, 1);
  EXPECT_GE(interval.upper, hidden);
  EXPECT_LE(interval.upper, 1.5 * hidden);
}

// The values that the paper's formulas, as printed, get wrong.
TEST(PaperSlips, AreCorrected) {
  const Scene scene = Scene::three_states();
  const Accuracy accuracy{.epsilon = 0.01, .delta = 1e-4, .push_threshold = 0.7};
  const auto moved =
      scene.score({.kind = Kind::kTransition, .steps = 4}, accuracy, node(1), node(0));
  EXPECT_GT(moved.report.walks, 1000U);
  EXPECT_NEAR(moved.results[0].value, 0.3429, 0.0035);
  const auto hit = scene.score({.kind = Kind::kHit, .steps = 4}, accuracy, node(1), node(0), true);
  EXPECT_NEAR(hit.results[0].by_step[4].value, 0.06, 0.0006);
  EXPECT_NEAR(scene.score({}, accuracy, node(1), node(0)).results[0].value, 0.3276, 0.0033);
  const Accuracy exact{.method = Method::kExact};
  const auto mixed = scene.score({.kind = Kind::kStationary, .steps = 4}, exact, node(1), node(0));
  EXPECT_NEAR(mixed.results[0].at_most.value_or(0), 0.407, 0.0005);
}

// A fixed amount of work makes the stopping rule irrelevant, so the mean over seeds is a z-test.
TEST(Walks, AreUnbiased) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Scene scene = Scene::random(seed, 12);
    for (const Measure& measure : all_measures()) {
      const NodeSet from = {{0, 1}, {2, 3}};
      constexpr int kTrials = 40;
      Moments errors;
      const double truth = scene.truth(measure, from, node(1));
      for (uint64_t trial = 0; trial < kTrials; ++trial) {
        const Accuracy accuracy{.epsilon = 1e-5,
                                .delta = 1e-7,
                                .max_work = 12'000,
                                .seed = trial,
                                .push_threshold = 0.3};
        const auto scores = scene.score(measure, accuracy, from, node(1));
        ASSERT_GT(scores.report.walks, 100U);
        errors.add(scores.results[0].value - truth);
      }
      EXPECT_LE(std::abs(errors.sum / kTrials),
                4.5 * std::sqrt(errors.variance(kTrials) / kTrials) + 1e-8)
          << describe(measure) << ", graph " << seed;
    }
  }
}

struct Coverage {
  void add(const Scene& scene, const Measure& measure, const Accuracy& accuracy,
           const NodeSet& from, const NodeSet& to, double truth) {
    const auto scores = scene.score(measure, accuracy, from, to);
    const Score& score = scores.results[0];
    const double allowed = allowed_error(measure, accuracy, truth);
    ASSERT_TRUE(score.converged) << describe(measure);
    ++trials;
    walked += scores.report.walks > 0 ? 1 : 0;
    const bool kept = covers(score, truth) && std::abs(score.value - truth) <= allowed &&
                      score.upper - score.lower <= 3 * allowed;
    failures += kept ? 0 : 1;
  }

  int trials = 0;
  int walked = 0;
  int failures = 0;
};

TEST(Coverage, HoldsForEveryMeasureWithWalksForced) {
  for (const Measure& measure : all_measures()) {
    Coverage coverage;
    for (unsigned graph = 0; graph < 10; ++graph) {
      const Scene scene = Scene::random(graph, 12);
      const NodeSet from = graph % 3 == 0 ? NodeSet() : node(graph % 4);
      const double truth = scene.truth(measure, from, node(1));
      for (uint64_t seed = 0; seed < 12; ++seed) {
        const Accuracy accuracy{
            .epsilon = 0.3, .delta = 0.01, .confidence = 0.9, .seed = seed, .push_threshold = 0.4};
        coverage.add(scene, measure, accuracy, from, node(1), truth);
      }
    }
    EXPECT_EQ(coverage.walked, coverage.trials);
    EXPECT_LE(coverage.failures, coverage.trials / 10) << describe(measure);
  }
}

// A rule that trusts the sample variance stops here before it has seen the path that matters.
TEST(Coverage, HoldsWhereARarePathCarriesTheScore) {
  const Scene scene = Scene::rare_heavy_path();
  const Measure heat{.kind = Kind::kHeat};
  const double truth = scene.truth(heat, node(0), node(1));
  Coverage coverage;
  for (uint64_t seed = 0; seed < 1000; ++seed) {
    const Accuracy accuracy{.epsilon = 0.5,
                            .delta = truth * 0.7,
                            .confidence = 0.9,
                            .seed = seed,
                            .push_threshold = 0.9};
    coverage.add(scene, heat, accuracy, node(0), node(1), truth);
  }
  EXPECT_EQ(coverage.walked, 1000);
  EXPECT_LE(coverage.failures, 100);
}

TEST(Coverage, HoldsOverAdaptiveRoundsOnALargeGraph) {
  const Scene scene = Scene::large(8000);
  std::vector<NodeSet> targets;
  for (NodeId id = 0; id < 40; ++id) targets.push_back(node(id * id * 5));
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
    const NodeSet from = node(11);
    const auto exact =
        score(scene.setting(measure, {.method = Method::kExact}), {&from, 1}, targets);
    Coverage coverage;
    for (uint64_t trial = 0; trial < 200; ++trial) {
      const Accuracy accuracy{
          .delta = 1e-5, .confidence = 0.9, .seed = trial, .method = Method::kBidirectional};
      coverage.add(scene, measure, accuracy, from, targets[trial % 40],
                   exact.results[trial % 40].value);
    }
    EXPECT_GT(coverage.walked, 150);
    EXPECT_LE(coverage.failures, 20);
  }
}

}  // namespace
}  // namespace biwalk::tests
