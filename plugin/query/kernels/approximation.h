// What a push or some sweeps know about every node's score from one source.
//
// Invariant, within `rounding`: a node's sum is its `known` value plus the probability that a walk
// from the residuals ends there, weighted by their signed probabilities, plus at most `cut`.
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "plugin/query/model/rounding.h"
#include "plugin/query/query.h"

namespace biwalk::query {

// Nodes with a value each, however they are kept.
struct NodeValues {
  static constexpr size_t kChunk = 1024;

  NodeValues() = default;
  // `at(index)` gives a WeightedNode.
  template <class At>
  NodeValues(size_t count, At at)
      : size(count), read([at](size_t first, size_t end, double least, WeightedNode* into) {
          for (size_t index = first; index < end; ++index) {
            if (const WeightedNode one = at(index); one.weight >= least) *into++ = one;
          }
          return into;
        }) {}

  size_t chunks() const { return (size + kChunk - 1) / kChunk; }
  // Those of one chunk whose values are at least `least`.
  std::span<WeightedNode> chunk(size_t number, NodeSet& buffer, double least = -INFINITY) const {
    const size_t first = number * kChunk;
    const size_t end = std::min(size, first + kChunk);
    if (buffer.size() < end - first) buffer.resize(end - first);
    return {buffer.data(), read(first, end, least, buffer.data())};
  }

  std::vector<NodeId> nodes() const {
    std::vector<NodeId> all;
    all.reserve(size);
    NodeSet buffer;
    for (size_t number = 0; number < chunks(); ++number) {
      for (const WeightedNode& one : chunk(number, buffer)) all.push_back(one.node);
    }
    return all;
  }

  size_t size = 0;
  std::function<WeightedNode*(size_t, size_t, double, WeightedNode*)> read;
};

struct Approximation {
  // Probabilities that were counted after `step` steps, and not moved on.
  struct Residual {
    size_t step;
    NodeValues probabilities;
  };

  NodeValues known;  // any other node has 0
  std::function<double(NodeId)> known_at;
  // A node's residuals, each times the series' weight so many steps after its own. Only where a
  // reverse push can meet them.
  std::function<double(NodeId, size_t)> residual_at = {};
  std::vector<Residual> residuals = {};
  double total = 0;          // of the known values
  double residual_mass = 0;  // the weight of the series that all the residuals carry, signs aside
  double cut = 0;            // the weight that was cut from the series, which no walk carries
  bool is_signed = false;    // the residuals are PageRankSolver's, and can be negative
  Rounding rounding = {};
};

class SparseAccumulator;
template <class Real>
class PageRankSolver;

// Views, which last until what they show changes.
NodeValues listed(const SparseAccumulator& values);
template <class Real>
Approximation approximation_of(const PageRankSolver<Real>& solver, NodeId bound);

}  // namespace biwalk::query
