// Start here. This is the estimator of Banerjee and Lofgren ("Fast Bidirectional Probability
// Estimation in Markov Models", NIPS 2015) with nothing done for speed. No query runs it: tests
// hold the tuned push and walks to it.
//
// Invariant, after any pushes, for every source s and length l:
//   P^l(s, t) = estimates[l][s] + sum over k <= l of E[residuals[l - k][V_k]]
// where V_k is the node of a walk from s after k steps.
#pragma once

#include <map>
#include <random>
#include <utility>
#include <vector>

#include "plugin/query/query.h"

namespace biwalk::query::reference {

using SparseVector = std::map<NodeId, double>;

inline double at(const SparseVector& vector, NodeId node) {
  const auto found = vector.find(node);
  return found == vector.end() ? 0 : found->second;
}

// What the reverse work knows about a target, for each length up to the longest.
struct ReverseState {
  std::vector<SparseVector> estimates;  // q
  std::vector<SparseVector> residuals;  // r
};

// Algorithm 1, REVERSE-PUSH(v, i): settle v's residual, and pass it one step further back.
inline void reverse_push(storage::Graph& graph, NodeId v, size_t i, ReverseState& state) {
  const double residual = std::exchange(state.residuals[i][v], 0);
  state.estimates[i][v] += residual;

  storage::EdgeList list;
  graph.predecessors({&v, 1}, {&list, 1});
  NodeSet predecessors;
  for (size_t edge = 0; edge < list.size; ++edge) {
    predecessors.push_back({list.nodes[edge], list.weight(edge)});
  }
  for (const auto& [u, weight] : predecessors) {
    double out_weight = 0;
    graph.out_weights({&u, 1}, {&out_weight, 1});
    state.residuals[i + 1][u] += residual * weight / out_weight;  // times P(u, v)
  }
}

// The reverse work of Algorithm 2: push every residual above the threshold (delta_r).
inline ReverseState push_back_from(storage::Graph& graph, NodeId target, size_t longest,
                                   double threshold) {
  ReverseState state{std::vector<SparseVector>(longest + 1),
                     std::vector<SparseVector>(longest + 1)};
  state.residuals[0][target] = 1;
  for (size_t i = 0; i < longest; ++i) {
    for (const auto& [v, residual] : state.residuals[i]) {
      if (residual > threshold) reverse_push(graph, v, i, state);
    }
  }
  return state;
}

// V_0, V_1, ... up to `longest` steps, or to a dead end.
inline std::vector<NodeId> sample_path(storage::Graph& graph, NodeId source, size_t longest,
                                       std::mt19937_64& random) {
  std::vector<NodeId> path = {source};
  while (path.size() <= longest) {
    storage::EdgeList list;
    graph.successors({&path.back(), 1}, {&list, 1});
    if (list.size == 0) break;
    double left = std::uniform_real_distribution(0.0, list.total())(random);
    size_t edge = 0;
    for (; edge + 1 < list.size && left >= list.weight(edge); ++edge) left -= list.weight(edge);
    path.push_back(list.nodes[edge]);
  }
  return path;
}

// The forward work of Algorithm 2, for one walk: an unbiased estimate of P^l(source, target). The
// paper samples one k for speed; this sums over all of them, as the tuned walks do.
inline double score_path(const ReverseState& state, const std::vector<NodeId>& path, size_t l) {
  double score = at(state.estimates[l], path.front());
  for (size_t k = 0; k <= l && k < path.size(); ++k) score += at(state.residuals[l - k], path[k]);
  return score;
}

// Algorithm 2, Bidirectional-MSTP, for a measure with `weights[l]` on each length. Returns each
// walk's estimate. The paper fixes their number (n_f) beforehand, where biwalk has a stopping rule.
inline std::vector<double> estimate(storage::Graph& graph, NodeId source, NodeId target,
                                    const std::vector<double>& weights, double threshold,
                                    size_t walks, std::mt19937_64& random) {
  const size_t longest = weights.size() - 1;
  const ReverseState state = push_back_from(graph, target, longest, threshold);
  std::vector<double> scores(walks);
  for (double& score : scores) {
    const std::vector<NodeId> path = sample_path(graph, source, longest, random);
    for (size_t l = 0; l <= longest; ++l) score += weights[l] * score_path(state, path, l);
  }
  return scores;
}

}  // namespace biwalk::query::reference
