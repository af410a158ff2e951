// Rankings on graphs that are large enough for sweeps: batches, threads, factors and limits.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "biwalk/error.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

using query::TopQuestion;

TEST(SparseOracle, AgreesWithTheDenseOne) {
  const Scene scene = Scene::random(1);
  const NodeSet anchor = {{1, 2}, {4, 0.5}};
  for (const Measure& measure : std::span(all_measures()).first(5)) {
    for (const bool toward : {false, true}) {
      const auto scores = SparseOracle(scene).scores(measure, anchor, toward);
      for (NodeId id = 0; id < 20; ++id) {
        EXPECT_NEAR(scores[id],
                    scene.truth(measure, toward ? node(id) : anchor, toward ? anchor : node(id)),
                    1e-13);
      }
    }
  }
}

TEST(Ranking, EachOfABatchKeepsThePromise) {
  const Scene scene = Scene::large(5000);
  const SparseOracle oracle(scene);
  std::vector<NodeSet> anchors;
  for (NodeId id = 0; id < 11; ++id) anchors.push_back({{id, 1}, {100 + id, 1.0 + id}});
  for (const Measure& measure : {Measure{.damping = 0.7}, Measure{.kind = Kind::kHeat}}) {
    for (const bool toward : {false, true}) {
      const auto batch =
          query::top(scene.setting(measure, {.method = Method::kSweeps}), anchors, {toward, 50});
      for (size_t index = 0; index < anchors.size(); ++index) {
        SCOPED_TRACE(describe(measure) + (toward ? ", toward " : ", from ") +
                     std::to_string(index));
        expect_promise(batch.rankings[index], oracle.scores(measure, anchors[index], toward), 50,
                       {});
      }
    }
  }
}

TEST(Ranking, ALightTargetLeavesTheRestOfItsBatchAsAccurate) {
  const Scene scene = Scene::large(600);
  const std::vector<NodeSet> anchors = {{{5, 1e-12}}, node(6)};
  for (const Method method : {Method::kSweeps, Method::kExact}) {
    const query::Setting setting = scene.setting({}, {.method = method});
    const auto batch = query::top(setting, anchors, {true, 5});
    EXPECT_EQ(rows_of(batch.rankings[1].results),
              rows_of(top_of(setting, node(6), {true, 5}).results));
    expect_promise(batch.rankings[1], SparseOracle(scene).scores({}, node(6), true), 5, {});
  }
}

TEST(Ranking, DividesByDegreesWhoseRatioUnderflows) {
  Scene scene(4, false);
  scene.source->set(0, 1, 1e30);
  scene.source->set(2, 3, 1e-300);
  scene.path = {{{0}, Direction::kOut}};
  const auto ranking = top_of(scene.setting({}, {}), node(0), {.k = 1, .degree_power = 0.01});
  ASSERT_EQ(ranking.results.size(), 1U);
  EXPECT_NEAR(ranking.results[0].score.value, 1 / 1.85 / std::pow(1e30, 0.01), 1e-9);
}

