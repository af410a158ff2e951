// Picks the best k from bounds on the nodes' scores, and says whether those bounds prove the
// promise. Everything is in the units of the series' sum, before any normalizer or scale, and all
// but what comes from a NodeValues is multiplied by the node's factor for its degree.
//
// Invariant: a verdict has converged only if every winner's value is within the tolerance, and no
// other eligible node can be above the bar: the tolerance above the least that a winner can be.
#pragma once

#include <unordered_map>
#include <vector>

#include "plugin/query/kernels/approximation.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/ranking/degree_factors.h"
#include "plugin/query/ranking/node_filter.h"

namespace biwalk::query {

inline constexpr Estimate kNoNormalizer = {1, 1, 1};

struct Candidate {
  NodeId node;
  Estimate sum;
};

// The eligible nodes with the highest values.
struct Leaders {
  std::vector<NodeId> best;  // at most k, in no order
  double last = 0;           // the k-th value, or `min_value` if that is more or there are fewer
  double next = 0;           // no other eligible node has more
};

struct TopVerdict {
  size_t winners = 0;  // they now lead the candidates, best first
  double last = 0;     // the k-th one's value, or `min_value` if there are fewer
  double least = 0;    // the lowest of their lower ends, or `min_value` if there are fewer
  double bar = 0;
  double rest = 0;  // the most that a node which is no candidate can have
  Estimate normalizer = kNoNormalizer;
  bool converged = false;
};

struct BoundedRanking : Ranking {
  double others_at_most = INFINITY;  // the most that an eligible node which is left out can score
};

class TopSelection {
 public:
  // `heaviest` is the target's largest weight, times the largest factor.
  TopSelection(QueryContext& context, const Problem& problem, const TopQuestion& question,
               NodeFilter filter, const DegreeFactors& factors, double heaviest);

  size_t k() const { return question_.k; }
  double tolerance(double sum, double normalizer) const;

  // The tests of eligibility that cost nothing.
  bool allows(NodeId node) const { return filter_.allows(node); }
  double factor(NodeId node) const { return factors_.of(node); }
  Candidate candidate(NodeId node, const Estimate& sum) const {
    return {node, factors_.times(node, sum)};
  }
  // `normalizer` is at most the true one.
  Leaders leaders(const NodeValues& values, double normalizer);
  // Those that it allows and that are above `cutoff`, with their values as they came.
  NodeSet above(const NodeValues& values, double cutoff) const;

  // Whether any of these passes every filter. One that there is no time to ask about counts.
  bool has_eligible(std::vector<NodeId> nodes);

  // Drops the candidates that are not eligible, and puts the winners first.
  TopVerdict judge(std::vector<Candidate>& candidates, double rest, const Estimate& normalizer);
  Outcome outcome(const Estimate& sum, const Estimate& normalizer) const {
    return problem_.conclude(sum, normalizer, 0, heaviest_);
  }
  BoundedRanking ranking(std::span<const Candidate> candidates, const TopVerdict& verdict) const;

 private:
  double least_sum(double normalizer) const {
    return question_.min_value * normalizer / (problem_.series.scale() * heaviest_);
  }
  NodeSet highest(const NodeValues& values, size_t count) const;
  // Asks the question's test about those that it has not seen. False if time ran out first.
  bool ask_about(std::span<const NodeId> nodes);
  bool refused(NodeId node) const;

  QueryContext& context_;
  const Problem& problem_;
  const TopQuestion& question_;
  const NodeFilter filter_;
  const DegreeFactors& factors_;
  const double heaviest_;
  std::unordered_map<NodeId, bool> admitted_;
};

}  // namespace biwalk::query
