// The methods that use no chance, for pairs: `exact`, `sweeps` and `push`.
#pragma once

#include <span>

#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

Answers solve(QueryContext& context, const Problem& problem, std::span<const NodeSet> sources,
              std::span<const NodeSet> targets);

// What the exact method would cost if it reached the whole graph.
double solving_cost(const QueryContext& context, const Problem& problem, size_t sources,
                    size_t targets);

}  // namespace biwalk::query
