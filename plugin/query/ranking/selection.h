// Picks the best k from bounds on the nodes' scores, and says whether those bounds prove the
// promise. Everything is in the units of the series' sum, before any divisor or scale.
//
// Invariant: a verdict has converged only if every winner's value is within the tolerance, and no
// other eligible node can be above the bar: the tolerance above the least that a winner can be.
#pragma once

#include <unordered_map>
#include <vector>

#include "plugin/query/model/problem.h"
#include "plugin/query/ranking/approximation.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

inline constexpr Estimate kNoDivisor = {1, 1, 1};

struct Candidate {
  NodeId node;
  Estimate sum;
};

// The eligible nodes with the highest values.
struct Leaders {
  NodeSet best;     // at most k, in no order
  double last = 0;  // the k-th value, or 0 if there are fewer
  double next = 0;  // no other eligible node has more
};

struct Verdict {
  size_t winners = 0;  // they now lead the candidates, best first
  double last = 0;     // the k-th one's value, or 0 if there are fewer
  double least = 0;    // the lowest of their lower ends, likewise
  double bar = 0;
  double rest = 0;  // the most that a node which is no candidate can have
  Estimate divisor = kNoDivisor;
  bool converged = false;
};

class Selection {
 public:
  // `heaviest` is the target's largest weight.
  Selection(QueryContext& context, const Problem& problem, const TopQuestion& question,
            double heaviest);

  size_t k() const { return question_.k; }
  double tolerance(double sum, double divisor) const;

  // The tests of eligibility that cost nothing.
  bool allows(NodeId node) const {
    return !excluded_.contains(node) && (!question_.candidates || listed_.contains(node));
  }
  Leaders leaders(const NodeValues& values);
  // Those above `cutoff` that it allows.
  NodeSet above(const NodeValues& values, double cutoff) const;

  // Drops the candidates that are not eligible, and puts the winners first.
  Verdict judge(std::vector<Candidate>& candidates, double rest, const Estimate& divisor);
  Outcome outcome(const Estimate& sum, const Estimate& divisor) const {
    return problem_.conclude(sum, divisor, 0, heaviest_);
  }
  // Its report says only whether it converged.
  Ranking ranking(std::span<const Candidate> candidates, const Verdict& verdict) const;

 private:
  NodeSet highest(const NodeValues& values, size_t count) const;
  // Asks the question's test about those that it has not seen. False if time ran out first.
  bool ask_about(std::span<const NodeId> nodes);
  bool refused(NodeId node) const;

  QueryContext& context_;
  const Problem& problem_;
  const TopQuestion& question_;
  const double heaviest_;
  NodeLookup excluded_;
  NodeLookup listed_;
  std::unordered_map<NodeId, bool> admitted_;
};

}  // namespace biwalk::query
