#pragma once

#include <span>

#include "plugin/query/model/problem.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// Scores every pair by the method that `accuracy` names or, for kAuto, the cheapest. Each pair
// has `risk` to itself.
Answers answer(QueryContext& context, const Measure& measure, const Accuracy& accuracy,
               const RiskBudget& risk, std::span<const NodeSet> sources,
               std::span<const NodeSet> targets, bool by_step = false);

// An outcome in the measure's own terms, which for a hitting time turns it round.
Score as_score(const Measure& measure, const Outcome& outcome);

// Throws `bad_request` if there are no nodes, or no end of them, to list or be uniform over.
void require_listable(const storage::GraphShape& shape);

}  // namespace biwalk::query
