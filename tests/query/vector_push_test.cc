// Every score from one source, on graphs large enough for `vector` to try a push first.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kBandedNodes = 120'000;
const NodeSet kSeeds = {{500, 1}, {70'000, 3}};

// Edges lead to any of the `span` ids around their source. It has weights, loops and dead ends.
Scene banded(NodeId span) {
  Scene scene(kBandedNodes, true, 1 << 26);
  scene.path = {{{0}, Direction::kOut}};
  std::mt19937 random(span);
  for (NodeId from = 0; from < kBandedNodes; ++from) {
    for (NodeId edge = 0; edge < 3 && from % 31 != 1; ++edge) {
      scene.source->set(from, (from + kBandedNodes - span / 2 + below(random, span)) % kBandedNodes,
                        1 + edge);
    }
  }
  return scene;
}

TEST(VectorPush, KeepsItsBoundInLessThanOneSweepWhereWalksStayClose) {
  const Scene scene = banded(8);
  const SparseOracle oracle(scene);
  for (const DeadEnds rule : {DeadEnds::kRestart, DeadEnds::kStop, DeadEnds::kStay}) {
    const Measure measure{.dead_ends = rule};
    query::VectorQuestion question;
    question.zeros = rule == DeadEnds::kStay;
    const query::ScoreVector found = score_vector(scene.setting(measure, {}), kSeeds, question);
    EXPECT_TRUE(found.report.converged);
    EXPECT_EQ(found.report.method, Method::kPush);
    EXPECT_LT(found.report.work, kBandedNodes);
    EXPECT_EQ(found.nodes.size() == kBandedNodes, question.zeros);
    EXPECT_TRUE(std::ranges::is_sorted(found.values, std::greater()));
    const double error = total_error(found, oracle.scores(measure, kSeeds, false));
    EXPECT_LE(error, found.within);
    EXPECT_GT(error, found.within / 4) << "the bound is too loose to be tested";
  }
}

TEST(VectorPush, GivesWayToSweepsWhereWalksSpread) {
  const Scene scene = banded(kBandedNodes);
  const query::ScoreVector found = score_vector(scene.setting({}, {}), kSeeds, {});
  EXPECT_TRUE(found.report.converged);
  EXPECT_EQ(found.report.method, Method::kSweeps);
  EXPECT_LE(total_error(found, SparseOracle(scene).scores({}, kSeeds, false)), found.within);
}

TEST(VectorPush, CutShortItOverstatesNoScore) {
  const Scene scene = banded(8);
  const std::vector<double> truths = SparseOracle(scene).scores({}, kSeeds, false);
  const query::ScoreVector found =
      score_vector(scene.setting({}, {.timeout_ms = 1e-6}), kSeeds, {});
  EXPECT_FALSE(found.report.converged);
  EXPECT_LE(total_error(found, truths), found.within);
  ASSERT_FALSE(found.nodes.empty());
  for (size_t place = 0; place < found.nodes.size(); ++place) {
    EXPECT_LE(found.values[place], truths[found.nodes[place]] * (1 + 1e-9));
  }
}

}  // namespace
}  // namespace biwalk::tests
