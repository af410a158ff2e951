#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "biwalk/error.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

constexpr std::array kMethods = {Method::kAuto, Method::kBidirectional, Method::kWalks,
                                 Method::kPush, Method::kExact};

void expect_within(const Estimate& estimate, double truth, double allowed) {
  EXPECT_TRUE(covers(estimate, truth)) << estimate.lower << " " << truth << " " << estimate.upper;
  EXPECT_NEAR(estimate.value, truth, allowed);
  EXPECT_LE(estimate.upper - estimate.lower, 3 * allowed);
}

std::vector<NodeSet> nodes(NodeId count, NodeId stride) {
  std::vector<NodeSet> sets;
  for (NodeId index = 0; index < count; ++index) sets.push_back(node(index * stride + 1));
  return sets;
}

void expect_matrix(const Scene& scene, const Measure& measure, const std::vector<NodeSet>& sources,
                   const std::vector<NodeSet>& targets) {
  std::vector<double> truths;
  for (const NodeSet& from : sources) {
    for (const NodeSet& to : targets) truths.push_back(scene.truth(measure, from, to));
  }
  for (const Method method : kMethods) {
    SCOPED_TRACE(describe(measure) + ", method " + std::to_string(static_cast<int>(method)));
    const Accuracy accuracy{.delta = 0.005, .confidence = 1 - 1e-7, .method = method};
    const auto scores = query::score(scene.setting(measure, accuracy), sources, targets);
    ASSERT_TRUE(scores.report.converged);
    for (size_t pair = 0; pair < truths.size(); ++pair) {
      const bool exact = scores.report.method == Method::kExact;
      expect_within(scores.results[pair], truths[pair],
                    exact ? 1e-10 : allowed_error(measure, accuracy, truths[pair]));
    }
  }
}

TEST(Score, EveryMethodAgreesWithTheOracle) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    const Scene scene = Scene::random(seed, 16);
    for (const Measure& measure : all_measures()) {
      const bool hitting = measure.kind == Kind::kHit || measure.kind == Kind::kHittingTime;
      const NodeSet set = {{0, 1}, {3, hitting ? 1 : 2.5}, {14, 1}};
      // More sources than targets, and the reverse, so that `exact` sweeps both ways.
      expect_matrix(scene, measure, {node(0), {}, set, node(12), node(15), node(2), node(5)},
                    {seed % 2 == 0 ? set : node(12)});
      expect_matrix(scene, measure, {seed % 2 == 0 ? node(0) : set}, {node(0), set, node(15)});
    }
  }
}

TEST(Score, ParametersAtTheirEdges) {
  const Scene scene = Scene::random(1, 10);
  for (const Measure& measure :
       std::vector<Measure>{{.damping = 0},
                            {.damping = 0.99},
                            {.kind = Kind::kHeat, .time = 0},
                            {.kind = Kind::kTransition, .steps = 0},
                            {.kind = Kind::kHit, .steps = 0},
                            {.kind = Kind::kHit, .steps = 1},
                            {.kind = Kind::kHittingTime, .steps = 0},
                            {.kind = Kind::kHittingTime, .steps = 1},
                            {.kind = Kind::kStationary, .steps = 0},
                            {.kind = Kind::kStationary, .steps = 1},
                            {.kind = Kind::kDiffusion, .weights = {0, 0}}}) {
    expect_matrix(scene, measure, {node(1)}, {node(1), node(2)});
  }
}

