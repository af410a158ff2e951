// The nodes that `top` has to consider, in the order in which it should.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "plugin/query/ops/upper_bounds.h"

namespace biwalk::query {

struct Candidate {
  NodeId node;
  Outcome outcome;
};

// Which nodes may be returned.
class Eligibility {
 public:
  Eligibility(Chain& chain, const TopQuestion& question);

  // The tests that cost nothing.
  bool allows(NodeId node) const {
    return !excluded_.contains(node) && (!question_.candidates || listed_.contains(node));
  }
  // The one that costs a read for each node.
  std::vector<bool> admits(std::span<const NodeId> nodes) const {
    return question_.admits ? question_.admits(nodes) : std::vector(nodes.size(), true);
  }

 private:
  const TopQuestion& question_;
  NodeLookup excluded_;
  NodeLookup listed_;
};

// A screen's eligible nodes, from the highest upper bound down.
class CandidateQueue {
 public:
  CandidateQueue(UpperBounds screen, const Eligibility& eligibility, const Problem& question,
                 double heaviest);

  bool exhausted() const { return screen_.exhausted; }
  // Up to `count` of those that may be above `bar`.
  std::vector<Candidate> take(size_t count, double bar, const QueryContext& context);
  // From now on, all nodes have this divisor.
  void share_survival(const Estimate& survival) { shared_survival_ = survival; }

  // The most that a node can score if it is still in the queue, or if the screen never saw it.
  double seen_upper() const;
  double unseen_upper() const;

 private:
  Outcome outcome(const UpperBounds::Seen& seen) const;

  UpperBounds screen_;
  const Eligibility& eligibility_;
  const Problem& question_;
  double heaviest_;
  std::optional<Estimate> shared_survival_;
};

}  // namespace biwalk::query
