// The promise of `top` and `vector`, on graphs that are built to fool a sampler.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kNodes = 4500;
constexpr NodeId kSource = 0;
constexpr NodeId kSpecial = 1;

// Node 1 is reached only by thousands of paths that no push finds worth following.
void faint_paths(MemorySource& edges, std::mt19937& random) {
  for (NodeId decoy = 2; decoy < 40; ++decoy) {
    edges.set(kSource, decoy, 500 + decoy);
    edges.set(decoy, 2 + below(random, 38));
  }
  for (NodeId first = 100; first + 1 < kNodes; first += 2) {
    edges.set(kSource, first);
    edges.set(first, first + 1);
    edges.set(first + 1, kSpecial);
  }
}

// Thousands are just inside the tolerance of the k-th place, and a few just outside it.
void near_ties(MemorySource& edges, std::mt19937& random) {
  for (NodeId middle = 2; middle < 60; ++middle) edges.set(kSource, middle);
  for (NodeId leaf = 60; leaf < kNodes; ++leaf) {
    const double weight = leaf % 900 == 0 ? 1.25 : 1 + below(random, 1000) * 5e-5;
    edges.set(2 + leaf % 58, leaf, weight);
    edges.set(leaf, leaf % 2 == 0 ? kSource : kSpecial);
  }
}

void wide_weights(MemorySource& edges, std::mt19937& random) {
  for (NodeId edge = 0; edge < 8 * kNodes; ++edge) {
    edges.set(edge / 8, below(random, kNodes), std::pow(10, below(random, 1201) / 100.0 - 6));
  }
}

void mostly_dead_ends(MemorySource& edges, std::mt19937& random) {
  for (NodeId edge = 0; edge < 6 * kNodes; ++edge) {
    edges.set(edge % 300, below(random, edge % 5 == 0 ? 300 : kNodes));
  }
}

// Few walks enter node 1, and those never leave.
void rare_trap(MemorySource& edges, std::mt19937& random) {
  for (NodeId edge = 0; edge < 6 * kNodes; ++edge) {
    if (edge / 6 != kSpecial) edges.set(edge / 6, 2 + below(random, kNodes - 2));
    if (edge % 600 == 599) edges.set(edge / 6, kSpecial, 0.5);
  }
  edges.set(kSpecial, kSpecial);
}

struct HardGraph {
  const char* name;
  void (*build)(MemorySource&, std::mt19937&);
};

// Its name in the name of a test.
std::ostream& operator<<(std::ostream& out, const HardGraph& graph) {
  return out << graph.name;
}

class Hard : public testing::TestWithParam<HardGraph> {
 protected:
  Hard() {
    std::mt19937 random(7);
    GetParam().build(*scene_.source, random);
    scene_.path = {{{0}, Direction::kOut}};
  }

  Scene scene_{kNodes};
  const std::vector<Measure> measures_ = {
      {}, {.damping = 0.7, .dead_ends = DeadEnds::kStay}, {.kind = Kind::kHeat}};
};

TEST_P(Hard, TopKeepsItsPromise) {
  const SparseOracle oracle(scene_);
  uint64_t walks = 0;
  for (const Measure& measure : measures_) {
    for (const bool toward : {false, true}) {
      const NodeSet anchor = node(toward ? kSpecial : kSource);
      const auto truths = oracle.scores(measure, anchor, toward);
      uint64_t seed = 0;
      for (const Method method : {Method::kAuto, Method::kBidirectional, Method::kSweeps}) {
        for (const size_t k : {1U, 10U, 63U, 200U}) {
          SCOPED_TRACE(describe(measure) + ", method " + std::to_string(static_cast<int>(method)) +
                       ", k " + std::to_string(k) + (toward ? ", toward" : ""));
          const Accuracy accuracy{.seed = ++seed, .method = method};
          const auto ranking = top_of(scene_.setting(measure, accuracy), anchor, {toward, k});
          expect_promise(ranking, truths, k, accuracy);
          walks += ranking.report.walks;
        }
      }
      if (toward) continue;
      // Without any push, the walks alone must find what is hidden.
      const Accuracy accuracy{.epsilon = 0.2, .delta = 2e-3, .method = Method::kWalks};
      const auto ranking = top_of(scene_.setting(measure, accuracy), anchor, {false, 10});
      expect_promise(ranking, truths, 10, accuracy);
      EXPECT_GT(ranking.report.walks, 0U);
    }
  }
  EXPECT_GT(walks, 0U);
}

TEST_P(Hard, VectorIsWithinItsBound) {
  const SparseOracle oracle(scene_);
  for (const Measure& measure : measures_) {
    for (const bool toward : {false, true}) {
      const NodeSet anchor = {{kSource, 3}, {kSpecial, 1}};
      query::VectorQuestion question{{toward}};
      const auto truths = oracle.scores(measure, anchor, toward);
      for (const double tolerance : {0.1, 1e-3, 1e-6}) {
        SCOPED_TRACE(describe(measure) + (toward ? ", toward, " : ", ") +
                     std::to_string(tolerance));
        question.tolerance = tolerance;
        const auto vector = query::score_vector(scene_.setting(measure, {}), anchor, question);
        EXPECT_TRUE(vector.report.converged);
        EXPECT_TRUE(std::ranges::is_sorted(vector.values, std::greater()));
        std::vector<double> errors = truths;
        for (size_t place = 0; place < vector.nodes.size(); ++place)
          errors[vector.nodes[place]] -= vector.values[place];
        double error = 0;
        for (const double one : errors) error += std::abs(one);
        EXPECT_LE(error, vector.within + 1e-13);
        EXPECT_LE(vector.within, tolerance);
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Graphs, Hard,
                         testing::Values(HardGraph{"FaintPaths", faint_paths},
                                         HardGraph{"NearTies", near_ties},
                                         HardGraph{"WideWeights", wide_weights},
                                         HardGraph{"MostlyDeadEnds", mostly_dead_ends},
                                         HardGraph{"RareTrap", rare_trap}));

}  // namespace
}  // namespace biwalk::tests
