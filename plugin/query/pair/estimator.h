// The estimator of reference.h, tuned and in rounds. A round pushes from the targets,
// takes the first steps from the sources exactly, and walks on from there until every interval is
// narrow enough or a further push promises to be cheaper. All pairs share the pushes and the walks.
// With no push and no exact steps it is the Monte Carlo method.
#pragma once

#include <optional>
#include <span>

#include "plugin/query/model/problem.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// Each pair has `risk` to itself. Gives nothing if it would have to cost more than `give_up_cost`.
std::optional<Answers> estimate(QueryContext& context, const Problem& problem,
                                const RiskBudget& risk, std::span<const NodeSet> sources,
                                std::span<const NodeSet> targets, double give_up_cost);

}  // namespace biwalk::query
