// Normalizers for restarts, from the part of the graph around some sources.
#include "plugin/query/ranking/local_normalizers.h"

#include <gtest/gtest.h>

#include <numeric>

#include "plugin/query/plan/sources.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kPagesOfASite = 300;

// Pages link within their site, and a few faintly beyond it. A sixth are dead ends, so normalizers
// differ widely. The last site has none, so its normalizers are all but 1.
Scene web_sites(unsigned seed, NodeId sites, double weight_beyond) {
  Scene scene(sites * kPagesOfASite);
  std::mt19937 random(seed);
  for (NodeId page = 0; page < scene.size(); ++page) {
    const NodeId home = page - page % kPagesOfASite;
    if (page % 6 == 5 && home + kPagesOfASite < scene.size()) continue;
    scene.source->set(page, home, 1 + below(random, 3));
    for (NodeId link = below(random, 8); link > 0; --link)
      scene.source->set(page, home + below(random, kPagesOfASite), 1 + below(random, 9));
    if (page % 10 == 0) scene.source->set(page, below(random, scene.size()), weight_beyond);
  }
  return scene;
}

struct Found {
  std::vector<Estimate> normalizers;
  uint64_t work;
};

Found normalizers_around(const query::Setting& setting, NodeId first, double width,
                         double max_cost) {
  query::QueryContext context(setting, DeadEnds::kRestart);
  std::vector<NodeId> sources(100);
  std::iota(sources.begin(), sources.end(), first);
  const query::Series series(setting.measure, false, 1e-12);
  const query::Problem problem(setting.measure, {}, context.shape(), false, 1);
  const double allowance = query::plan::local_normalizer_allowance(
      context.plan_input(), problem, sources.size(), 2 * max_cost, 10 * max_cost);
  if (allowance == 0) return {{}, 0};
  auto normalizers = query::local_normalizers(context, series, sources, width, allowance);
  return {std::move(normalizers), context.report(Method::kAuto, true).work};
}

TEST(LocalNormalizers, HoldTheTruthHoweverMuchLeavesTheirPart) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const Scene scene = web_sites(seed, 12, seed % 2 == 0 ? 1e-12 : 8);
    const Measure measure{.damping = seed % 3 == 0 ? 0.5 : 0.85, .dead_ends = DeadEnds::kStop};
    NodeSet every;
    for (NodeId id = 0; id < scene.size(); ++id) every.push_back({id, 1});
    const auto truths = SparseOracle(scene).scores(measure, every, true);
    for (const NodeId first : {NodeId{0}, scene.size() - kPagesOfASite}) {
      for (const double width : {0.3, 1e-4}) {
        const auto normalizers =
            normalizers_around(scene.setting(measure, {}), first, width, 1e7).normalizers;
        ASSERT_EQ(normalizers.size(), 100U);
        double mean_width = 0;
        for (NodeId index = 0; index < normalizers.size(); ++index) {
          ASSERT_TRUE(covers(normalizers[index], truths[first + index])) << first + index;
          mean_width += (normalizers[index].upper / normalizers[index].lower - 1) / 100;
        }
        EXPECT_LT(mean_width, 2 * width);
      }
    }
  }
}

TEST(LocalNormalizers, AreGivenUpEarlyWhereWalksSpread) {
  const Found found = normalizers_around(Scene::large(20'000).setting({}, {}), 0, 0.02, 20'000);
  EXPECT_TRUE(found.normalizers.empty());
  EXPECT_GT(found.work, 0U);
  EXPECT_LT(found.work, 5000U);
}

TEST(LocalNormalizers, KeepWithinTheLimits) {
  Scene scene = web_sites(1, 4, 1e-3);
  const uint64_t unlimited = normalizers_around(scene.setting({}, {}), 0, 1e-9, 1e9).work;
  for (uint64_t most = 100; most < 2 * unlimited; most *= 2)
    EXPECT_LT(normalizers_around(scene.setting({}, {.max_work = most}), 0, 1e-9, 1e9).work,
              most / 2);
  EXPECT_LT(normalizers_around(scene.setting({}, {.timeout_ms = 0}), 0, 1e-9, 1e9).work, 2000U);
  query::Setting cramped = scene.setting({}, {});
  cramped.resources.max_bytes = 50'000;
  EXPECT_LT(normalizers_around(cramped, 0, 1e-9, 1e9).work, 2000U);
  scene.path.push_back(scene.path.front());
  EXPECT_TRUE(normalizers_around(scene.setting({}, {}), 0, 0.1, 1e9).normalizers.empty());
}

TEST(LocalNormalizers, SpareARankingWithinASiteMostOfItsWalks) {
  const Scene scene = web_sites(7, 40, 0.05);
  const SparseOracle oracle(scene);
  for (const NodeId target : {kPagesOfASite, 5 * kPagesOfASite + 5}) {
    const auto truths = oracle.scores({}, node(target), true);
    for (const double epsilon : {0.02, 0.1, 0.6}) {
      const Accuracy accuracy{.epsilon = epsilon, .method = Method::kBidirectional};
      const auto ranking = top_of(scene.setting({}, accuracy), node(target), {true, 100});
      // By walks alone, each of the hundred would take about a hundred in the first round.
      EXPECT_LT(ranking.report.walks, 2000U);
      expect_promise(ranking, truths, 100, accuracy);
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
