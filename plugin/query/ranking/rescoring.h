// Bounds again, from the same walks, the candidates that keep a trial from converging. Each is
// pushed back about as far as its own doubt needs, and further if that was not enough.
//
// Invariant: every node has a share of the risk at every depth, and a depth alone says how far it
// is pushed. So the walks may choose the nodes and the depths.
#pragma once

#include <unordered_map>

#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/counted_walks.h"
#include "plugin/query/ranking/selection.h"
#include "plugin/query/ranking/step_back.h"

namespace biwalk::query {

// What a step back costs for each edge into a node, after so many walks.
double cost_per_edge_back(const storage::GraphShape& shape, double walks);

class Rescoring {
 public:
  // `nats` is about the evidence that one bound needs.
  Rescoring(QueryContext& context, const Selection& selection, const Problem& problem,
            const Approximation& approximation, CountedWalks& walks, RiskBudget risk, double nats);

  // Narrows up to `most` of those in the way, nearest to the k-th first. False if there are none,
  // if they would bring its cost above `max_cost`, or if it `must_go_deep` and new walks would be
  // cheaper.
  bool narrow(std::span<Candidate> candidates, const Verdict& verdict, size_t most, double max_cost,
              bool must_go_deep);

  // Into the nodes that the counts left in doubt.
  uint64_t edges() const { return edges_; }
  // The most that a walk could score for a node, if it has been narrowed.
  std::optional<double> range(NodeId node) const;

 private:
  struct Doubt {
    Candidate* candidate;
    size_t depth;
    uint64_t predecessors = 0;
  };
  struct Narrowed {
    size_t depth;
    double range;
  };

  size_t depths() const;
  std::vector<Doubt> find_doubts(std::span<Candidate> candidates, const Verdict& verdict) const;
  size_t depth_for(const Candidate& one, size_t least, double below, double above) const;
  PushRule rule_for(const Doubt& doubt) const;
  // Or else takes a single step back.
  bool pushes(const Doubt& doubt) const;
  bool afford(std::vector<Doubt>& doubts, size_t most, double max_cost, bool must_go_deep);
  void intersect(const Doubt& doubt, const ScoresBack& back) const;

  QueryContext& context_;
  const Selection& selection_;
  const Problem& problem_;
  const Approximation& approximation_;
  CountedWalks& walks_;
  const RiskBudget first_risk_;
  const RiskBudget deeper_risk_;  // of each other depth
  const double nats_;

  std::unordered_map<NodeId, Narrowed> narrowed_;
  std::optional<EntryFilter> filter_;  // of the nodes before the ends
  uint64_t edges_ = 0;
  double cost_ = 0;    // of a first step back from all that it was asked about
  double pushed_ = 0;  // the cost of its pushes
};

}  // namespace biwalk::query
