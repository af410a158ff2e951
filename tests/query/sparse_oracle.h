// Every node's score on graphs that are too large for Scene's dense matrices: plain power
// iteration in long doubles, over an array of edges. For PageRank and the heat kernel.
#pragma once

#include <vector>

#include "tests/query/scene.h"

namespace biwalk::tests {

class SparseOracle {
 public:
  using Vector = std::vector<long double>;

  // The scene must have no `path`.
  explicit SparseOracle(const Scene& scene);

  // x P, or with `toward` P x.
  Vector step(const Vector& values, bool toward, bool stay) const;
  std::vector<double> scores(const Measure& measure, const NodeSet& anchor, bool toward) const;

 private:
  struct Edge {
    NodeId tail;
    NodeId head;
    long double probability;
  };

  Vector series(const Measure& measure, Vector values, bool toward) const;

  NodeId size_;
  std::vector<Edge> edges_;
  std::vector<NodeId> dead_ends_;
};

// The sum of the absolute errors over all nodes.
double total_error(const query::ScoreVector& vector, std::vector<double> truths);

// The promise of `top`. `truths` has every node's score, and 0 for one that is not eligible.
void expect_promise(const query::Ranking& ranking, std::vector<double> truths, size_t k,
                    const Accuracy& accuracy);

}  // namespace biwalk::tests
