// The two methods that use no chance: `exact` and `push`.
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

// The thresholds of a forward push, which is run again with a lower one until it is good enough.
double first_push_threshold(const Problem& problem);
// `excess` is how many times too large the error bound was.
double next_push_threshold(double threshold, double excess);

}  // namespace biwalk::query
