// Which nodes a ranking is about, and what their scores are multiplied by.
#pragma once

#include <optional>

#include "plugin/query/runtime/dense_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// The weight of the edges by which a walk along `path` can arrive at each id. `first` is its first
// graph, or a clone of that for this thread. False if `limits` ran out of time.
bool read_degrees(std::span<const std::unique_ptr<storage::Graph>> path, storage::Graph& first,
                  double* degrees, const QueryContext& limits);

// degree^-power for every node, divided by the largest so that no factor is above 1.
class DegreeFactors {
 public:
  // Unless the power is 0, throws `bad_request` if the nodes cannot be listed, `too_large` if their
  // factors do not fit, and `timeout` if time runs out, since nothing then bounds a factor.
  DegreeFactors(const QueryContext& limits, const Setting& setting, double power);

  // The factor for a degree of one edge of the mean weight, not divided by the largest.
  double unit() const { return unit_; }
  double largest() const { return largest_; }
  double of(NodeId node) const { return factors_ ? factors_->data()[node] : 1; }
  Estimate times(NodeId node, const Estimate& sum) const;
  double rounding() const { return rounding_; }  // relative

 private:
  std::optional<DenseVector<double>> factors_;
  double unit_ = 1;
  double largest_ = 1;
  double rounding_ = 0;
};

// What the units of the weights multiply a ranking's scores by: those of the target, of a diffusion
// and of the degrees. It is at most 1. Default accuracies are multiplied by it too, so that a
// ranking does not depend on those units.
double unit_of_scores(const Measure& measure, double heaviest_target, const DegreeFactors& factors);

// The tests of a question that need no names, apart from its anchor. Rankings can share them.
struct NodeLists {
  explicit NodeLists(const TopQuestion& question);

  std::optional<NodeLookup> among;
  NodeLookup without;
};

class NodeFilter {
 public:
  NodeFilter(MarkovChain& chain, const TopQuestion& question, const NodeLists& lists,
             const NodeSet& anchor);

  bool allows_all() const { return excluded_.empty() && lists_.without.empty() && !lists_.among; }
  bool allows(NodeId node) const {
    return !excluded_.contains(node) && !lists_.without.contains(node) &&
           (!lists_.among || lists_.among->contains(node));
  }

 private:
  const NodeLists& lists_;
  NodeLookup excluded_;
};

}  // namespace biwalk::query
