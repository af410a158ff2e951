// Ways to bound the series' sum at every node at once, so as to find the few that may be best.
#pragma once

#include <vector>

#include "plugin/query/model/problem.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

struct UpperBounds {
  struct Seen {
    NodeId node;
    Estimate sum;
    Estimate survival;
  };

  std::vector<Seen> seen;
  double unseen_sum = 0;       // the most at any other node
  double unseen_survival = 1;  // and the least divisor there
  bool exhausted = false;      // a limit was reached, or more effort could add nothing
};

// Targets of a source, by exact first steps and then walks. Its upper ends hold all together with
// chance 1 - risk; its lower ends are certain and loose. It leaves the divisors at their widest.
UpperBounds screen_by_walks(QueryContext& context, const Problem& problem, const NodeSet& source,
                            double cost, RiskBudget risk, uint64_t seed);

// Sources of a target, by reverse push. It is certain, and also leaves the divisors wide.
UpperBounds screen_by_reverse_push(QueryContext& context, const Problem& problem,
                                   const NodeSet& target, double threshold);

// By power iteration, or forward push if `threshold` is above 0.
UpperBounds screen_by_forward_sweep(QueryContext& context, const Problem& problem,
                                    const NodeSet& source, double threshold);
UpperBounds screen_by_backward_sweep(QueryContext& context, const Problem& problem,
                                     const NodeSet& target);

}  // namespace biwalk::query
