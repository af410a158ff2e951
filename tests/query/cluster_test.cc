#include "plugin/query/cluster.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "biwalk/error.h"
#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using query::Cluster;

const Measure kHeatKernel{.kind = Kind::kHeat};

Scene undirected_scene(NodeId nodes) {
  Scene scene(nodes, false);
  scene.path = {{{0}, Direction::kOut}};
  return scene;
}

void add_clique(Scene& scene, NodeId first, NodeId size, double weight = 1) {
  for (NodeId from = first; from < first + size; ++from) {
    for (NodeId to = first; to < from; ++to) scene.source->set(from, to, weight);
  }
}

// Groups of 50 with most of their edges inside, among the first `linked` ids.
Scene planted_groups(NodeId nodes, NodeId linked) {
  Scene scene = undirected_scene(nodes);
  std::mt19937 random(linked);
  for (NodeId from = 0; from < linked; ++from) {
    for (int edge = 0; edge < 4; ++edge) {
      scene.source->set(from, from / 50 * 50 + below(random, 50), from % 3 == 0 ? 2.5 : 1);
    }
    if (from % 4 == 0) scene.source->set(from, below(random, linked));
  }
  return scene;
}

// Plain power iteration and counting, on the test's own lists.
class ClusterOracle {
 public:
  explicit ClusterOracle(const Scene& scene) {
    for (NodeId node = 0; node < scene.size(); ++node) {
      lists_.push_back(scene.source->list(scene.path[0], node));
      degrees_.push_back(scene.source->total(scene.path[0], node));
    }
  }

  Cluster measure(const std::vector<NodeId>& nodes) const {
    std::vector<char> inside(lists_.size());
    for (const NodeId node : nodes) inside[node] = 1;
    Cluster set{nodes, 0, 0, 1, {}};
    for (const NodeId node : nodes) {
      set.volume += degrees_[node];
      for (const auto& [other, weight] : lists_[node]) set.cut += inside[other] == 0 ? weight : 0;
    }
    if (set.volume > 0) set.conductance = set.cut / set.volume;
    return set;
  }

  double least_conductance(const Measure& kernel, const NodeSet& source, size_t max_size) const {
    std::vector<double> now(lists_.size());
    std::vector<double> density(now.size());
    for (const auto& [node, weight] : source) now[node] = weight;
    const bool heat = kernel.kind == Kind::kHeat;
    double weight = 1;
    for (int step = 1; weight > 1e-9; ++step) {
      std::vector<double> next(now.size());
      for (size_t node = 0; node < now.size(); ++node) {
        const double share = now[node] / (degrees_[node] > 0 ? degrees_[node] : 1);
        density[node] += weight * share;
        for (const auto& edge : lists_[node]) next[edge.first] += share * edge.second;
      }
      now = next;
      weight *= heat ? kernel.time / step : kernel.damping;
    }
    std::vector<NodeId> prefix;
    for (const auto& seed : source) {
      prefix.push_back(seed.node);
      density[seed.node] = 0;
    }
    double least = measure(prefix).conductance;
    while (prefix.size() < max_size) {
      const auto best = std::ranges::max_element(density);
      if (*best == 0) break;
      *best = 0;
      prefix.push_back(static_cast<NodeId>(best - density.begin()));
      const Cluster set = measure(prefix);
      if (set.volume > half()) break;
      least = std::min(least, set.conductance);
    }
    return least;
  }

  void expect_allowed_and_exact(const Cluster& found, size_t max_size) const {
    const Cluster truth = measure(found.nodes);
    EXPECT_EQ(std::set(found.nodes.begin(), found.nodes.end()).size(), found.nodes.size());
    EXPECT_LE(found.nodes.size(), max_size);
    EXPECT_LE(truth.volume, half());
    EXPECT_NEAR(found.cut, truth.cut, 1e-12 * truth.cut);
    EXPECT_NEAR(found.volume, truth.volume, 1e-12 * truth.volume);
    EXPECT_NEAR(found.conductance, truth.conductance, 1e-12 * truth.conductance);
  }

 private:
  double half() const { return std::accumulate(degrees_.begin(), degrees_.end(), 0.0) / 2; }

  std::vector<std::vector<std::pair<NodeId, double>>> lists_;
  std::vector<double> degrees_;
};

std::vector<NodeId> members_of(Cluster found) {
  std::ranges::sort(found.nodes);
  return found.nodes;
}

