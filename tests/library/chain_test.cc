#include "biwalk/chain.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <set>

#include "tests/library/expectations.h"

namespace biwalk::tests {
namespace {

using enum ErrorCode;
using Kind = Measure::Kind;
using Steps = std::vector<Weighted<int>>;

Steps queue_successors(int jobs) {
  return {{jobs + 1, 2}, {std::max(jobs - 1, 0), 3}};
}

std::vector<int> queue_predecessors(int jobs) {
  return {jobs + 1, std::max(jobs - 1, 0)};
}

// For each step from 0, the chance that an empty queue first holds `capacity` jobs then.
std::vector<double> first_overflows(size_t capacity, size_t steps) {
  std::vector<double> overflows = {0};
  std::vector<double> chances(capacity + 1);
  chances[0] = 1;
  for (size_t step = 0; step < steps; ++step) {
    std::vector<double> next(capacity + 1);
    for (size_t jobs = 0; jobs < capacity; ++jobs) {
      next[jobs + 1] += 0.4 * chances[jobs];
      next[jobs > 0 ? jobs - 1 : 0] += 0.6 * chances[jobs];
    }
    overflows.push_back(next[capacity]);
    chances = next;
  }
  return overflows;
}

double overflow_chance(size_t capacity, size_t steps) {
  const std::vector<double> overflows = first_overflows(capacity, steps);
  return std::accumulate(overflows.begin(), overflows.end(), 0.0);
}

ScoreRequestOf<int> overflow_request(int capacity, uint32_t steps, Accuracy accuracy = {}) {
  return {.sources = {0},
          .targets = {capacity},
          .measure = {.kind = Kind::kHit, .steps = steps},
          .accuracy = accuracy};
}

TEST(Chain, QueueOverflowMatchesADynamicProgrammeByEveryMethod) {
  const Chain<int> queue(queue_successors, queue_predecessors);
  for (const Method method :
       {Method::kAuto, Method::kBidirectional, Method::kWalks, Method::kPush, Method::kExact}) {
    SCOPED_TRACE(static_cast<int>(method));
    const auto reply = queue.score(overflow_request(8, 60, {.method = method}));
    EXPECT_TRUE(reply.report.converged);
    expect_covers(reply.results.at(0), overflow_chance(8, 60));
    EXPECT_EQ(reply.results.at(0).target, 8);
  }
  const auto walked = queue.score(overflow_request(8, 60, {.push_threshold = 0.05}));
  EXPECT_GT(walked.report.walks, 0U);
  expect_covers(walked.results.at(0), overflow_chance(8, 60));

  EXPECT_NEAR(overflow_chance(20, 200), 2.706e-3, 1e-6);  // what the example prints
  expect_covers(queue.score(overflow_request(20, 200)).results.at(0), overflow_chance(20, 200));
}

TEST(Chain, ReachesAnOverflowTooRareToSimulate) {
  const double truth = overflow_chance(60, 300);
  ASSERT_LT(truth, 1e-10);
  const auto reply = Chain<int>(queue_successors, queue_predecessors)
                         .score(overflow_request(60, 300, {.delta = truth / 100}));
  EXPECT_TRUE(reply.report.converged);
  EXPECT_NEAR(reply.results.at(0).value, truth, 0.1 * truth);
}

TEST(Chain, GivesTheChanceOfEachStep) {
  ScoreRequestOf<int> request = overflow_request(3, 12);
  request.by_step = true;
  const auto reply = Chain<int>(queue_successors, queue_predecessors).score(request);
  const std::vector<double> truth = first_overflows(3, 12);
  ASSERT_EQ(reply.results.at(0).by_step.size(), truth.size());
  for (size_t step = 0; step < truth.size(); ++step) {
    expect_covers(reply.results[0].by_step[step], truth[step]);
  }
}

TEST(Chain, AsksOnceAStateAndRepeatsItsValues) {
  std::multiset<int> asked;
  const Chain<int> queue(
      [&](int jobs) {
        asked.insert(jobs);
        return queue_successors(jobs);
      },
      queue_predecessors);
  const auto request = overflow_request(8, 40, {.push_threshold = 0.05});
  const Score first = queue.score(request).results.at(0);
  EXPECT_EQ(asked.size(), std::set<int>(asked.begin(), asked.end()).size());
  queue.score(overflow_request(30, 35));
  EXPECT_EQ(first, Score(queue.score(request, {.threads = 2}).results.at(0)));
}

// Words grow by a letter at each step, so the states are a tree without end.
TEST(Chain, RanksAndExplainsStatesOfAnyType) {
  const Chain<std::string> words(
      [](const std::string& word) -> std::vector<Weighted<std::string>> {
        return {{word + "a", 3}, {word + "b", 1}, {word + "c", 0}};
      },
      [](const std::string& word) -> std::vector<std::string> {
        return {word.substr(0, word.size() - 1), word};  // too many does no harm
      });
  const Measure measure = {.damping = 0.5};
  const Accuracy accuracy = {.delta = 1e-4};
  const auto best = words.top({.source = "", .k = 3, .measure = measure, .accuracy = accuracy});
  ASSERT_EQ(best.results.size(), 3U);
  EXPECT_EQ(best.results[2].target, "aa");
  expect_covers(best.results[2], 0.5 * 0.375 * 0.375);

  const auto why =
      words.explain({.source = "", .target = "ab", .measure = measure, .accuracy = accuracy});
  ASSERT_EQ(why.paths.size(), 1U);
  EXPECT_EQ(why.paths[0].nodes, (std::vector<std::string>{"", "a", "ab"}));
  expect_covers(why.paths[0], 0.5 * 0.375 * 0.125);
}

TEST(Chain, PassesOnWhatItsFunctionsThrowAndWorksAfterwards) {
  struct Trouble {};
  bool broken = true;
  const Chain<int> queue(
      [&](int jobs) {
        if (broken && jobs == 4) throw Trouble();
        return queue_successors(jobs);
      },
      queue_predecessors);
  for (const Method method : {Method::kBidirectional, Method::kWalks, Method::kPush}) {
    broken = true;
    EXPECT_THROW(queue.score(overflow_request(8, 60, {.method = method})), Trouble);
    broken = false;
    expect_covers(queue.score(overflow_request(8, 60, {.method = method})).results.at(0),
                  overflow_chance(8, 60));
  }
}

TEST(Chain, RefusesWhatItCannotAnswer) {
  const Chain<int> queue(queue_successors, queue_predecessors);
  expect_error([&] { queue.score({.targets = {1}}); }, kBadRequest, "source");
  expect_error([&] { queue.top({}); }, kBadRequest, "source");
  expect_error([&] { queue.top({.source = 0, .prefix = "1"}); }, kBadRequest, "prefix");
  expect_error([&] { queue.top({.source = 0, .edges = {.types = {"x"}}}); }, kBadRequest, "types");
  expect_error([&] { queue.score(overflow_request(8, 10'001)); }, kTooLarge, "steps");

  const auto request = overflow_request(8, 60, {.method = Method::kBidirectional});
  const auto fails = [&](const Chain<int>& chain, ErrorCode code, std::string_view mention) {
    expect_error([&] { chain.score(request); }, code, mention);
  };
  fails({queue_successors, queue_predecessors, {.max_states = 5}}, kTooLarge, "max_states");
  fails({[](int jobs) {
           return Steps{{jobs + 1, -1}};
         },
         queue_predecessors},
        kBadRequest, "negative");
  fails({[](int jobs) {
           return Steps{{jobs + 1, NAN}};
         },
         queue_predecessors},
        kBadRequest, "weight");
  fails({queue_successors, [](int jobs) { return std::vector{std::max(jobs - 1, 0)}; }},
        kBadRequest, "list every predecessor");
}

}  // namespace
}  // namespace biwalk::tests
