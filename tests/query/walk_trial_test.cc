// The steps of the proof for rankings, each tried alone.
#include "plugin/query/ranking/walk_trial.h"

#include <gtest/gtest.h>

#include <cmath>

#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/kernels/pagerank_solver.h"
#include "plugin/query/kernels/step_back.h"
#include "plugin/query/kernels/walk_ends.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

// How often the upper end is too low, and the lower end too high. A Poisson count has the heaviest
// tails of any count of independent events with its mean.
std::pair<double, double> poisson_misses(double mean, double log_inverse_risk) {
  double too_low = 0;
  double too_high = 0;
  for (int count = 0; count < 4000; ++count) {
    const double probability = std::exp(count * std::log(mean) - mean - std::lgamma(count + 1.0));
    const Estimate bounds = query::count_bounds(count, log_inverse_risk);
    too_low += bounds.upper < mean ? probability : 0;
    too_high += bounds.lower > mean ? probability : 0;
  }
  return {too_low, too_high};
}

TEST(CountBounds, FailNoMoreOftenThanTheirRiskAndLessForASmallMean) {
  for (const double log_inverse_risk : {0.5, 1.0, 3.0, 12.0}) {
    for (double mean = 1e-4; mean < 3000; mean *= 1.1) {
      const auto [too_low, too_high] = poisson_misses(mean, log_inverse_risk);
      // The smaller share is proved only from 1 up.
      const double share = log_inverse_risk < 1 ? 1 : std::min(1.0, mean / log_inverse_risk);
      ASSERT_LE(std::max(too_low, too_high), share * std::exp(-log_inverse_risk))
          << mean << " at " << log_inverse_risk;
    }
  }
}

// Each end has half of the risk. The worst mean is just above the upper end for a count of 0.
TEST(CountBounds, HoldTogetherHoweverTheWalksAreSpread) {
  for (const double risk : {0.5, 1e-2, 1e-6}) {
    for (const double counts : {3.0, 1e4, double{INFINITY}}) {
      for (const double walks : {60.0, 3e3, 1e9}) {
        const double each = query::log_inverse_risk_of_counts(
            query::RiskBudget({.confidence = 1 - risk}), counts, walks);
        double worst = 0;
        for (double mean = each * 1.001 / 256; mean < std::min(walks, 3000.0); mean *= 2) {
          const auto [too_low, too_high] = poisson_misses(mean, each);
          worst = std::max(worst, std::max(too_low, too_high) * std::min(counts, walks / mean));
        }
        SCOPED_TRACE(testing::Message() << risk << ", " << counts << " counts of " << walks);
        EXPECT_LE(worst, risk / 2);
        EXPECT_GT(worst, std::min(risk / 100, 1e-4));
      }
    }
  }
}

const Accuracy kAccuracy{.epsilon = 0.2, .confidence = 0.9};

enum class Start { kPush, kPushAndStepsBack, kSolver };

// Trials from a rough approximation, so that the walks carry much of every score.
class Trials {
 public:
  static constexpr NodeId kSource = 12;

  Trials(const Scene& scene, const Measure& measure, Start start, size_t k)
      : Trials(scene, scene.setting(measure, kAccuracy), start, k) {}

  Trials(const Scene& scene, query::Setting setting, Start start, size_t k)
      : truths(SparseOracle(scene).scores(setting.measure, source_, false)),
        setting_(std::move(setting)),
        context_(setting_, query::dead_end_rule(setting_.measure)),
        problem_(setting_.measure, setting_.accuracy, context_.shape(), false, 1),
        question_{false, k},
        start_(start) {
    push_->advance(300, UINT64_MAX);
    approximation = push_->approximation();
    if (start != Start::kSolver) return;
    // A guess that is too high here and too low there leaves changes of both signs.
    solver_.anchor()[kSource] = 1;
    for (NodeId id = 0; id < scene.size(); ++id)
      solver_.guess()[id] = static_cast<float>(truths[id] * (id % 3));
    solver_.sweep();
    approximation = approximation_of(solver_, scene.size());
  }

  query::RankingTrial run(double walks, uint64_t seed) {
    const query::TrialPlan plan{walks, seed, start_ == Start::kPushAndStepsBack ? 1e9 : 0};
    return walk_trial(context_, selection_, problem_, approximation,
                      selection_.leaders(approximation.known, 1), plan,
                      query::RiskBudget(setting_.accuracy))
        .value_or(query::RankingTrial());
  }
  Report report() const { return context_.report(Method::kBidirectional, true); }
  bool converges(std::vector<query::Candidate> candidates, double rest) {
    return selection_.judge(candidates, rest, query::kNoNormalizer).converged;
  }