TEST(Cluster, MatchesTheOracleWithWeightsTypesAndLoops) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    Scene scene = Scene::random(seed, 40);
    scene.path = {{seed % 3 == 0 ? std::vector<storage::TypeId>{1} : scene.path.back().types,
                   scene.source->directed ? Direction::kBoth : Direction::kOut}};
    const ClusterOracle oracle(scene);
    const NodeSet source = seed % 2 == 0 ? node(seed) : NodeSet{{seed, 3}, {35, 1}, {39, 0.5}};
    const size_t max_size = seed % 4 == 0 ? 5 : SIZE_MAX;
    for (const Measure& measure : {Measure{}, Measure{.damping = 0.3}, kHeatKernel}) {
      SCOPED_TRACE(describe(measure) + ", seed " + std::to_string(seed));
      const Cluster found = query::cluster(scene.setting(measure, {}), source, max_size);
      EXPECT_TRUE(found.report.converged);
      oracle.expect_allowed_and_exact(found, max_size);
      EXPECT_LE(found.conductance, oracle.least_conductance(measure, source, max_size) + 1e-12);
    }
  }
}

TEST(Cluster, ComesNearTheConductanceOfExactScores) {
  const Scene scene = planted_groups(1500, 1500);
  const ClusterOracle oracle(scene);
  for (const Measure& measure : {Measure{}, kHeatKernel}) {
    for (const NodeSet& source : {node(7), NodeSet{{420, 1}, {1333, 2}}}) {
      const size_t max_size = source.size() == 1 ? 70 : 300;
      const double least = oracle.least_conductance(measure, source, max_size);
      EXPECT_LT(least, 0.2);
      const Cluster found = query::cluster(scene.setting(measure, {}), source, max_size);
      EXPECT_TRUE(found.report.converged);

      oracle.expect_allowed_and_exact(found, max_size);
      EXPECT_LE(found.conductance, 1.05 * least) << describe(measure);
    }
  }
}

