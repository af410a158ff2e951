// The two ways to rank. Each starts locally and, under `auto`, changes over to sweeps of the whole
// graph once those promise to be cheaper. Plans rest on counts of work, never on the clock.
// The report of what they return has only the method, and whether it converged.
#pragma once

#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/selection.h"

namespace biwalk::query {

// A ranking of targets that is wanted, and where to put it.
struct TargetRanking {
  const Problem& problem;
  Selection& selection;
  const NodeSet& source;
  RiskBudget risk;
  Ranking& result;
};

// How many rankings of targets can share their sweeps.
size_t rankings_together(const QueryContext& context, const Measure& measure);

// By a forward push or by sweeps, and walks from what those leave. All have the same measure.
void rank_targets(QueryContext& context, std::span<TargetRanking> rankings);

// By a reverse push or by sweeps. Walks are needed only for the divisor of restarts.
Ranking rank_sources(QueryContext& context, const Problem& problem, Selection& selection,
                     const NodeSet& target, RiskBudget risk);

// About what a ranking by sweeps costs, or infinity if the limits or the method rule it out.
double sweeping_cost(const QueryContext& context, const Problem& problem);

}  // namespace biwalk::query
