#include "tests/query/sparse_oracle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace biwalk::tests {

SparseOracle::SparseOracle(const Scene& scene) : size_(scene.size()) {
  for (NodeId tail = 0; tail < size_; ++tail) {
    const auto list = scene.source->list(scene.path.front(), tail);
    long double total = 0;
    for (const auto& edge : list) total += edge.second;
    for (const auto& [head, weight] : list) edges_.push_back({tail, head, weight / total});
    if (list.empty()) dead_ends_.push_back(tail);
  }
}

SparseOracle::Vector SparseOracle::step(const Vector& values, bool toward, bool stay) const {
  Vector next(size_);
  for (const auto& [tail, head, probability] : edges_) {
    next[toward ? tail : head] += probability * values[toward ? head : tail];
  }
  for (const NodeId end : dead_ends_) next[end] += stay ? values[end] : 0;
  return next;
}

SparseOracle::Vector SparseOracle::series(const Measure& measure, Vector values,
                                          bool toward) const {
  const bool heat = measure.kind == Kind::kHeat;
  Vector sums(size_);
  long double weight =
      heat ? std::exp(-static_cast<long double>(measure.time)) : 1 - measure.damping;
  for (size_t steps = 1; weight > 1e-17L; ++steps) {
    for (NodeId id = 0; id < size_; ++id) sums[id] += weight * values[id];
    values = step(values, toward, measure.dead_ends == DeadEnds::kStay);
    weight *= heat ? measure.time / static_cast<long double>(steps) : measure.damping;
  }
  return sums;
}

std::vector<double> SparseOracle::scores(const Measure& measure, const NodeSet& anchor,
                                         bool toward) const {
  Vector start(size_);
  for (const auto& [id, weight] : anchor) start[id] = weight;
  const Vector sums = series(measure, start, toward);
  const bool restarts = measure.kind == Kind::kPageRank &&
                        measure.dead_ends.value_or(DeadEnds::kRestart) == DeadEnds::kRestart;
  const Vector& whole = restarts ? sums : start;
  Vector normalizers(size_, toward ? 1 : std::accumulate(whole.begin(), whole.end(), 0.0L));
  if (toward && restarts) normalizers = series(measure, normalizers, true);
  std::vector<double> scores(size_);
  for (NodeId id = 0; id < size_; ++id)
    scores[id] = static_cast<double>(sums[id] / normalizers[id]);
  return scores;
}

double total_error(const query::ScoreVector& vector, std::vector<double> truths) {
  for (size_t place = 0; place < vector.nodes.size(); ++place)
    truths[vector.nodes[place]] -= vector.values[place];
  double error = 0;
  for (const double one : truths) error += std::abs(one);
  return error;
}

void expect_promise(const query::Ranking& ranking, std::vector<double> truths, size_t k,
                    const Accuracy& accuracy) {
  ASSERT_TRUE(ranking.converged);
  ASSERT_LE(ranking.results.size(), k);
  double last = 0;
  for (const auto& [id, score] : ranking.results) {
    const double truth = std::exchange(truths[id], 0);
    ASSERT_TRUE(covers(score, truth))
        << id << ": " << score.lower << " " << truth << " " << score.upper;
    ASSERT_NEAR(score.value, truth, allowed_error({}, accuracy, truth)) << id;
    last = ranking.results.size() == k ? truth : 0;
  }
  const auto best_left = std::ranges::max_element(truths);
  EXPECT_LE(*best_left, last + allowed_error({}, accuracy, last)) << best_left - truths.begin();
}

}  // namespace biwalk::tests