 private:
  const NodeSet source_ = node(kSource);

 public:
  const std::vector<double> truths;
  query::Approximation approximation;

 private:
  const query::Setting setting_;
  query::QueryContext context_;
  const query::Problem problem_;
  const query::TopQuestion question_;
  const Start start_;
  const query::DegreeFactors factors_{context_, setting_, 0};
  const query::NodeLists lists_{question_};
  query::TopSelection selection_{
      context_, problem_, question_, {context_.chain(), question_, lists_, source_}, factors_, 1};
  const std::unique_ptr<query::ForwardPush> push_ =
      query::ForwardPush::make(context_, problem_.series, source_, {2});
  query::Sweep<float> sweep_{context_, query::Flow::kForward, 0};
  query::PageRankSolver<float> solver_{sweep_, setting_.measure.damping, {.depth = 2}};
};

const std::vector<std::pair<Measure, Start>>& starts() {
  const Measure stop{.dead_ends = DeadEnds::kStop};
  const Measure stay{.dead_ends = DeadEnds::kStay};
  const Measure heat{.kind = Kind::kHeat};
  static const std::vector<std::pair<Measure, Start>> all = {
      {stop, Start::kPush},  {stop, Start::kPushAndStepsBack}, {stay, Start::kPushAndStepsBack},
      {heat, Start::kPush},  {heat, Start::kPushAndStepsBack}, {stop, Start::kSolver},
      {stay, Start::kSolver}};
  return all;
}

// With a tolerance of a fifth, the winner's lower end of 0.1 sets the bar at 0.12.
TEST(TopSelection, ConvergesOnlyIfNoOtherNodeCanBeClearlyBetter) {
  const Scene scene = Scene::large(2100);
  Trials trials(scene, {.dead_ends = DeadEnds::kStop}, Start::kPush, 1);
  const query::Candidate winner{1, {0.105, 0.1, 0.11}};
  EXPECT_TRUE(trials.converges({winner, {2, {0.1, 0, 0.119}}}, 0.119));
  EXPECT_FALSE(trials.converges({winner, {2, {0.1, 0, 0.121}}}, 0.119));
  EXPECT_FALSE(trials.converges({winner, {2, {0.1, 0, 0.119}}}, 0.121));
  EXPECT_FALSE(trials.converges({{1, {0.105, 0.1, 0.14}}}, 0));
}

// The union over all nodes makes misses far rarer than the risk, so a few already show a fault.
TEST(WalkTrial, BoundsEveryNodeAtOnce) {
  const Scene scene = Scene::large(2100);
  for (const auto& [measure, start] : starts()) {
    Trials trials(scene, measure, start, 30);
    ASSERT_GT(trials.approximation.residual_mass, 0.05);
    int misses = 0;
    for (uint64_t seed = 0; seed < 30; ++seed) {
      const query::RankingTrial trial = trials.run(300 << (seed % 5 * 2), seed);
      ASSERT_FALSE(trial.candidates.empty());
      std::vector<double> others = trials.truths;
      bool missed = false;
      for (const auto& [id, sum] : trial.candidates)
        missed |= !covers(sum, std::exchange(others[id], 0));
      misses += missed || std::ranges::max(others) > trial.verdict.rest ? 1 : 0;
    }
    EXPECT_LE(misses, 3) << describe(measure) << ", start " << static_cast<int>(start);
  }
}

TEST(WalkTrial, ConvergesByDeepPushesWhereSingleStepsBackFallShort) {
  const Scene scene = Scene::large(2100);
  for (const Measure& measure : {Measure{.dead_ends = DeadEnds::kStop}, {.kind = Kind::kHeat}}) {
    for (const bool deep : {false, true}) {
      Trials trials(scene, measure, Start::kPushAndStepsBack, 30);
      if (!deep) trials.approximation.residual_at = {};
      int converged = 0;
      for (uint64_t seed = 0; seed < 10; ++seed) {
        const query::RankingTrial trial = trials.run(9000, seed);
        converged += trial.verdict.converged ? 1 : 0;
        for (const auto& [id, sum] : trial.candidates) ASSERT_TRUE(covers(sum, trials.truths[id]));
      }
      EXPECT_EQ(converged, deep ? 10 : 0) << describe(measure);
    }
  }
}

