// Bounds again, from the same walks, the candidates that keep a trial from converging. Each is
// pushed back about as far as its own doubt needs, and further if that was not enough.
//
// Invariant: every node has a share of the risk at every depth, and a depth alone says how far it
// is pushed. So the walks may choose the nodes and the depths.
#pragma once

#include <unordered_map>

#include "plugin/query/kernels/step_back.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/counted_walks.h"
#include "plugin/query/ranking/selection.h"

namespace biwalk::query {

class Rescoring {
 public:
  // `log_inverse_risk` is about the evidence that one bound needs.
  Rescoring(QueryContext& context, const TopSelection& selection, const Problem& problem,
            const Approximation& approximation, CountedWalks& walks, RiskBudget risk,
            double log_inverse_risk);

  // Narrows those that are in doubt. False if there are none, or they would bring its cost above
  // `max_cost`.
  bool narrow(std::span<Candidate> candidates, const TopVerdict& verdict, double max_cost);
  // The edges into the nodes that the counts left in doubt.
  uint64_t edges() const { return edges_; }
  // The most that a walk could score for a node, if it has been narrowed.
  std::optional<double> range(NodeId node) const;

 private:
  struct Unsettled {
    Candidate* candidate;
    size_t depth;
    uint64_t predecessors = 0;
  };
  struct Narrowed {
    size_t depth;
    double range;
  };

  size_t depths() const;
  std::vector<Unsettled> find_unsettled(std::span<Candidate> candidates,
                                        const TopVerdict& verdict) const;
  size_t depth_for(const Candidate& one, size_t least, double below, double above) const;
  size_t max_entries() const;
  PushRule rule_for(const Unsettled& unsettled) const;
  // If not, it takes a single step back.
  bool pushes(const Unsettled& unsettled) const;
  bool afford(std::vector<Unsettled>& all, double max_cost);
  void intersect(const Unsettled& unsettled, const ScoresBack& back) const;

  QueryContext& context_;
  const TopSelection& selection_;
  const Problem& problem_;
  const Approximation& approximation_;
  CountedWalks& walks_;
  const RiskBudget first_risk_;
  const RiskBudget deeper_risk_;  // of each other depth
  const double log_inverse_risk_;

  std::unordered_map<NodeId, Narrowed> narrowed_;
  std::optional<EntryFilter> filter_;  // of the nodes before the ends
  uint64_t edges_ = 0;
  double cost_ = 0;    // of a first step back from all that it was asked about
  double pushed_ = 0;  // the cost of its pushes
};

}  // namespace biwalk::query
