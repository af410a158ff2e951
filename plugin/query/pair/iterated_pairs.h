// The methods that draw no walks, for pairs: `exact`, `sweeps` and `push`.
#pragma once

#include <span>

#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

Answers iterate_pairs(QueryContext& context, const Problem& problem,
                      std::span<const NodeSet> sources, std::span<const NodeSet> targets);

}  // namespace biwalk::query
