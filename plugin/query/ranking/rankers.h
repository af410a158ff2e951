// The two ways to rank. Each starts locally and, under `auto`, changes over to sweeps of the whole
// graph once those promise to be cheaper. Plans rest on counts of work, never on the clock.
#pragma once

#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/selection.h"

namespace biwalk::query {

class InWeights;

// A ranking that is wanted, and where to put it. Those of one call have the same measure, and share
// their sweeps; each is what it would be alone.
struct WantedRanking {
  const Problem& problem;
  Selection& selection;
  InWeights& in_weights;
  const NodeSet& anchor;
  RiskBudget risk;
  BoundedRanking& result;
};

// By a forward push or by sweeps, and walks from what those leave.
void rank_targets(QueryContext& context, std::span<WantedRanking> rankings);

// By a reverse push or by sweeps. Walks are needed only for the divisor of restarts.
void rank_sources(QueryContext& context, std::span<WantedRanking> rankings);

// About what a ranking by sweeps costs, or infinity if the limits or the method rule it out.
double sweeping_cost(const QueryContext& context, const Problem& problem);

}  // namespace biwalk::query