TEST(Ranking, ConcurrentThreadsGiveTheSameValues) {
  const Scene scene = Scene::large(120'000);
  const std::vector anchors = {node(5), node(6), node(7), node(8), node(9)};
  for (const Method method : {Method::kSweeps, Method::kBidirectional}) {
    for (const size_t count : {1U, 5U}) {
      const auto ask = [&](unsigned threads) {
        query::Setting setting = scene.setting({}, {.method = method});
        setting.resources.threads = threads;
        return query::top(setting, std::span(anchors).first(count), {false, 300});
      };
      const auto alone = ask(1);
      const auto shared = ask(3);
      EXPECT_GT(alone.report.walks, 0U);
      EXPECT_EQ(alone.report.work, shared.report.work);
      for (size_t index = 0; index < count; ++index)
        EXPECT_EQ(rows_of(alone.rankings[index].results), rows_of(shared.rankings[index].results));
    }
  }
}

TEST(Ranking, ConcurrentThreadsGiveTheSameVector) {
  const Scene scene = Scene::large(60'000);
  for (const Measure& measure :
       {Measure{.damping = 0.5}, Measure{.kind = Kind::kHeat, .time = 2}}) {
    for (const bool toward : {false, true}) {
      const auto ask = [&](unsigned threads) {
        query::Setting setting = scene.setting(measure, {});
        setting.resources.threads = threads;
        const auto vector = query::score_vector(setting, node(5), {{toward}, 1e-3});
        EXPECT_TRUE(vector.report.converged);
        return std::tuple(vector.nodes, vector.values, vector.within);
      };
      EXPECT_TRUE(ask(1) == ask(3)) << describe(measure) << toward;
    }
  }
}

// Towards a target each position of the path leaves something out, and all of that must fit.
TEST(Ranking, AVectorTowardsATargetConvergesAlongAPathOfAnyLength) {
  Scene scene(5);
  for (NodeId id = 0; id < 5; ++id) scene.source->set(id, (id + 1) % 5, 1);
  for (const size_t length : {2U, 3U, 64U}) {
    scene.path.resize(length, scene.path.front());
    for (const DeadEnds rule : {DeadEnds::kRestart, DeadEnds::kStop, DeadEnds::kStay}) {
      const Measure measure{.dead_ends = rule};
      SCOPED_TRACE(describe(measure) + ", " + std::to_string(length));
      std::vector<double> truths(5);
      for (NodeId id = 0; id < 5; ++id) {
        truths[id] = 0.15 * std::pow(0.85, (5 - id) % 5) / (1 - std::pow(0.85, 5));
      }
      const auto vector = query::score_vector(scene.setting(measure, {}), node(0), {{true}});
      EXPECT_TRUE(vector.report.converged) << vector.within;
      EXPECT_LE(total_error(vector, truths), vector.within);
    }
  }
}

TEST(Ranking, AVectorMeetsEveryToleranceAboveItsRounding) {
  const Scene scene = Scene::large(1000);
  for (const bool toward : {false, true}) {
    const auto ask = [&](double tolerance) {
      return query::score_vector(scene.setting({.damping = 0.95}, {}), node(5),
                                 {{toward}, tolerance});
    };
    const auto truths = SparseOracle(scene).scores({.damping = 0.95}, node(5), toward);
    const auto closest = ask(1e-16);
    EXPECT_FALSE(closest.report.converged);
    for (int step = 1; step <= 20; ++step) {
      const auto vector = ask(closest.within * std::pow(1.15, step));
      EXPECT_TRUE(vector.report.converged) << toward << ", " << step;
      EXPECT_LE(total_error(vector, truths), vector.within);
    }
  }
}

// Its communities mix so slowly that plain steps would pass over the edges 70 times or more.
TEST(Ranking, SweepsADenseGraphOfLessThanAPage) {
  Scene scene(300);
  std::mt19937 random(5);
  for (NodeId edge = 0; edge < 6000; ++edge) {
    const NodeId tail = below(random, 290);
    const NodeId near = tail / 30 * 30 + below(random, 30);
    scene.source->set(tail, edge % 50 == 0 ? below(random, 300) : near, 1 + edge % 3);
  }
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
    for (const bool toward : {false, true}) {
      SCOPED_TRACE(describe(measure) + (toward ? ", toward" : ""));
      const auto vector = query::score_vector(scene.setting(measure, {}), node(5), {{toward}});
      EXPECT_TRUE(vector.report.converged);
      EXPECT_LE(total_error(vector, SparseOracle(scene).scores(measure, node(5), toward)),
                vector.within);
      EXPECT_LT(vector.report.work, 55 * scene.source->out.size());
    }
  }
}

TEST(Ranking, ACacheTooSmallForTheGraphKeepsThePromise) {
  const Scene scene = Scene::large(30'000, true, 1 << 18);
  const auto truths = SparseOracle(scene).scores({.damping = 0.5}, node(5), false);
  for (const Method method : {Method::kAuto, Method::kSweeps}) {
    const Accuracy accuracy{.method = method};
    expect_promise(top_of(scene.setting({.damping = 0.5}, accuracy), node(5), {false, 100}), truths,
                   100, accuracy);
  }
  EXPECT_LE(scene.cache.stats().used_bytes, 1U << 18);
  EXPECT_GT(scene.cache.stats().evictions, 0U);
}

TEST(Ranking, DividesByDegreeAndFilters) {
  const Scene scene = Scene::large(5000, false);
  const SparseOracle oracle(scene);
  for (const bool toward : {false, true}) {
    const auto scores = oracle.scores({}, node(5), toward);
    for (const double power : {0.6, 1.0}) {
      TopQuestion question{.toward_anchor = toward, .k = 40, .without = {5}, .degree_power = power};
      std::vector<double> truths = scores;
      for (NodeId id = 0; id < scene.size(); ++id) {
        if (truths[id] > 0) truths[id] /= std::pow(scene.source->total(scene.path[0], id), power);
      }
      truths[5] = 0;
      for (const Method method : {Method::kBidirectional, Method::kSweeps, Method::kExact}) {
        const Accuracy accuracy{.method = method};
        question.min_value = 0;
        const auto all = top_of(scene.setting({}, accuracy), node(5), question);
        expect_promise(all, truths, 40, accuracy);

        question.min_value = all.results[20].score.value;
        const auto some = top_of(scene.setting({}, accuracy), node(5), question);
        std::vector<double> others = truths;
        for (const auto& [id, score] : some.results) {
          EXPECT_GE(score.value, question.min_value);
          others[id] = 0;
        }
        EXPECT_TRUE(some.report.converged);
        EXPECT_LE(std::ranges::max(others), 1.1 * question.min_value);
      }
    }
  }
}

TEST(Ranking, LimitsInsideSweepsLeaveBoundsThatHold) {
  const Scene scene = Scene::large(5000);
  const SparseOracle oracle(scene);
  const std::atomic<bool> cancelled = true;
  for (const Measure& measure : {Measure{}, Measure{.kind = Kind::kHeat}}) {
    for (const bool toward : {false, true}) {
      const auto truths = oracle.scores(measure, node(5), toward);
      for (const uint64_t limit : {0U, 20'000U, 60'000U, 150'000U, 250'000U}) {
        SCOPED_TRACE(describe(measure) + (toward ? ", toward, " : ", ") + std::to_string(limit));
        query::Setting setting =
            scene.setting(measure, {.epsilon = 1e-7, .delta = 1e-12, .method = Method::kSweeps});
        if (limit > 0) setting.accuracy.max_work = limit;
        setting.resources.cancel = limit > 0 ? nullptr : &cancelled;
        const auto ranking = top_of(setting, node(5), {toward, 20});
        EXPECT_FALSE(ranking.report.converged);
        EXPECT_LE(ranking.report.work, limit > 0 ? limit : scene.size());
        for (const auto& [id, score] : ranking.results)
          EXPECT_TRUE(covers(score, truths[id])) << id;

        const auto vector = query::score_vector(setting, node(5), {{toward}});
        EXPECT_FALSE(vector.report.converged);
        EXPECT_LE(total_error(vector, truths), vector.within);
      }
    }
  }
}

TEST(Ranking, LimitsEndTheReadingOfDegrees) {
  struct CountingSource : MemorySource {
    explicit CountingSource(const MemorySource& graph) : MemorySource(graph) {}
    void read_totals(const storage::Selection& selection, std::span<const uint32_t> pages,
                     std::span<double> totals) const override {
      nodes_read += totals.size();
      MemorySource::read_totals(selection, pages, totals);
    }
    mutable size_t nodes_read = 0;
  };
  Scene scene(40'000);
  scene.source->set(5, 39'999, 1e-12);  // the last node has by far the largest factor
  const auto source = std::make_shared<CountingSource>(*scene.source);
  scene.source = source;
  const TopQuestion question{.degree_power = 1};
  const std::atomic<bool> cancelled = true;
  for (const bool cancels : {false, true}) {
    query::Setting setting = scene.setting({}, {.timeout_ms = cancels ? kNoTimeout : 0});
    if (cancels) setting.resources.cancel = &cancelled;
    EXPECT_EQ(error_of([&] { top_of(setting, node(5), question); }), ErrorCode::kTimeout);
    EXPECT_EQ(error_of([&] { query::score_vector(setting, node(5), {question}); }),
              ErrorCode::kTimeout);
  }
  EXPECT_LT(source->nodes_read, scene.size() / 2);

  query::Setting setting = scene.setting({}, {});
  const auto whole = top_of(setting, node(5), question);
  EXPECT_GE(source->nodes_read, scene.size());
  ASSERT_EQ(whole.results.at(0).node, 39'999);
  setting.resources.max_bytes = 100'000;
  EXPECT_EQ(error_of([&] { top_of(setting, node(5), question); }), ErrorCode::kTooLarge);
  EXPECT_NO_THROW(top_of(setting, node(5)));
}

TEST(Ranking, DoesWithoutSweepsWhereTheyNeedTooMuchMemory) {
  const Scene scene = Scene::large(20'000);
  const Accuracy accuracy{.epsilon = 0.3, .delta = 1e-3};
  query::Setting setting = scene.setting({}, accuracy);
  setting.resources.max_bytes = 900'000;
  const auto ranking = top_of(setting, node(5), {false, 10});
  EXPECT_EQ(ranking.report.method, Method::kBidirectional);
  expect_promise(ranking, SparseOracle(scene).scores({}, node(5), false), 10, accuracy);
  EXPECT_THROW(query::score_vector(setting, node(5), {}), Error);
}

// With every edge reversed and damping near 1, the scores are near the shares of the degrees.
TEST(Ranking, DampingCloseToOneTakesFewSweeps) {
  Scene scene(3000, false);
  std::mt19937 random(3);
  for (NodeId edge = 0; edge < 30'000; ++edge)
    scene.source->set(edge / 10, below(random, 1 + below(random, 3000)));
  scene.path = {{{0}, Direction::kOut}};
  for (NodeId source = 0; source < 12; ++source) {
    const auto ranking =
        top_of(scene.setting({.damping = 0.9999999}, {}), node(source), {false, 10});
    ASSERT_TRUE(ranking.report.converged);
    ASSERT_EQ(ranking.results.size(), 10U);
    EXPECT_LT(ranking.report.work, 100 * scene.source->out.size());
    for (const auto& [id, score] : ranking.results) {
      const double share =
          scene.source->total(scene.path[0], id) / static_cast<double>(scene.source->out.size());
      EXPECT_NEAR(score.value, share, 0.1 * share);
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
