#include <gtest/gtest.h>

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/dijkstra_shortest_paths.hpp>
#include <boost/graph/graph_concepts.hpp>
#include <boost/graph/strong_components.hpp>
#include <random>
#include <set>

#include "biwalk/boost_chain.h"
#include "biwalk/boost_graph.h"
#include "tests/library/expectations.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

BOOST_CONCEPT_ASSERT((boost::BidirectionalGraphConcept<BoostGraph>));
BOOST_CONCEPT_ASSERT((boost::VertexListGraphConcept<BoostGraph>));
BOOST_CONCEPT_ASSERT((boost::EdgeListGraphConcept<BoostGraph>));
BOOST_CONCEPT_ASSERT((boost::AdjacencyGraphConcept<BoostGraph>));
BOOST_CONCEPT_ASSERT(
    (boost::ReadablePropertyGraphConcept<BoostGraph, BoostEdge, boost::edge_weight_t>));

using Weight = boost::property<boost::edge_weight_t, double>;
using Twin =
    boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Weight>;

constexpr size_t kNodes = 60;

// Every fifth node is removed, which leaves gaps in the store's ids.
bool survives(size_t node) {
  return node % 5 != 0;
}

// A random graph of two types with self-loops and parallel edges, in a store and in Boost's own
// form.
class BothForms : public testing::Test {
 protected:
  BothForms() {
    std::mt19937 random(7);
    UpdateRequest build;
    for (size_t node = 0; node < kNodes; ++node) {
      build.edits.push_back({Edit::Action::kAddNode, std::to_string(node)});
    }
    std::set<std::pair<size_t, size_t>> pairs;
    while (pairs.size() < 150) pairs.emplace(random() % kNodes, random() % kNodes);
    for (const auto& [from, to] : pairs) {
      for (const char* type : {"road", "rail"}) {
        const auto weight = static_cast<double>(random() % 3);
        build.edits.push_back(
            {Edit::Action::kAdd, std::to_string(from), std::to_string(to), weight, type});
        if (weight > 0 && survives(from) && survives(to)) add_edge(from, to, weight, twin_);
      }
    }
    store_.update(build);
    UpdateRequest thin;
    for (size_t node = 0; node < kNodes; ++node) {
      if (!survives(node)) thin.edits.push_back({Edit::Action::kRemoveNode, std::to_string(node)});
    }
    store_.update(thin);
  }

  ScratchFolder folder_;
  Store store_ = Store::create(folder_ / "store", Orientation::kDirected, {.cache_bytes = 4096});
  Twin twin_{kNodes};
};

template <class Graph>
std::vector<double> distances(const Graph& graph, size_t start) {
  std::vector<double> found(num_vertices(graph));
  boost::dijkstra_shortest_paths(graph, start, boost::distance_map(found.data()));
  return found;
}

template <class Graph>
std::vector<size_t> hops(const Graph& graph, size_t start) {
  std::vector<size_t> found(num_vertices(graph));
  boost::breadth_first_search(graph, start,
                              boost::visitor(boost::make_bfs_visitor(
                                  boost::record_distances(found.data(), boost::on_tree_edge()))));
  return found;
}

template <class Graph>
std::vector<size_t> components(const Graph& graph) {
  std::vector<size_t> found(num_vertices(graph));
  boost::strong_components(graph, found.data());
  return found;
}

TEST_F(BothForms, BoostAlgorithmsAgreeOnTheStoreAndItsTwin) {
  const BoostGraph graph(store_.snapshot());
  store_.update({.edits = {{.source = "1", .target = "later"}}});
  ASSERT_EQ(num_vertices(graph), kNodes * 4 / 5);
  EXPECT_EQ(num_edges(graph), num_edges(twin_));
  EXPECT_EQ(graph.find("5"), std::nullopt);
  std::vector<size_t> twin_of;
  for (const size_t node : boost::make_iterator_range(vertices(graph))) {
    twin_of.push_back(std::stoul(get(boost::vertex_name, graph, node)));
    EXPECT_EQ(graph.find(graph.name(node)), node);
  }
  const auto parts = components(graph);
  const auto twin_parts = components(twin_);
  for (size_t start = 0; start < twin_of.size(); ++start) {
    const auto lengths = distances(graph, start);
    const auto twin_lengths = distances(twin_, twin_of[start]);
    const auto depths = hops(graph, start);
    const auto twin_depths = hops(twin_, twin_of[start]);
    for (size_t end = 0; end < twin_of.size(); ++end) {
      ASSERT_EQ(lengths[end], twin_lengths[twin_of[end]]);
      ASSERT_EQ(depths[end], twin_depths[twin_of[end]]);
      ASSERT_EQ(parts[start] == parts[end], twin_parts[twin_of[start]] == twin_parts[twin_of[end]]);
    }
  }
  expect_error([&] { graph.name(twin_of.size()); }, ErrorCode::kUnknownNode, "48");
}

TEST_F(BothForms, AnEdgeIsTheSameFromBothEndsAndFiltersApply) {
  const BoostGraph graph(store_.snapshot());
  const auto [first, last] = edges(graph);
  const std::set<BoostEdge> outward(first, last);
  std::set<BoostEdge> inward;
  for (size_t node = 0; node < num_vertices(graph); ++node) {
    inward.insert(in_edges(node, graph).first, in_edges(node, graph).second);
  }
  EXPECT_EQ(outward.size(), num_edges(twin_));
  EXPECT_EQ(inward, outward);

  const BoostGraph roads(store_.snapshot(), {.types = {"road"}});
  const BoostGraph rails(store_.snapshot(), {.types = {"rail"}, .direction = Direction::kIn});
  for (size_t node = 0; node < num_vertices(graph); ++node) {
    EXPECT_EQ(out_degree(node, roads) + in_degree(node, rails), out_degree(node, graph));
  }
}