TEST(Score, VeryTightTolerancesAndLongHorizonsConverge) {
  const Scene scene = Scene::random(4, 12);
  auto measures = all_measures();
  measures.push_back({.kind = Kind::kTransition, .steps = 10'000});
  measures.push_back({.kind = Kind::kHit, .steps = 3000});
  for (const Measure& measure : measures) {
    const Accuracy accuracy{.epsilon = 1e-7, .delta = 1e-9, .method = Method::kBidirectional};
    const Score score = scene.score(measure, accuracy, node(0), node(2)).results[0];
    const double truth = scene.truth(measure, node(0), node(2));
    EXPECT_TRUE(score.converged) << describe(measure);
    EXPECT_NEAR(score.value, truth, allowed_error(measure, accuracy, truth)) << describe(measure);
  }
}

TEST(Score, AToleranceBelowRoundingEndsUnconverged) {
  const Accuracy accuracy{
      .epsilon = 1e-17, .delta = 1e-20, .timeout_ms = 1e9, .method = Method::kBidirectional};
  const Scene scene = Scene::three_states();
  const Score score = scene.score({}, accuracy, node(0), node(1)).results[0];
  EXPECT_FALSE(score.converged);
  EXPECT_TRUE(covers(score, scene.truth({}, node(0), node(1))));
}

TEST(Score, WeightsOfAnyMagnitude) {
  Scene scene(4);
  scene.source->set(0, 1, 1e-300);
  scene.source->set(0, 2, 3e-300);
  scene.source->set(1, 0, 1e300);
  scene.source->set(1, 3, 1e18);
  scene.source->set(2, 1, 1e307);
  expect_matrix(scene, {}, {node(0), node(1), node(2), node(3)}, {node(1)});
  EXPECT_THROW(
      scene.score({.kind = Kind::kDiffusion, .weights = {1e308, 1e308}}, {}, node(0), node(1)),
      Error);
}

TEST(Score, ByStepGivesEveryLength) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Scene scene = Scene::random(seed, 12);
    for (const Kind kind : {Kind::kTransition, Kind::kHit}) {
      const Measure measure{.kind = kind, .steps = 6};
      const auto truths = scene.by_step(node(1), node(1), 6, false, kind == Kind::kHit);
      std::vector<Accuracy> accuracies = {{.delta = 0.003, .push_threshold = 0.3}};
      for (const Method method : kMethods) accuracies.push_back({.delta = 0.003, .method = method});
      for (Accuracy& accuracy : accuracies) {
        accuracy.confidence = 1 - 1e-6;
        const Score score = scene.score(measure, accuracy, node(1), node(1), true).results[0];
        ASSERT_TRUE(score.converged);
        ASSERT_EQ(score.by_step.size(), 7U);
        for (size_t step = 0; step < 7; ++step) {
          expect_within(score.by_step[step], truths[step],
                        allowed_error(measure, accuracy, truths[step]));
        }
        EXPECT_TRUE(covers(score, scene.truth(measure, node(1), node(1))));
      }
    }
  }
}

TEST(Score, StationaryShowsHalfwayAndABoundFromReturns) {
  const Scene scene = Scene::three_states();
  const Measure measure{.kind = Kind::kStationary, .steps = 41};
  const Accuracy accuracy{.epsilon = 0.02, .push_threshold = 0.7};
  const Score score = scene.score(measure, accuracy, node(1), node(0)).results[0];
  const double halfway = scene.truth({.kind = Kind::kStationary, .steps = 20}, node(1), node(0));
  expect_within(score.halfway.value_or(Estimate()), halfway, 0.02 * halfway);
  EXPECT_GE(score.at_most.value_or(0), 5.0 / 14);
  EXPECT_LE(score.at_most.value_or(1), 5.0 / 14 * 1.1);
  EXPECT_FALSE(scene.score(measure, accuracy, node(1), {{0, 1}, {1, 1}}).results[0].at_most);
}

TEST(Score, LimitsLeaveAnIntervalThatHolds) {
  const Scene scene = Scene::large(5000);
  for (const Measure& measure : all_measures()) {
    const double truth =
        scene.score(measure, {.method = Method::kExact}, node(5), node(3)).results[0].value;
    for (const Method method : kMethods) {
      SCOPED_TRACE(describe(measure) + ", method " + std::to_string(static_cast<int>(method)));
      std::vector<double> widths;
      for (const uint64_t max_work : {0U, 40U, 1000U, 20'000U}) {
        const Accuracy accuracy{.epsilon = 1e-4,
                                .delta = 1e-10,
                                .confidence = 1 - 1e-6,
                                .max_work = max_work,
                                .method = method};
        const auto scores = scene.score(measure, accuracy, node(5), node(3));
        const Score& score = scores.results[0];
        EXPECT_LE(scores.report.work, max_work);
        EXPECT_LE(score.lower - 1e-10, truth);
        EXPECT_GE(score.upper + 1e-10, truth);
        widths.push_back(score.upper - score.lower);
        EXPECT_TRUE(max_work > 40 || !score.converged);
      }
      EXPECT_TRUE(method != Method::kBidirectional || widths.back() < widths.front() / 50);

      const Score late =
          scene.score(measure, {.timeout_ms = 0, .method = method}, node(5), node(3)).results[0];
      EXPECT_FALSE(late.converged);
      EXPECT_TRUE(covers(late, truth));
    }
  }
}

TEST(Score, CancellingAndLittleMemoryEndAQuery) {
  const Scene scene = Scene::large(5000);
  const NodeSet from = node(5);
  const NodeSet to = node(3);
  const Accuracy endless{
      .epsilon = 1e-9, .delta = 1e-15, .timeout_ms = 1e9, .method = Method::kWalks};
  auto setting = scene.setting({}, endless);
  const std::atomic<bool> cancel = true;
  setting.resources.cancel = &cancel;
  EXPECT_FALSE(query::score(setting, {&from, 1}, {&to, 1}).report.converged);

  setting = scene.setting({}, {.method = Method::kExact});
  const double truth = query::score(setting, {&from, 1}, {&to, 1}).results[0].value;
  setting.resources.max_bytes = 100'000;
  EXPECT_THROW(query::score(setting, {&from, 1}, {&to, 1}), Error);
  setting.accuracy.method = Method::kAuto;
  const auto scores = query::score(setting, {&from, 1}, {&to, 1});
  EXPECT_EQ(scores.report.method, Method::kBidirectional);
  expect_within(scores.results[0], truth, allowed_error({}, {}, truth));
}

TEST(Score, ConcurrentThreadsAndAColdCacheGiveTheSameValues) {
  const Scene scene = Scene::large(12'000, true, 1 << 24);
  const auto run = [&](const Measure& measure, unsigned threads, uint64_t seed, NodeId targets) {
    auto setting =
        scene.setting(measure, {.epsilon = 0.02, .seed = seed, .method = Method::kBidirectional});
    setting.resources.threads = threads;
    return query::score(setting, nodes(2, 7), nodes(targets, 90));
  };
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHit, .steps = 12}}) {
    for (const NodeId targets : {1U, 12U}) {
      const auto first = run(measure, 1, 0, targets);
      const auto second = run(measure, 2, 0, targets);
      EXPECT_GT(first.report.walks, 0U);
      EXPECT_EQ(first.results, second.results);
      EXPECT_EQ(first.report.work, second.report.work);
      EXPECT_EQ(second.report.store_reads, 0U);
      EXPECT_NE(first.results, run(measure, 1, 1, targets).results);
    }
  }
}

