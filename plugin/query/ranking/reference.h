// Start here for rankings. This is `top` from a source with nothing done for speed, in the four
// steps of the proof in docs/accuracy.md. No query runs it: tests hold the tuned path to it.
//
// Invariant, after any pushes, for every node v:
//   score(v) = known[v] + residual mass * P(a walk from the residuals ends at v)
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/pair/reference.h"

namespace biwalk::query::reference {

struct ForwardState {
  SparseVector known;
  std::vector<SparseVector> left;  // by step: probabilities that were counted, and not moved on
};

// The weight of the lengths after `step`.
inline double onward(const std::vector<double>& weights, size_t step) {
  return std::accumulate(weights.begin() + static_cast<ptrdiff_t>(step) + 1, weights.end(), 0.0);
}

// Step 1. Push: move on each probability that carries more than `threshold` for each of its edges.
inline ForwardState push_forward(storage::Graph& graph, NodeId source,
                                 const std::vector<double>& weights, double threshold) {
  ForwardState state{{}, std::vector<SparseVector>(weights.size())};
  state.left[0][source] = 1;
  for (size_t step = 0; step < weights.size(); ++step) {
    for (auto& [v, probability] : state.left[step]) {
      state.known[v] += weights[step] * probability;
      storage::EdgeList list;
      graph.successors({&v, 1}, {&list, 1});
      if (probability * onward(weights, step) <= threshold * std::max(list.size, 1U)) continue;
      for (size_t edge = 0; edge < list.size; ++edge) {
        state.left[step + 1][list.nodes[edge]] += probability * list.weight(edge) / list.total();
      }
      probability = 0;
    }
  }
  return state;
}

struct WalkCounts {
  SparseVector ends;
  double each = 0;  // the share of the residual mass that one walk stands for
};

// Step 2. Walk: start at a residual, in proportion to its mass, and go on to a length that is drawn
// from the weights. Count the ends. A walk that meets a dead end is lost.
inline WalkCounts count_ends(storage::Graph& graph, const ForwardState& state,
                             const std::vector<double>& weights, size_t walks,
                             std::mt19937_64& random) {
  std::vector<std::pair<NodeId, size_t>> starts;  // with the number of steps to take
  std::vector<double> masses;
  for (size_t step = 0; step < weights.size(); ++step) {
    for (const auto& [v, probability] : state.left[step]) {
      for (size_t length = step + 1; length < weights.size(); ++length) {
        starts.emplace_back(v, length - step);
        masses.push_back(probability * weights[length]);
      }
    }
  }
  WalkCounts counts{
      {}, std::accumulate(masses.begin(), masses.end(), 0.0) / static_cast<double>(walks)};
  std::discrete_distribution<size_t> draw(masses.begin(), masses.end());
  for (size_t walk = 0; walk < walks && counts.each > 0; ++walk) {
    const auto [v, steps] = starts[draw(random)];
    const std::vector<NodeId> path = sample_path(graph, v, steps, random);
    if (path.size() > steps) ++counts.ends[path.back()];
  }
  return counts;
}

// Step 3. Bound: Chernoff's bounds on the expectation of a count. Each end fails with probability
// at most exp(-log_inverse_risk), also for a node that no walk has reached.
inline Estimate bound(double known, double count, double each, double log_inverse_risk) {
  const double deviation = std::sqrt(2 * count * log_inverse_risk);
  return {known + each * count, known + each * std::max(0.0, count - deviation),
          known + each * (count + log_inverse_risk + deviation)};
}

// Step 4. Judge: whether the bounds on all nodes, best value first, prove the promise for the first
// k.
inline bool proves(const std::vector<Estimate>& scores, size_t k, double epsilon, double delta) {
  const auto tolerance = [&](double truth) { return std::max(epsilon * truth, delta); };
  double least = INFINITY;
  for (size_t place = 0; place < scores.size(); ++place) {
    const auto [value, lower, upper] = scores[place];
    if (place >= k && upper > least + tolerance(least)) return false;
    if (place >= k) continue;
    if (value - lower > tolerance(lower) || upper - value > tolerance(upper)) return false;
    least = std::min(least, lower);
  }
  return true;
}

// One trial: every node's bounds, which all hold but for `risk`. If they prove nothing, a ranking
// tries again with a lower threshold or more walks, and a new share of its risk.
inline std::vector<Estimate> bound_every_node(storage::Graph& graph, NodeId source,
                                              const std::vector<double>& weights, double threshold,
                                              size_t walks, double risk, std::mt19937_64& random) {
  const NodeId nodes = graph.shape().id_bound;
  const ForwardState state = push_forward(graph, source, weights, threshold);
  const WalkCounts counts = count_ends(graph, state, weights, walks, random);
  std::vector<Estimate> scores;
  for (NodeId v = 0; v < nodes; ++v) {
    scores.push_back(
        bound(at(state.known, v), at(counts.ends, v), counts.each, std::log(2 * nodes / risk)));
  }
  return scores;
}

}  // namespace biwalk::query::reference