TEST(WalkTrial, StepsBackWhereDeepPushesWouldPassTheLimitOnWork) {
  const Scene scene = Scene::large(2100);
  const Measure stop{.dead_ends = DeadEnds::kStop};
  Trials plain(scene, stop, Start::kPush, 30);
  plain.run(9000, 1);
  const Accuracy accuracy{.epsilon = 0.02, .max_work = plain.report().work + 150'000};
  Trials limited(scene, scene.setting(stop, accuracy), Start::kPushAndStepsBack, 30);
  for (const auto& [id, sum] : limited.run(9000, 1).candidates)
    ASSERT_TRUE(covers(sum, limited.truths[id]));
  EXPECT_GT(limited.report().pushes, plain.report().pushes);
  EXPECT_LE(limited.report().work, accuracy.max_work);
}

TEST(WalkTrial, CutsDeepPushesShortAtTheLimitOnMemory) {
  const Scene scene = Scene::large(2100);
  std::vector<Report> reports;
  for (const uint64_t max_bytes : {1U << 30, 1U << 18}) {
    query::Setting setting =
        scene.setting({.kind = Kind::kHeat}, {.epsilon = 0.005, .confidence = 0.9});
    setting.resources.max_bytes = max_bytes;
    Trials trials(scene, std::move(setting), Start::kPushAndStepsBack, 30);
    for (const auto& [id, sum] : trials.run(9000, 1).candidates)
      ASSERT_TRUE(covers(sum, trials.truths[id]));
    reports.push_back(trials.report());
  }
  EXPECT_EQ(reports[1].steps, reports[0].steps) << "only the pushes back may differ";
  EXPECT_LT(reports[1].work, reports[0].work);
}

TEST(PushBack, HasARangeThatSomeWalkReachesAndNoneCanPass) {
  const Scene scene = Scene::large(300);
  const query::Setting setting = scene.setting({.kind = Kind::kHeat}, {});
  query::QueryContext context(setting, DeadEnds::kStop);
  const query::Series series(setting.measure, false, 1e-9);
  const NodeSet source = {{10, 0.5}, {11, 0.5}};
  const auto push = query::ForwardPush::make(context, series, source, {2});
  push->advance(100, UINT64_MAX);
  const query::Approximation approximation = push->approximation();
  ASSERT_TRUE(approximation.residual_at);
  for (const NodeId target : {0U, 3U, 150U}) {
    double range = 0;
    double highest = 0;
    for (auto step = static_cast<uint32_t>(approximation.residuals.front().step); step < 5;
         ++step) {
      for (NodeId id = 0; id < scene.size(); ++id) {
        const query::Borrowed<query::LayeredSparseVector> one_walk(context.shape());
        one_walk->open({.level = step});
        one_walk->add(id, 1);
        const auto back = push_back(context, context.chain(), series, approximation, target,
                                    {.threshold = 0.05, .raw = true}, *one_walk);
        ASSERT_TRUE(range == 0 || back.range == range) << "it depends on the walks";
        range = back.range;
        highest = std::max(highest, back.scores.sum);
      }
    }
    EXPECT_LE(highest, range);
    EXPECT_GT(highest, range / 2);
  }
}

TEST(WalkTrial, IsUnbiased) {
  constexpr double kTrials = 40;
  const Scene scene = Scene::large(2100);
  for (const auto& [measure, start] : starts()) {
    Trials trials(scene, measure, start, 100);
    // The leaders are picked before the walks, so their errors are a fair sample.
    std::vector<double> known(scene.size());
    for (NodeId id = 0; id < scene.size(); ++id) known[id] = trials.approximation.known_at(id);
    std::vector<double> sorted = known;
    std::ranges::sort(sorted, std::greater());
    double unwalked = 0;
    double sum = 0;
    double squares = 0;
    for (uint64_t seed = 0; static_cast<double>(seed) < kTrials; ++seed) {
      double error = 0;
      for (const auto& [id, estimate] : trials.run(50'000, seed).candidates) {
        if (known[id] <= sorted[99]) continue;
        const double sign = known[id] < trials.truths[id] ? 1 : -1;
        error += sign * (estimate.value - trials.truths[id]);
        unwalked += std::abs(known[id] - trials.truths[id]) / kTrials;
      }
      sum += error;
      squares += error * error;
    }
    const double mean = sum / kTrials;
    const double noise = std::sqrt((squares / kTrials - mean * mean) / (kTrials - 1));
    SCOPED_TRACE(describe(measure) + ", start " + std::to_string(static_cast<int>(start)));
    EXPECT_LT(std::abs(mean), 4 * noise);
    EXPECT_GT(unwalked, 50 * noise) << "the walks matter too little to show a bias";
  }
}

}  // namespace
}  // namespace biwalk::tests