TEST(Score, ACacheOfOneMebibyteGivesRightAnswers) {
  const Scene roomy = Scene::large(30'000);
  Scene tight = roomy;
  tight.cache = storage::NodeCache(1 << 20, 0);
  const Measure heat{.kind = Kind::kHeat};
  const auto from = nodes(1, 1);
  const auto targets = nodes(4, 50);
  const auto exact = query::score(roomy.setting(heat, {.method = Method::kExact}), from, targets);
  const Accuracy accuracy{.confidence = 1 - 1e-6, .method = Method::kBidirectional};
  const auto scores = query::score(tight.setting(heat, accuracy), from, targets);
  EXPECT_GT(tight.cache.stats().evictions, 0U);
  EXPECT_GT(scores.report.walks, 0U);
  for (size_t target = 0; target < targets.size(); ++target) {
    const double truth = exact.results[target].value;
    expect_within(scores.results[target], truth, allowed_error(heat, accuracy, truth));
  }
  EXPECT_EQ(query::score(tight.setting(heat, accuracy), from, targets).results, scores.results);
}

TEST(Score, WorkIgnoresWhatTheQueryCannotReach) {
  const Scene alone = Scene::large(3000);
  Scene beside = Scene::large(3000);
  beside.source->id_bound = 40'000;
  for (NodeId id = 3000; id < 39'999; ++id) beside.source->set(id, id + 1);
  const Accuracy accuracy{.delta = 1e-6, .method = Method::kBidirectional};
  const auto small = alone.score({}, accuracy, node(5), node(3));
  const auto large = beside.score({}, accuracy, node(5), node(3));
  EXPECT_EQ(small.results, large.results);
  EXPECT_EQ(small.report.work, large.report.work);
}

TEST(Score, ManyPairsShareTheirWork) {
  const Scene scene = Scene::large(30'000);
  const Measure heat{.kind = Kind::kHeat};
  const auto work = [&](const std::vector<NodeSet>& from, const std::vector<NodeSet>& to) {
    return query::score(scene.setting(heat, {.method = Method::kBidirectional}), from, to)
        .report.work;
  };
  uint64_t to_each = 0;
  uint64_t from_each = 0;
  for (const NodeSet& one : nodes(50, 300)) {
    to_each += work({node(5)}, {one});
    from_each += work({one}, {node(5)});
  }
  EXPECT_LT(work({node(5)}, nodes(50, 300)), to_each / 2);
  EXPECT_LT(work(nodes(50, 300), {node(5)}), from_each / 2);
}

TEST(Score, AutoSolvesSmallGraphsAndStaysLocalInLargeOnes) {
  EXPECT_EQ(Scene::random(0).score({}, {}, node(0), node(1)).report.method, Method::kExact);
  const Scene scene = Scene::large(30'000);
  EXPECT_EQ(scene.score({}, {}, node(5), node(3)).report.method, Method::kBidirectional);
  const Accuracy strict{.epsilon = 1e-7, .delta = 1e-12};
  const auto scores = scene.score({.kind = Kind::kHeat}, strict, node(5), node(3));
  EXPECT_EQ(scores.report.method, Method::kExact);
  EXPECT_TRUE(scores.report.converged);
}

TEST(Score, ALongPushCompactsItsResidualsWithoutLoss) {
  const Scene scene = Scene::large(20'000, false);
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHit, .steps = 90}}) {
    const double truth =
        scene.score(measure, {.method = Method::kExact}, node(5), node(3)).results[0].value;
    const auto scores = scene.score(measure, {.push_threshold = 1e-13}, node(5), node(3));
    EXPECT_GT(scores.report.pushes, 1U << 20);
    EXPECT_NEAR(scores.results[0].value, truth, 1e-10);
  }
}

TEST(Score, ASolveFromTheTargetCountsEveryLaterArrival) {
  const std::vector<NodeSet> sources(3, node(0));
  const std::vector<NodeSet> targets = {node(1)};
  for (const double stay : {99.0, 9999.0}) {
    Scene scene(2);
    scene.source->set(0, 1);
    scene.source->set(0, 0, stay);
    const double hit = -std::expm1(10'000 * std::log1p(-1 / (stay + 1)));
    for (const auto& [kind, truth] :
         {std::pair(Kind::kHit, hit), std::pair(Kind::kHittingTime, hit * (stay + 1))}) {
      const Measure measure{.kind = kind, .steps = 10'000};
      const auto solve = [&](std::optional<uint64_t> max_work) {
        const Accuracy accuracy{.max_work = max_work, .method = Method::kExact};
        return query::score(scene.setting(measure, accuracy), sources, targets).results[0];
      };
      EXPECT_TRUE(covers(solve(200), truth));
      EXPECT_FALSE(solve(200).converged);
      EXPECT_NEAR(solve({}).value, truth, 1e-10 * truth);
    }
  }
}

TEST(Score, ADiffusionCanPassOneByAHair) {
  Scene scene(1);
  scene.source->set(0, 0);
  const Measure measure{.kind = Kind::kDiffusion, .weights = {1, 5e-10}};
  EXPECT_GE(scene.score(measure, {}, node(0), node(0)).results[0].upper, 1 + 5e-10);
}

TEST(Score, PartsThatTimeNeverReachesStillHold) {
  const Scene scene = Scene::random(0);
  const std::vector<NodeSet> targets = {node(1), node(2), node(3)};
  const NodeSet source = node(0);
  for (const Kind kind : {Kind::kHit, Kind::kHittingTime, Kind::kStationary}) {
    const Measure measure{.kind = kind, .steps = 6};
    const Accuracy accuracy{.timeout_ms = 0, .method = Method::kBidirectional};
    const auto scores = query::score(scene.setting(measure, accuracy), {&source, 1}, targets);
    EXPECT_FALSE(scores.report.converged);
    for (size_t target = 0; target < targets.size(); ++target) {
      EXPECT_TRUE(covers(scores.results[target], scene.truth(measure, source, targets[target])));
    }
  }
}

TEST(Score, ExactPageRankEndsEarlyOnlyWhereTheGraphMixes) {
  // A cycle never mixes, and from here its probabilities are a geometric series.
  Scene cycle(5);
  for (NodeId id = 0; id < 5; ++id) cycle.source->set(id, (id + 1) % 5);
  const Accuracy exact{.method = Method::kExact};
  const auto slow = cycle.score({}, exact, node(0), node(2));
  EXPECT_NEAR(slow.results[0].value, 0.15 * 0.85 * 0.85 / (1 - std::pow(0.85, 5)), 1e-10);
  EXPECT_GT(slow.report.pushes, 150U);

  // Half of what reaches node 1 is lost at node 2, so the probabilities shrink at a steady rate.
  Scene leak(3);
  leak.source->set(0, 0);
  leak.source->set(0, 1);
  leak.source->set(1, 0);
  leak.source->set(1, 2);
  for (const DeadEnds rule : {DeadEnds::kRestart, DeadEnds::kStop, DeadEnds::kStay}) {
    const Measure measure{.damping = 0.95, .dead_ends = rule};
    const double truth = leak.truth(measure, node(0), node(1));
    const NodeSet target = node(1);
    for (const size_t sources : {1U, 4U}) {  // solved forward, and then backward
      const auto quick =
          query::score(leak.setting(measure, exact), std::vector(sources, node(0)), {&target, 1});
      expect_within(quick.results[0], truth, 1e-10);
      EXPECT_LT(quick.report.pushes, 900U);
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