// The sum over lengths of the chance to be at each node, where a walk at a dead end is lost.
std::vector<double> pagerank(const Twin& graph, size_t start) {
  std::vector<double> rank(kNodes);
  std::vector<double> here(kNodes);
  here[start] = 0.15;
  std::vector<double> totals(kNodes);
  const auto all = boost::make_iterator_range(edges(graph));
  for (const auto edge : all) totals[source(edge, graph)] += get(boost::edge_weight, graph, edge);
  for (int step = 0; step < 200; ++step) {
    std::vector<double> next(kNodes);
    for (size_t node = 0; node < kNodes; ++node) rank[node] += here[node];
    for (const auto edge : all) {
      const size_t from = source(edge, graph);
      next[target(edge, graph)] +=
          0.85 * here[from] * get(boost::edge_weight, graph, edge) / totals[from];
    }
    here = next;
  }
  return rank;
}

TEST_F(BothForms, TheEstimatorRunsOnABoostGraph) {
  const BoostChain chain(twin_, get(boost::edge_weight, twin_));
  size_t start = 0;
  while (out_degree(start, twin_) < 5) ++start;
  const std::vector<double> truth = pagerank(twin_, start);
  ScoreRequestOf<size_t> request{.sources = {start},
                                 .measure = {.dead_ends = DeadEnds::kStop},
                                 .accuracy = {.confidence = 0.999999, .push_threshold = 0.01}};
  for (size_t node = 0; node < kNodes; ++node) {
    if (truth[node] > 1e-3) request.targets.emplace_back(node);
  }
  const auto reply = chain.score(request, {.threads = 2});
  EXPECT_GT(reply.report.walks, 0U);
  ASSERT_GT(reply.results.size(), 10U);
  for (const auto& result : reply.results)
    expect_covers(result, truth.at(result.target.value_or(kNodes)));

  const auto best = chain.top({.source = start, .k = 1, .measure = request.measure});
  EXPECT_EQ(best.results.at(0).target, std::ranges::max_element(truth) - truth.begin());
  expect_error([&] { chain.top({.source = kNodes}); }, ErrorCode::kUnknownNode, "vertex");
  put(boost::edge_weight, twin_, *edges(twin_).first, -1);
  expect_error([&] { BoostChain(twin_, get(boost::edge_weight, twin_)); }, ErrorCode::kBadRequest,
               "negative");
}

// Two directed triangles, and an edge of weight 1 from the first to the second.
TEST(BoostChain, AnswersBatchesVectorsAndClusters) {
  Twin graph;
  for (size_t node = 0; node < 6; ++node) add_edge(node, node / 3 * 3 + (node + 1) % 3, 2.0, graph);
  add_edge(2, 3, 1.0, graph);
  const BoostChain chain(graph, get(boost::edge_weight, graph));
  const Measure step = {.kind = Measure::Kind::kTransition, .steps = 1};

  const auto each = chain.top({.measure = step,
                               .sources = {99, 2},
                               .degree_power = 1,
                               .without = {0, 99},
                               .unknown = Unknown::kIgnore});
  ASSERT_EQ(each.results.size(), 1U);
  EXPECT_EQ(each.results[0].query, 1U);
  expect_covers(each.results[0], 1.0 / 3 / 3);
  const auto all = chain.vector({.source = 2, .measure = step});
  ASSERT_EQ(all.nodes, (std::vector<size_t>{0, 3}));
  EXPECT_NEAR(all.values[0], 2.0 / 3, 1e-6);
  EXPECT_EQ(
      chain.vector({.source = 3, .measure = step, .edges = {.direction = Direction::kIn}}).nodes,
      (std::vector<size_t>{5, 2}));
  expect_error([&] { chain.top({.source = 2, .prefix = "a"}); }, ErrorCode::kBadRequest, "names");
  const auto community = chain.cluster({.source = 4});
  EXPECT_EQ(community.nodes, (std::vector<size_t>{3, 4, 5}));
  EXPECT_EQ(community.cut, 1);
  EXPECT_EQ(community.volume, 13);
}

TEST(BoostChain, WalksAnUndirectedGraphWithoutIndicesAndCountsALoopOnce) {
  using Graph = boost::adjacency_list<boost::listS, boost::listS, boost::undirectedS>;
  Graph graph;
  const auto hub = add_vertex(graph);
  const auto leaf = add_vertex(graph);
  add_edge(leaf, hub, graph);
  add_edge(hub, hub, graph);
  const BoostChain chain(graph);
  const Measure one_step = {.kind = Measure::Kind::kTransition, .steps = 1};
  const auto why = chain.explain({.source = hub, .target = leaf, .measure = one_step});
  expect_covers(why.result, 0.5);
  EXPECT_EQ(why.paths.at(0).nodes, (std::vector{hub, leaf}));

  // A lazy step from the leaf gives (1/2, 1/2), against the stationary (2/3, 1/3).
  const auto mixing = chain.conductance({.steps = 1, .nodes = {leaf}});
  EXPECT_EQ(mixing.results.at(0).node, leaf);
  expect_covers(mixing.results.at(0), 0.25 * 1.5 + 0.25 * 3 - 1, 1);
}

}  // namespace
}  // namespace biwalk::tests