TEST(Cluster, OfASmallGraphIsTheBestPrefixByExactScores) {
  const Scene scene = planted_groups(3000, 3000);
  const ClusterOracle oracle(scene);
  const Cluster found = query::cluster(scene.setting({}, {}), node(7), 10'000);
  EXPECT_TRUE(found.report.converged);
  EXPECT_EQ(found.report.method, Method::kSweeps);
  oracle.expect_allowed_and_exact(found, 10'000);
  EXPECT_LE(found.conductance, 1.001 * oracle.least_conductance({}, node(7), 10'000));
}

// The best prefix is the longest, where the scores are far below the precision of the seed's.
TEST(Cluster, FollowsTinyScoresAlongAPath) {
  Scene scene = undirected_scene(3000);
  for (NodeId from = 1; from < 3000; ++from) scene.source->set(from - 1, from);
  for (const Measure& measure : {Measure{}, kHeatKernel}) {
    const Cluster found = query::cluster(scene.setting(measure, {}), node(0), 100);
    EXPECT_TRUE(found.report.converged);
    EXPECT_DOUBLE_EQ(found.conductance, 1.0 / 199) << describe(measure);
  }
}

TEST(Cluster, FollowsTinyScoresAroundARingOfCliques) {
  Scene scene = undirected_scene(1010);
  for (NodeId first = 0; first < scene.size(); first += 10) {
    add_clique(scene, first, 10);
    scene.source->set(first, (first + 11) % scene.size());
  }
  for (const Measure& measure : {Measure{}, kHeatKernel}) {
    const Cluster found = query::cluster(scene.setting(measure, {}), node(5), 999);
    EXPECT_TRUE(found.report.converged);
    EXPECT_EQ(found.cut, 2);
    EXPECT_GE(found.nodes.size(), 490U) << describe(measure);
  }
}

TEST(Cluster, WorkIgnoresAFarAwayPartOfTheGraph) {
  const auto with_far_part = [](NodeId nodes, const Measure& measure) {
    Scene scene = planted_groups(nodes, 400);
    for (NodeId from = 400; from < nodes; ++from) scene.source->set(from - 1, from);
    return query::cluster(scene.setting(measure, {}), node(7), 60);
  };
  for (const Measure& measure : {Measure{}, kHeatKernel}) {
    const Cluster small = with_far_part(40'000, measure);
    const Cluster large = with_far_part(80'000, measure);
    EXPECT_TRUE(large.report.converged);
    EXPECT_EQ(large.report.method, Method::kPush);
    EXPECT_LT(large.conductance, 0.15);
    EXPECT_EQ(large.nodes, small.nodes);
    EXPECT_EQ(large.report.work, small.report.work);
    // Adding up the graph's volume is no work, but it would read every page of degrees.
    EXPECT_EQ(large.report.store_reads, small.report.store_reads);
  }
}

TEST(Cluster, TakesAtMostHalfOfTheVolume) {
  Scene scene = undirected_scene(2000);
  add_clique(scene, 0, 4, 0.1);
  add_clique(scene, 4, 4, 0.1);
  scene.source->set(3, 4, 0.1);
  EXPECT_EQ(members_of(query::cluster(scene.setting({}, {}), node(0), 100)),
            (std::vector<NodeId>{0, 1, 2, 3}));
  // Volume that no walk reaches counts too.
  Scene wider = undirected_scene(2000);
  wider.source->out = scene.source->out;
  wider.source->set(1998, 1999, 2);
  const Cluster whole = query::cluster(wider.setting({}, {}), node(0), 100);
  EXPECT_EQ(whole.nodes.size(), 8U);
  EXPECT_EQ(whole.cut, 0);
}

TEST(Cluster, ASeedWithoutEdgesIsAloneAndOneWithMostOfThemHasNoSet) {
  Scene scene = undirected_scene(3);
  scene.source->set(0, 0, 5);
  scene.source->set(0, 1);
  const Cluster alone = query::cluster(scene.setting({}, {}), node(2), 10);
  EXPECT_EQ(alone.nodes, std::vector<NodeId>{2});
  EXPECT_EQ(alone.volume, 0);
  EXPECT_EQ(alone.conductance, 1);
  EXPECT_TRUE(alone.report.converged);
  const Cluster none = query::cluster(scene.setting({}, {}), node(0), 10);
  EXPECT_TRUE(none.nodes.empty());
  EXPECT_TRUE(none.report.converged);
}

TEST(Cluster, CountsALightCutAtAnyScaleOfWeights) {
  for (const double scale : {1e-250, 1.0, 1e250}) {
    Scene scene = undirected_scene(1000);
    add_clique(scene, 0, 4, scale);
    add_clique(scene, 4, 6, scale);
    scene.source->set(0, 4, scale * 1e-25);
    const Cluster found = query::cluster(scene.setting({}, {}), node(1), 100);
    EXPECT_EQ(found.nodes.size(), 4U);
    EXPECT_EQ(found.cut, scale * 1e-25);
  }
}

TEST(Cluster, RefusesOneWayEdgesAndAVolumeThatOverflows) {
  EXPECT_THROW(query::cluster(Scene::three_states().setting({}, {}), node(0), 2), Error);
  Scene scene = undirected_scene(6);
  for (const NodeId from : {0U, 2U, 4U}) scene.source->set(from, from + 1, 1e308);
  EXPECT_THROW(query::cluster(scene.setting({}, {}), node(0), 2), Error);
}

TEST(Cluster, ALimitLeavesAnExactlyMeasuredSet) {
  const Scene scene = planted_groups(1500, 1500);
  const ClusterOracle oracle(scene);
  const std::atomic<bool> cancel = true;
  const std::vector<std::function<void(query::Setting&)>> limits = {
      [](query::Setting& setting) { setting.accuracy.max_work = 50; },
      [](query::Setting& setting) { setting.accuracy.max_work = 25'000; },
      [](query::Setting& setting) { setting.accuracy.timeout_ms = 1e-6; },
      [&](query::Setting& setting) { setting.resources.cancel = &cancel; }};
  for (const Measure& measure : {Measure{}, kHeatKernel}) {
    for (const auto& limit : limits) {
      auto setting = scene.setting(measure, {});
      limit(setting);
      const Cluster found = query::cluster(setting, node(7), 1000);
      EXPECT_FALSE(found.report.converged);
      EXPECT_FALSE(found.nodes.empty());
      EXPECT_LE(found.report.work, setting.accuracy.max_work.value_or(100));
      oracle.expect_allowed_and_exact(found, 1000);
    }
  }

  auto setting = scene.setting({}, {});
  setting.resources.max_bytes = 60'000;

  EXPECT_EQ(error_of([&] { query::cluster(setting, node(7), 1000); }), ErrorCode::kTooLarge);
}

// The heat kernel leaves little at a hub for its degree, and more in the clique beside it.
TEST(Cluster, HoldsItsSeedsEvenIfTheyAreHubs) {
  Scene scene = planted_groups(1500, 1400);
  add_clique(scene, 1400, 6);
  for (const NodeId hub : {1490U, 1491U}) {
    scene.source->set(hub, 1400);
    for (NodeId other = hub % 2; other < 1400; other += 2) scene.source->set(hub, other);
  }
  const ClusterOracle oracle(scene);
  for (const NodeSet& seeds : {node(1490), NodeSet{{1490, 1}, {1491, 1e-3}, {7, 5}}}) {
    for (const size_t max_size : {3U, 10U, 100U}) {
      const Cluster found = query::cluster(scene.setting(kHeatKernel, {}), seeds, max_size);
      oracle.expect_allowed_and_exact(found, max_size);
      for (const auto& seed : seeds) EXPECT_EQ(std::ranges::count(found.nodes, seed.node), 1);
    }
  }
  const NodeSet too_many = {{1490, 1}, {1491, 1}, {7, 1}};
  EXPECT_EQ(std::ranges::count(query::cluster(scene.setting({}, {}), too_many, 2).nodes, 7), 1);
}

}  // namespace
}  // namespace biwalk::tests
